"""Pass 2's transcripts and pass 3's evidence for tuning sets, kept so that fitting is quick."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from lvcsr.jobs.corpus import read_corpus
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.scoring import Report, score
from lvcsr.textfiles import replacing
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


def report(corpus: str, texts: dict[str, str], language: str = "en") -> Report:
    references = {each.id: each.text for each in utterances(corpus)}
    return score(references, texts, normalize="whisper", language=language)


def remembering_the_encoder(folder: Path) -> mock._patch:
    """Within it, the layers that a head reads are computed once and then read from `folder`."""
    encode = Encoder.__call__

    def remembered(encoder: Encoder, samples: np.ndarray) -> list[np.ndarray]:
        key = hashlib.sha256(encoder.checkpoint.digest.encode() + samples.tobytes()).hexdigest()
        kept = [0, 1, *(round(encoder.depth * sixths / 6) for sixths in (4, 5, 6))]
        if not (path := folder / f"{key[:24]}.npy").exists():
            layers = encode(encoder, samples)
            with replacing(path) as temporary:
                np.save(temporary, np.array([layers[each] for each in kept], np.float16))
        layers = dict(zip(kept, np.load(path).astype(np.float32), strict=True))
        return [layers.get(number, layers[0]) for number in range(encoder.depth + 1)]

    return mock.patch.object(Encoder, "__call__", remembered)
