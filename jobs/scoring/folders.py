"""Reads one side of a scoring from a folder: a run, a corpus, or a file for each recording."""

import json
import logging
import os
from collections import defaultdict
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.corpus.exports import read_marker
from lvcsr.jobs.corpus.fields import is_media, parse_sex
from lvcsr.jobs.corpus.kaldi import read_pairs
from lvcsr.jobs.corpus.shards.finding import is_shard, shards_among, tars_of
from lvcsr.jobs.corpus.shards.members import Unreadable
from lvcsr.jobs.corpus.sidecars import TEXT_SUFFIXES, read_sidecar
from lvcsr.jobs.scoring.terminal import listing
from lvcsr.jobs.scoring.transcripts import Transcripts, document_name, read_file
from lvcsr.scoring.markup import Segment
from lvcsr.storage.addresses import Address, File, expand_ranges, find_objects
from lvcsr.textfiles import files_under, read_text

logger = logging.getLogger(__name__)

# Tools write one transcript in several forms. The first of these is scored.
_DOCUMENTS = (".turns.tsv", *TEXT_SUFFIXES)
_WITH_IDS = (".trans.txt", ".stm", ".ctm", ".trn")


def is_corpus(name: File) -> bool:
    """Whether only the reader of corpora knows it: shards, a pattern, or a remote folder."""
    if is_shard(name) or tars_of(name):
        return True
    if isinstance(name, Address):
        return _is_pattern(name.url.partition("?")[0]) or find_objects(name)[1]
    return _is_pattern(str(name)) and not os.path.lexists(name) or read_marker(name) is not None


def _is_pattern(name: str) -> bool:
    return "*" in name or next(expand_ranges(name), name) != name


def read_texts(corpus: File) -> Transcripts:
    """The texts of a corpus, without its audio. A damaged shard's rows are missing."""
    name = corpus.url if isinstance(corpus, Address) else corpus
    found = [x for x in read_corpus(name, only_lists=True) if not isinstance(x.audio, Unreadable)]
    if not any(utterance.text for utterance in found):
        raise InputError(f"{corpus} holds no text. Give it a column `text`, or name a manifest.")
    return Transcripts("table").add((x.id, Segment.of(x)) for x in found)


def read_folder(folder: Path, is_hypothesis: bool) -> Transcripts:
    if (folder / "results.jsonl").is_file():
        return _run(folder)
    if (folder / "text").is_file():
        return _kaldi(folder)
    files = list(files_under(folder))
    others = [path for path in files if not is_media(path.name)]
    if len(others) == len(files) and _is_mostly_shards(files):
        return read_texts(folder)
    if len(others) < len(files) and not _ending_in(".turns.tsv", others):
        utterances = read_corpus(folder, only_lists=True)
        if any(utterance.text for utterance in utterances):
            return Transcripts("table").add((x.id, Segment.of(x)) for x in utterances)
    for suffix in _WITH_IDS:
        if paths := _ending_in(suffix, others):
            _warn_of_the_rest(folder, others, paths)
            return _merged(paths, "text" if suffix == ".trans.txt" else suffix[1:])
    return _documents(folder, others, is_hypothesis)


def _is_mostly_shards(files: list[Path]) -> bool:
    """An archive may also lie among transcripts."""
    shards, others = shards_among(files)
    return len(shards) > sum(file.name.lower().endswith(_DOCUMENTS + _WITH_IDS) for file in others)


def _run(folder: Path) -> Transcripts:
    result = read_file(folder / "results.jsonl", "json", is_hypothesis=True)
    try:
        channel = str(json.loads(read_text(folder / "summary.json"))["settings"]["channel"] or "")
    except (InputError, ValueError, KeyError, TypeError, RecursionError):
        return result
    for name, segment in result.segments.items():
        result.segments[name] = segment._replace(channel=segment.channel or channel)
    return result


def _kaldi(folder: Path) -> Transcripts:
    result = read_file(folder / "text", "text")
    if (folder / "wav.scp").is_file():  # its commands are only listed here, never run
        listed = read_corpus(folder, allow_commands=True, only_lists=True)
        known = {x.id: Segment.of(x) for x in listed}
    else:
        speakers, sexes = read_pairs(folder / "utt2spk"), read_pairs(folder / "spk2gender")
        known = {k: Segment("", v, parse_sex(sexes.get(v, ""))) for k, v in speakers.items()}
    for name in known.keys() & result.segments.keys():
        result.segments[name] = known[name]._replace(text=result.segments[name].text)
    return result


def _merged(paths: list[Path], kind: str) -> Transcripts:
    result = Transcripts(kind)
    for path in paths:
        part = read_file(path, kind)
        result.add(part.segments.items())
        result.duplicates += part.duplicates
        result.stm += part.stm
        for channel, words in part.channels.items():
            result.channels.setdefault(channel, words)
    return result


def _documents(folder: Path, files: list[Path], is_hypothesis: bool) -> Transcripts:
    """Each goes by its path in the folder, without the suffix."""
    forms = defaultdict(list)
    for suffix in _DOCUMENTS:
        for path in _ending_in(suffix, files):
            name = (path.parent.relative_to(folder) / document_name(path)).as_posix()
            forms[name.encode(errors="replace").decode()].append(path)
    if not forms:
        raise InputError(
            f"{folder} holds no transcripts. Name a run folder, a corpus, or a folder with a "
            ".txt file or subtitles for each recording."
        )
    _warn_of_the_rest(folder, files, [paths[0] for paths in forms.values()])
    result = Transcripts("documents")
    for name, (path, *_) in sorted(forms.items()):
        if _ending_in(".lab", [path]):  # whose lines may start with times
            result.add([(name, Segment(read_sidecar(path)))])
            continue
        kind = "table" if _ending_in(".turns.tsv", [path]) else "document"
        document = read_file(path, kind, is_hypothesis=is_hypothesis)
        if document.format != "document":
            raise InputError(f"{path} is no table of turns. Give it only `speaker` and `text`.")
        result.add((name, segment) for segment in document.segments.values())
    return result


def _ending_in(suffix: str, paths: list[Path]) -> list[Path]:
    endings = tuple(suffix + packed for packed in ("", ".gz", ".bz2", ".xz"))
    return [path for path in paths if path.name.lower().endswith(endings)]


def _warn_of_the_rest(folder: Path, files: list[Path], read: list[Path]) -> None:
    if rest := sorted(str(path.relative_to(folder)) for path in set(files).difference(read)):
        logger.warning("%s: %s", folder, listing(rest, "file", "not scored"))
