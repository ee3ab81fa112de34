"""Kaldi data folders: wav.scp, and optionally segments, utt2spk, spk2gender and text."""

import re
from collections.abc import Iterator
from dataclasses import replace

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import locate, parse_sex, parse_stretch, recipe_folders, shell_command
from lvcsr.jobs.corpus.tables import read_within_limits
from lvcsr.storage.addresses import File
from lvcsr.utterance import Utterance


def read_kaldi(scp: File, allow_commands: bool) -> Iterator[tuple[str, Utterance]]:
    """Each utterance and its place, for messages. Only a wav.scp takes the files beside it."""
    if scp.name != "wav.scp":
        yield from _recordings(scp, allow_commands)
        return
    folder = scp.parent
    speakers, sexes, texts = (
        read_pairs(folder / name) for name in ("utt2spk", "spk2gender", "text")
    )
    if not speakers:
        lists = read_pairs(folder / "spk2utt")
        speakers = {name: speaker for speaker, names in lists.items() for name in names.split()}
    for where, utterance in _segments(scp, allow_commands):
        speaker = speakers.get(utterance.id, "")
        sex = parse_sex(sexes.get(speaker, ""))
        text = " ".join(texts.get(utterance.id, "").split())
        yield where, replace(utterance, speaker=speaker, sex=sex, text=text)


def read_pairs(path: File) -> dict[str, str]:
    """The rest of each line by its first word; nothing if there is no such file."""
    pairs: dict[str, str] = {}
    repeated = []
    for where, key, value in _entries(path) if path.exists() else ():
        if pairs.setdefault(key, value) != value:
            repeated.append(f"\n  {key}: {where}")
    if repeated:
        raise InputError(f"duplicate ids; give each one line:{''.join(repeated)}")
    return pairs


def _entries(path: File) -> Iterator[tuple[str, str, str]]:
    lines = (line for block in read_within_limits(path) for line in block[:-1].split("\n"))
    for number, line in enumerate(lines, 1):
        if fields := line.split(None, 1):
            yield f"{path}, line {number}", fields[0], "".join(fields[1:]).strip()


def _segments(scp: File, allow_commands: bool) -> Iterator[tuple[str, Utterance]]:
    recordings = list(_recordings(scp, allow_commands))
    if not (segments := scp.with_name("segments")).exists():
        yield from recordings
        return
    read_pairs(scp)  # refuses two recordings of one name
    by_name = {whole.id: whole for _, whole in recordings}
    for where, name, value in _entries(segments):
        fields = value.split()
        if len(fields) not in (3, 4) or not re.fullmatch(r"[0-9]{,2}|[AB]", "".join(fields[3:])):
            raise InputError(
                f"{where}: write `utterance recording start end`, and perhaps a channel from 0."
            )
        if fields[0] not in by_name:
            raise InputError(f"{where}: the recording {fields[0]} is not in wav.scp. Add it there.")
        start, end = parse_stretch(fields[1], fields[2], where)
        channel = {"A": 1, "B": 2}.get(fields[3]) or int(fields[3]) + 1 if fields[3:] else None
        part = replace(by_name[fields[0]], id=name, start=start, end=end, channel=channel)
        yield where, replace(part, recording=fields[0])


def _recordings(scp: File, allow_commands: bool) -> Iterator[tuple[str, Utterance]]:
    folders = recipe_folders(scp.parent)
    for where, name, value in _entries(scp):
        if not value:
            raise InputError(f"{where}: write `id file`.")
        if value.endswith("|"):
            yield where, Utterance(name, shell_command(value, where, allow_commands))
        else:
            yield where, Utterance(name, locate(value.strip('"'), folders, where))
