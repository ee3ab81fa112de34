"""The lattice of a long recording: those of its pieces, one after another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lvcsr.lattice.lattice import NO_WORD, Lattice


@dataclass(frozen=True)
class Chain(Lattice):
    """A lattice of several sentences, each reached from the one before by a single empty arc."""

    breaks: tuple[int, ...] = ()  # the first node of each sentence but the first


def concatenate(pieces: Sequence[tuple[float, Lattice]]) -> Chain:
    """One lattice from those of pieces that start at the given seconds."""
    sentences = [
        replace(sentence, time=sentence.time + offset)
        for offset, lattice in pieces
        for sentence in split_sentences(lattice)
    ]
    firsts = np.cumsum([0] + [len(sentence.time) for sentence in sentences])
    ids: dict[str, int] = {}
    arcs: list[tuple] = []
    for first, sentence in zip(firsts, sentences, strict=False):
        if first:
            arcs.append(([first - 1], [first], [NO_WORD], [0.0], [0.0]))
        used, places = np.unique(sentence.word, return_inverse=True)
        new = [w if w == NO_WORD else ids.setdefault(sentence.words[w], len(ids)) for w in used]
        ends = sentence.source + first, sentence.target + first
        arcs.append((*ends, np.array(new, int)[places], sentence.acoustic, sentence.language))
    source, target, word, acoustic, language = map(np.concatenate, zip(*arcs, strict=True))
    return Chain(
        words=list(ids),
        time=np.concatenate([sentence.time for sentence in sentences]),
        source=source.astype(np.int32),
        target=target.astype(np.int32),
        word=word.astype(np.int32),
        acoustic=acoustic,
        language=language,
        lm_weight=sentences[0].lm_weight,
        word_penalty=sentences[0].word_penalty,
        from_pass=sentences[0].from_pass,
        breaks=tuple(firsts[1:-1].tolist()),
    )


def split_sentences(lattice: Lattice) -> list[Lattice]:
    """The lattices that a chain was made of, with the chain's times; any other lattice alone."""
    if not isinstance(lattice, Chain):
        return [lattice]
    sentences = []
    for first, stop in pairwise((0, *lattice.breaks, len(lattice.time))):
        arcs = slice(*np.searchsorted(lattice.source, np.array([first, stop - 1], np.int32)))
        sentences.append(
            Lattice(
                words=lattice.words,
                time=lattice.time[first:stop],
                source=lattice.source[arcs] - first,
                target=lattice.target[arcs] - first,
                word=lattice.word[arcs],
                acoustic=lattice.acoustic[arcs],
                language=lattice.language[arcs],
                lm_weight=lattice.lm_weight,
                word_penalty=lattice.word_penalty,
                from_pass=lattice.from_pass,
            )
        )
    return sentences
