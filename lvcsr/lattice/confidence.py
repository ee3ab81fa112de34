"""From a lattice to its transcript: the best words, how sure each is, and the alternatives."""

from collections.abc import Sequence

import numpy as np

from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import best_path, best_sentences, posteriors
from lvcsr.transcript import Alternative, Transcript, Word

LATTICE_FEATURES = 9  # the columns of `word_features` that need no verifier
GRAMMAR_PRIOR = 1.0  # the log-odds that what is said to a grammar is in it


def transcript_of(
    lattice: Lattice, calibration: Sequence[float], nbest: int = 0, by_grammar: bool = False
) -> Transcript:
    """`calibration` weights the first columns of `word_features`.

    A grammar's lattice lacks most rivals, so there no word is surer than its verdict.
    """
    path = best_path(lattice)
    arcs = path[lattice.word[path] != NO_WORD]
    features = word_features(lattice, arcs)
    used = min(len(calibration), features.shape[1])
    odds = features[:, :used] @ np.array(calibration[:used])
    if by_grammar and lattice.verdict is not None:
        odds = np.minimum(odds, lattice.verdict[arcs] + GRAMMAR_PRIOR)
    sure = (1 / (1 + np.exp(-odds.clip(-7, 7)))).round(3)
    times = lattice.time[[lattice.source[arcs], lattice.target[arcs]]].round(3).tolist()
    spelled = [lattice.words[word] for word in lattice.word[arcs]]
    return Transcript(
        text=" ".join(spelled),
        words=tuple(map(Word, spelled, *times, sure.tolist())),
        confidence=round(float(sure.mean()), 3) if len(arcs) else 0.0,
        alternatives=_alternatives(lattice, path, nbest),
    )


def word_features(lattice: Lattice, arcs: np.ndarray) -> np.ndarray:
    """(arcs, features) evidence that the words of a path are right.

    The last columns are the verifier's, and are there only if it has seen the lattice.
    """
    start, end = lattice.time[lattice.source], lattice.time[lattice.target]
    middle = (start[arcs] + end[arcs])[:, None] / 2 + 1e-4
    present = (start <= middle) & (middle < end)  # (arcs of the path, all arcs)
    same = present & (lattice.word == lattice.word[arcs, None])
    odds = []
    for flattening in 1, 3:
        sure = same @ posteriors(lattice, 1 / (flattening * lattice.lm_weight))
        odds.append(np.log((sure + 1e-4) / (1 - sure.clip(max=1) + 1e-4)))
    neighbours = np.pad(odds[1], 1, constant_values=odds[1].max(initial=0))
    return np.column_stack(
        [
            np.ones(len(arcs)),
            *odds,
            neighbours[:-2] + neighbours[2:],
            np.full(len(arcs), odds[1].sum() / max(len(arcs), 1)),
            np.log([len(np.unique(lattice.word[row])) or 1 for row in present]),
            np.log((end - start)[arcs].clip(0.01)),
            lattice.language[arcs].clip(-20),
            np.append(lattice.language[arcs][1:], -2)[: len(arcs)].clip(-20),
            *([] if lattice.verdict is None else _verdict_features(lattice.verdict[arcs])),
        ]
    )


def _verdict_features(verdicts: np.ndarray) -> list[np.ndarray]:
    """A word's own verdict, and its neighbours': an error seldom keeps to one word."""
    padded = np.pad(verdicts.clip(-7, 7), 1, constant_values=2)
    return [padded[1:-1], padded[:-2] + padded[2:]]


def _alternatives(lattice: Lattice, path: np.ndarray, count: int) -> tuple[Alternative, ...]:
    if not count:
        return ()
    # The path comes first even where another sentence ties with it.
    said = tuple(word for word in lattice.word[path].tolist() if word != NO_WORD)
    best = said, float(lattice.acoustic[path].sum()), float(lattice.language[path].sum())
    others = [sentence for sentence in best_sentences(lattice, count) if sentence[0] != said]
    entries = []
    for words, acoustic, language in [best, *others][:count]:
        score = acoustic + lattice.lm_weight * language - lattice.word_penalty * len(words)
        text = " ".join(lattice.words[word] for word in words)
        entries.append(Alternative(text, acoustic, language, score, lattice.from_pass or 2))
    return tuple(entries)
