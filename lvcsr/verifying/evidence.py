"""The verifier's input: each word's frames, laid out by phone and state, beside its rivals.

All scores are differences between states on the same frames, so they carry over from one network
to another over the same phones.
"""

from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.topology import FIRST, LAST, STATES
from lvcsr.runtime import ragged
from lvcsr.search.alignment import Alignment
from lvcsr.verifying.rivals import Rivals

PAUSE_FRAMES = 40  # how much of the pause on each side of a word is looked at
MEASURES = 34  # the columns before those that are named by phone
LOSS_PER_FRAME = 31  # the column of what the word and its pauses lose against the loop


class Evidence(NamedTuple):
    rows: np.ndarray  # (phones, MEASURES + 2 * units) float32
    starts: np.ndarray  # word w has the rows starts[w]:starts[w + 1]

    def of(self, words: np.ndarray) -> "Evidence":
        rows = self.rows[ragged.gather(self.starts, words)[1]]
        return Evidence(rows, ragged.starts_of(np.diff(self.starts)[words]))


def word_evidence(rivals: Rivals, alignment: Alignment) -> Evidence:
    """For the words of an alignment, without its silences.

    A phone's row holds measures of its three states, of itself and of its word; then which phone
    it is; then the posterior of every phone over its frames.
    """
    position, _, unit, _ = alignment.contexts
    state_edges = ragged.starts_of_sorted(alignment.step, STATES * len(unit))
    phone_edges = state_edges[::STATES]
    word_edges = phone_edges[alignment.unit_starts]
    by_frame = _frame_measures(rivals, alignment)
    totals = np.vstack([np.zeros(by_frame.shape[1]), by_frame.cumsum(axis=0)])
    lost, changes = totals[:, 0], totals[:, -1]
    frames, sizes = np.diff(phone_edges).clip(1), np.diff(alignment.unit_starts)

    state_frames = np.diff(state_edges).clip(1)[:, None]
    state_means = np.diff(totals[state_edges, :4], axis=0) / state_frames
    of_states = np.hstack([_squashed(state_means), np.log(state_frames)])
    phone_sums = np.diff(totals[phone_edges], axis=0)
    of_phones = [
        _squashed(phone_sums[:, :4]),
        phone_sums[:, 4] / frames,
        np.log1p(phone_sums[:, 5]),
        position & FIRST > 0,
        position & LAST > 0,
    ]

    pause = unit[alignment.unit_starts[:-1]] == 0
    first, end = word_edges[:-1], word_edges[1:]
    before, after = _pauses_around(pause, word_edges)
    of_words = [
        np.log(sizes),
        np.log((end - first).clip(1)),
        _squashed(lost[end] - lost[first]),
        _squashed((lost[end] - lost[first]) / (end - first).clip(1)),
        _squashed(changes[end] - changes[first] - sizes),
        _squashed(lost[first] - lost[before]),
        _squashed(lost[after] - lost[end]),
        _squashed(changes[first] - changes[before] + changes[after] - changes[end]),
        _squashed((lost[after] - lost[before]) / (end - first).clip(1)),
        before < first,
        after > end,
    ]
    heard = np.add.reduceat(rivals.posteriors[: len(by_frame)], phone_edges[:-1]) / frames[:, None]
    rows = np.column_stack(
        [
            of_states.reshape(len(unit), -1),
            *of_phones,
            np.column_stack(of_words).repeat(sizes, axis=0),
            unit[:, None] == np.arange(heard.shape[1]),
            np.sqrt(heard),
        ]
    )
    return Evidence(rows[unit != 0].astype(np.float32), ragged.starts_of(sizes[~pause]))


def _frame_measures(rivals: Rivals, alignment: Alignment) -> np.ndarray:
    """(frames, 6): four margins; whether the loop is in the same phone; whether it starts one."""
    frames = np.arange(len(alignment.step))
    unit, place = alignment.contexts[2][alignment.step // STATES], alignment.step % STATES
    loop_unit, loop_place = np.divmod(rivals.loop[: len(frames)], STATES)
    own, loop = rivals.of_states(alignment.state), rivals.free[frames, loop_unit, loop_place]
    own = np.where(unit == 0, rivals.by_phone[frames, 0], own)  # silence's states have no order
    others = rivals.by_phone[: len(frames)].copy()
    others[frames, unit] = -np.inf
    starts = (np.diff(loop_place, prepend=STATES) < 0) & (loop_unit != 0)
    return np.column_stack(
        [
            own - loop,
            own,
            rivals.free[frames, unit, place],
            rivals.by_phone[frames, unit] - others.max(axis=1),
            loop_unit == unit,
            starts,
        ]
    ).astype(np.float64)


def _pauses_around(pause: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By word: the frame where the pause before it starts, and where the one after it ends."""
    first, end = edges[:-1], edges[1:]
    last_end = np.maximum.accumulate(np.append(0, np.where(pause, 0, end)))[:-1]
    starts = np.append(np.where(pause, edges[-1], first), edges[-1])
    next_start = np.minimum.accumulate(starts[::-1])[::-1][1:]
    return np.maximum(last_end, first - PAUSE_FRAMES), np.minimum(next_start, end + PAUSE_FRAMES)


def _squashed(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.log1p(np.abs(values))
