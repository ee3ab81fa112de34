"""Fillers: hesitations such as "um", which may come anywhere and say nothing of the next word.

Pass 1 has them as common unigrams. The word graph then takes them for pauses, and pass 2 may say
one wherever the graph has a pause, on an arc that leads back to the same history.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvcsr.lm.model import NgramModel
from lvcsr.search.network import WordNetwork

PROBABILITY = 0.004  # of each filler, at any place
SHORTEST_FRAMES = 8


def with_common_fillers(model: NgramModel, fillers: Sequence[str]) -> NgramModel:
    """For pass 1. The model must have them among its words."""
    unigrams, rows = model.levels[0], [model.ids[word] for word in fillers]
    logprob = unigrams.logprob.copy()
    logprob[rows] = np.log10(PROBABILITY)
    return NgramModel(model.words, (unigrams._replace(logprob=logprob), *model.levels[1:]))


def with_filler_loops(network: WordNetwork, fillers: np.ndarray, slack: int) -> WordNetwork:
    """For pass 2. `slack` frames were added to each side of the states' windows."""
    frames = network.states["latest"] - network.states["earliest"] - 2 * slack
    pausing = np.flatnonzero(frames >= SHORTEST_FRAMES)
    states = np.repeat(pausing, len(fillers))
    return replace(
        network,
        source=np.append(network.source, states),
        word=np.append(network.word, np.tile(fillers, len(pausing))),
        logprob=np.append(network.logprob, np.full(len(states), np.log(PROBABILITY))),
        target=np.append(network.target, states),
    )
