"""Networks that expect a text, yet let the reader skip, repeat, or say something else.

Each has one last state for being lost, to which all others back off. From there any word of the
text leads back into it, and a loop of single units absorbs all other speech.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.search.network import WordNetwork, new_states


class Costs(NamedTuple):
    """In natural-log units of language score. Higher ones hold on to the text for longer."""

    leaving: float = 4.0
    returning: float = 3.0
    other_unit: float = 2.0
    other_reading: float = 0.5  # so that the usual one wins where two sound alike


# On a corrected consultation these leave a third fewer of the new words without a time.
TRUSTING = Costs(leaving=8.0, returning=6.0, other_unit=3.0)


class Branch(NamedTuple):
    """Other words that may be said in place of the text's words `first:stop`."""

    first: int
    stop: int
    words: Sequence[int]


def text_network(
    text: np.ndarray, units: np.ndarray, costs: Costs, branches: Sequence[Branch] = ()
) -> WordNetwork:
    """State i comes before word i. `text` and `units` are ids of the decoder's words."""
    rows = [(place, word, 0.0, place + 1) for place, word in enumerate(text.tolist())]
    lost = len(text) + 1
    for first, stop, words in branches:
        path = [first, *range(lost, lost + len(words) - 1), stop]
        logprobs = [-costs.other_reading] + [0.0] * (len(words) - 1)
        rows += zip(path, words, logprobs, path[1:], strict=False)
        lost += len(words) - 1
    source, word, logprob, target = np.array(rows).reshape(-1, 4).T
    source, word, target = (column.astype(int) for column in (source, word, target))
    returns = word, logprob - costs.returning, target
    network = _with_lost_state(lost, (source, word, logprob, target), returns, units, costs)
    network.states["final"][:lost] = -costs.leaving
    network.states["final"][len(text)] = 0
    return network


def pair_network(text: np.ndarray, units: np.ndarray, costs: Costs) -> WordNetwork:
    """The text's own bigram, which is as quick for a book as for a page. State 0 is the start."""
    words, which, counts = np.unique(text, return_inverse=True, return_counts=True)
    states = np.append(0, which + 1)
    (source, target), times = np.unique([states[:-1], states[1:]], axis=1, return_counts=True)
    arcs = source, words[target - 1], np.log(times / np.append(1, counts)[source]), target
    returns = words, np.log(counts / len(text)), np.arange(len(words)) + 1
    return _with_lost_state(len(words) + 1, arcs, returns, units, costs)


def _with_lost_state(
    lost: int,
    arcs: tuple[np.ndarray, ...],
    returns: tuple[np.ndarray, ...],
    units: np.ndarray,
    costs: Costs,
) -> WordNetwork:
    """`arcs` is (source, word, logprob, target); `returns` is the same without a source."""
    states = new_states(lost + 1)
    states["final"] = 0
    states["backoff_state"][:lost], states["backoff"][:lost] = lost, -costs.leaving
    here = np.full(len(units), lost)
    loop = here, units, np.full(len(units), -costs.other_unit), here
    columns = zip(arcs, (np.full(len(returns[0]), lost), *returns), loop, strict=True)
    source, word, logprob, target = map(np.concatenate, columns)
    return WordNetwork(states, source, word, logprob, target)
