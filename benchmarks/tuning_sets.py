"""The benchmarks' corpora, and their word error as it is compared with Whisper's."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.scoring import Report, score
from lvcsr.utterance import Utterance


@cache
def utterances(corpus: str) -> list[Utterance]:
    """`:N` after `corpus` takes every Nth utterance, and `:N+K` skips K first. No speakers."""
    path, _, share = corpus.partition(":")
    every, _, skipped = share.partition("+")
    found = sorted(read_corpus(path), key=lambda each: each.id)
    found = found[int(skipped or 0) :: int(every or 1)]
    return [replace(each, speaker="") for each in found]


def groups(utterance: Utterance) -> Iterator[list[np.ndarray]]:
    """Its samples, as `lvcsr transcribe` cuts and groups them."""
    for group in in_groups(segment(utterance.audio).stretches()):
        yield cut_out(utterance.audio, group)


def prepared(corpus: str, work: Path) -> str:
    """`@joined` after `corpus` joins its utterances into one recording, which `work` keeps."""
    if not corpus.endswith("@joined"):
        return corpus
    parts = utterances(corpus.removesuffix("@joined"))
    manifest = work / (re.sub(r"\.tsv|\W+", "-", Path(corpus).name).replace("--", "-") + ".tsv")
    return joined({manifest.stem: parts}, manifest)


def joined(recordings: Mapping[str, Sequence[Utterance]], manifest: Path) -> str:
    """Write a corpus whose recordings each join some utterances, unless it is there already."""
    if not manifest.exists():
        manifest.parent.mkdir(parents=True, exist_ok=True)
        rows = ["id\taudio\ttext\n"]
        for name, parts in recordings.items():
            samples = np.concatenate([read_audio(each.audio) for each in parts])
            soundfile.write(manifest.with_name(f"{name}.flac"), samples.clip(-1, 1), SAMPLE_RATE)
            rows.append(f"{name}\t{name}.flac\t{' '.join(each.text for each in parts)}\n")
        manifest.write_text("".join(rows), "utf-8")
    return str(manifest)


def with_okay(text: str) -> str:
    """Whisper's normalizer keeps "OK" and "okay" apart."""
    return re.sub(r"(?i)\bok\b", "okay", text)


def report(corpus: str, texts: dict[str, str], language: str = "en") -> Report:
    references = {each.id: with_okay(each.text) for each in utterances(corpus)}
    texts = {name: with_okay(text) for name, text in texts.items()}
    return score(references, texts, normalize="whisper", language=language)
