"""Labelling a shard's frames again, with a head that has learnt from the first labels."""

from itertools import pairwise

import numpy as np

from lvcsr.acoustic.encoder.head import Head
from lvcsr.acoustic.scorer import network_scorer
from lvcsr.training.encoder.labelling import Labeller, open_teacher
from lvcsr.training.encoder.shards import Encoding, Shard


def realign(encoding: Encoding, head: Head, version: str, shard: Shard) -> None:
    """Write this version of the labels. A window that does not align keeps its first ones."""
    if shard.path(f"labels-{version}.npy").exists():
        return
    texts, index, inputs, labels = (
        shard.notes()["words"],
        shard.index(),
        shard.inputs(),
        shard.labels(),
    )
    hmm, output = open_teacher(encoding.teacher), head.output()
    labeller = Labeller(hmm, (word for words in texts for word in words), encoding.dictionary)
    for words, (first, stop) in zip(texts, pairwise(index["starts"]), strict=True):
        window = (inputs[first:stop] * index["step"] + index["low"]).astype(np.float32)
        scorer = network_scorer(head.bottleneck(head.hidden(window, None)), output)
        if words and (found := labeller.label(scorer, words)):
            labels[first:stop] = found[0].reshape(-1, 2)
    shard.save(f"labels-{version}.npy", labels)
