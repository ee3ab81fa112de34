"""Folders of recordings, with the speakers and text of LibriSpeech where they are laid out so."""

from collections.abc import Collection, Iterator
from pathlib import Path

from lvcsr.jobs.corpus.fields import parse_sex
from lvcsr.jobs.corpus.kaldi import read_pairs
from lvcsr.textfiles import files_under, read_lines
from lvcsr.utterance import Utterance

AUDIO_SUFFIXES = frozenset(
    ".3gp .aac .ac3 .aif .aifc .aiff .amr .ape .au .avi .bwf .caf .flac .flv .m4a .m4b .m4v .mka "  # noqa: SIM905
    ".mkv .mov .mp2 .mp3 .mp4 .mpeg .mpg .mts .nist .oga .ogg .ogv .opus .rf64 .shn .snd .sph "
    ".spx .w64 .wav .wave .webm .wma .wmv .wv .wv1 .wv2".split()
)


def find_files(folder: Path, suffixes: Collection[str]) -> Iterator[Path]:
    """The files with these suffixes in and below a folder, sorted, without hidden ones."""
    return (path for path in files_under(folder) if path.suffix.lower() in suffixes)


def read_folder(folder: Path) -> Iterator[tuple[str, Utterance]]:
    """Each recording's place, for messages, and its utterance, which has no id yet."""
    parent = None
    texts: dict[str, str] = {}
    sexes: dict[Path, dict[str, str]] = {}
    for path in find_files(folder.absolute(), AUDIO_SUFFIXES):
        if path.parent != parent:
            parent, texts = path.parent, {}
            for transcripts in sorted(parent.glob("[!.]*.trans.txt")):
                texts |= read_pairs(transcripts)
        if path.stem not in texts:
            yield str(path), Utterance("", path)
            continue
        root = (parent / "../../..").resolve()  # above subset/speaker/chapter
        if root not in sexes:
            sexes[root] = _read_speakers(root / "SPEAKERS.TXT")
        speaker = path.stem.partition("-")[0]
        yield (
            str(path),
            Utterance("", path, speaker, sexes[root].get(speaker, ""), texts[path.stem]),
        )


def _read_speakers(path: Path) -> dict[str, str]:
    rows = (line.split("|") for line in read_lines(path)) if path.is_file() else ()
    return {row[0].strip(): parse_sex(row[1]) for row in rows if len(row) > 1}
