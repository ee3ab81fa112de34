"""Kaldi data folders: wav.scp, and optionally segments, utt2spk, spk2gender and text."""

from collections.abc import Iterator
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import locate, parse_sex, parse_stretch
from lvcsr.textfiles import read_lines
from lvcsr.utterance import Command, Utterance


def read_kaldi(folder: Path, allow_commands: bool) -> Iterator[tuple[str, Utterance]]:
    """Each utterance and its place, for messages."""
    speakers, sexes, texts = (
        read_pairs(folder / name) for name in ("utt2spk", "spk2gender", "text")
    )
    if not speakers:
        lists = read_pairs(folder / "spk2utt")
        speakers = {name: speaker for speaker, names in lists.items() for name in names.split()}
    for where, name, audio, (start, end) in _stretches(folder, allow_commands):
        speaker = speakers.get(name, "")
        sex = parse_sex(sexes.get(speaker, ""))
        text = " ".join(texts.get(name, "").split())
        yield where, Utterance(name, audio, speaker, sex, text, start, end)


def read_pairs(path: Path) -> dict[str, str]:
    """The rest of each line by its first word; nothing if there is no such file."""
    pairs: dict[str, str] = {}
    repeated = []
    for where, key, value in _entries(path) if path.exists() else ():
        if pairs.setdefault(key, value) != value:
            repeated.append(f"\n  {key}: {where}")
    if repeated:
        raise InputError(f"duplicate ids; give each one line:{''.join(repeated)}")
    return pairs


def _entries(path: Path) -> Iterator[tuple[str, str, str]]:
    for number, line in enumerate(read_lines(path), 1):
        if fields := line.split(None, 1):
            yield f"{path}, line {number}", fields[0], "".join(fields[1:]).strip()


def _stretches(
    folder: Path, allow_commands: bool
) -> Iterator[tuple[str, str, Path | Command, tuple[float, float | None]]]:
    # Kaldi's paths start from the recipe's folder, usually the working one, two above the data.
    bases = [folder.absolute(), Path.cwd(), *folder.resolve().parents[:3]]
    recordings = [
        (where, name, _recording(value, where, bases, allow_commands))
        for where, name, value in _entries(folder / "wav.scp")
    ]
    if not (folder / "segments").exists():
        yield from ((where, name, audio, (0.0, None)) for where, name, audio in recordings)
        return
    read_pairs(folder / "wav.scp")  # refuses two recordings of one name
    by_name = {name: audio for _, name, audio in recordings}
    for where, name, value in _entries(folder / "segments"):
        fields = value.split()
        if len(fields) != 3:
            raise InputError(f"{where}: write `utterance recording start end`.")
        if fields[0] not in by_name:
            raise InputError(f"{where}: the recording {fields[0]} is not in wav.scp. Add it there.")
        yield where, name, by_name[fields[0]], parse_stretch(fields[1], fields[2], where)


def _recording(value: str, where: str, bases: list[Path], allow_commands: bool) -> Path | Command:
    if not value or "\0" in value:
        raise InputError(f"{where}: write `id file`.")
    if not value.endswith("|"):
        return locate(value.strip('"'), bases)
    if not allow_commands:
        raise InputError(
            f"{where} is a shell command: `{value}`. "
            "If you trust every command in that file, pass --allow-commands."
        )
    return Command(value[:-1].strip(), Path.cwd())
