"""State tying: which phones in context share a state, by decision tree or by their frequency."""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from lvcsr.acoustic.gmm.statistics import Moments
from lvcsr.acoustic.topology import STATES

MIN_LEAF_FRAMES = 80
POSITION, LEFT, PHONE, RIGHT, STATE = range(5)  # the axes of the table


@dataclass(frozen=True)
class ContextMoments:
    """The moments of each label that was seen. It adds up over shards."""

    labels: np.ndarray
    moments: Moments

    def __add__(self, other: "ContextMoments") -> "ContextMoments":
        labels = np.union1d(self.labels, other.labels)
        rows = np.zeros((len(labels), self.moments.rows.shape[1]))
        for part in self, other:
            rows[np.searchsorted(labels, part.labels)] += part.moments.rows
        return ContextMoments(labels, Moments(rows))


@dataclass(frozen=True)
class _Leaf:
    allowed: tuple[np.ndarray, ...]  # a mask for each axis of the table
    rows: np.ndarray  # the seen labels that fall here


def tie_by_tree(seen: ContextMoments, shape: tuple[int, ...], states: int) -> np.ndarray:
    """The table. Each state of each phone is a root; the split that gains most is made first."""
    where = np.unravel_index(seen.labels, shape)
    floor = 0.02 * Moments(seen.moments.rows.sum(axis=0)).variances() + 1e-6
    questions = _questions(seen.moments, where, shape[PHONE], floor)
    leaves: list[_Leaf] = []
    queue: list[tuple[float, int, _Leaf, int, np.ndarray]] = []
    ties = count()

    def consider(leaf: _Leaf) -> None:
        gain, axis, question = _best_question(leaf, seen.moments, where, questions, floor)
        if gain > 0:
            heapq.heappush(queue, (-gain, next(ties), leaf, axis, question))
        else:
            leaves.append(leaf)

    for phone, state in np.ndindex(shape[PHONE], STATES):
        allowed = [np.ones(size, bool) for size in shape]
        allowed[PHONE] = np.arange(shape[PHONE]) == phone
        allowed[STATE] = np.arange(STATES) == state
        rows = np.flatnonzero((where[PHONE] == phone) & (where[STATE] == state))
        (consider if phone else leaves.append)(_Leaf(tuple(allowed), rows))
    while queue and len(leaves) + len(queue) < states:
        _, _, leaf, axis, question = heapq.heappop(queue)
        for answer in question, ~question:
            narrower = (
                *leaf.allowed[:axis],
                leaf.allowed[axis] & answer,
                *leaf.allowed[axis + 1 :],
            )
            consider(_Leaf(narrower, leaf.rows[answer[where[axis][leaf.rows]]]))
    leaves += [entry[2] for entry in queue]
    # A phone's states lie together, with silence first.
    leaves.sort(key=lambda leaf: (leaf.allowed[PHONE].argmax(), leaf.allowed[STATE].argmax()))
    table = np.zeros(shape, np.uint16)
    for state, leaf in enumerate(leaves):
        table[np.ix_(*leaf.allowed)] = state
    return table


def _likelihood(rows: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of the frames behind each row of moments under their own Gaussian, less a constant each."""
    moments = Moments(rows)
    return -0.5 * moments.counts * np.log(np.maximum(moments.variances(), floor)).sum(axis=-1)


def _best_question(
    leaf: _Leaf,
    moments: Moments,
    where: tuple[np.ndarray, ...],
    questions: dict[int, np.ndarray],
    floor: np.ndarray,
) -> tuple[float, int, np.ndarray]:
    rows, best = moments.rows[leaf.rows], (0.0, 0, np.zeros(0, bool))
    whole = rows.sum(axis=0)
    for axis, sets in questions.items():
        by_value = (where[axis][leaf.rows] == np.arange(sets.shape[1])[:, None]) @ rows
        yes = sets @ by_value
        gains = (
            _likelihood(yes, floor) + _likelihood(whole - yes, floor) - _likelihood(whole, floor)
        )
        gains[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < MIN_LEAF_FRAMES] = 0
        if gains.max() > best[0]:
            best = float(gains.max()), axis, sets[gains.argmax()]
    return best


def _questions(
    moments: Moments, where: tuple[np.ndarray, ...], phones: int, floor: np.ndarray
) -> dict[int, np.ndarray]:
    """(questions, values) masks for each axis. Phones are grouped by sound, in any language."""
    by_state = moments.pooled(where[PHONE] * STATES + where[STATE], phones * STATES).rows
    by_state = by_state.reshape(phones, STATES, -1)
    by_state = by_state / by_state[..., :1].clip(1) ** 0.5  # so that rare phones count too
    whole = _clusters(by_state, floor)
    left, right = (whole + _clusters(by_state[:, [near]], floor) for near in (STATES - 1, 0))
    positions = np.array([[0, 1, 0, 1], [0, 0, 1, 1], *np.eye(4)], bool)
    return {POSITION: positions, LEFT: np.unique(left, axis=0), RIGHT: np.unique(right, axis=0)}


def _clusters(rows: np.ndarray, floor: np.ndarray) -> list[np.ndarray]:
    """Every set met while merging the two most alike, until two are left."""
    members = np.eye(len(rows), dtype=bool)
    found = list(members)
    while len(rows) > 2:
        own = _likelihood(rows, floor).sum(axis=-1)
        loss = own[:, None] + own - _likelihood(rows[:, None] + rows, floor).sum(axis=-1)
        np.fill_diagonal(loss, np.inf)
        pair = list(np.unravel_index(loss.argmin(), loss.shape))
        found.append(members[pair[0]] | members[pair[1]])
        members = np.vstack([np.delete(members, pair, axis=0), found[-1]])
        rows = np.vstack([np.delete(rows, pair, axis=0), rows[pair].sum(axis=0, keepdims=True)])
    return found


def tie_by_frequency(seen: ContextMoments, shape: tuple[int, ...], states: int) -> np.ndarray:
    """The table: a triphone if it is common, else the right or left context, else the phone."""
    frames = np.bincount(seen.labels, seen.moments.counts, int(np.prod(shape))).reshape(shape)
    frames = frames.sum(axis=(POSITION, STATE))
    frames[:, 0] = 0  # silence has no contexts
    threshold = float(STATES * MIN_LEAF_FRAMES)
    while STATES * ((models := _frequent_models(frames, threshold)).max() + 1) > states:
        if threshold > frames.sum():
            break
        threshold *= 1.05
    table = STATES * models[..., None] + np.arange(STATES)
    return np.broadcast_to(table, shape).astype(np.uint16)


def _frequent_models(frames: np.ndarray, threshold: float) -> np.ndarray:
    """(left, phone, right) model numbers. Each step counts only the frames that are left over."""
    models, used = np.full(frames.shape, -1), len(frames)
    for ignored in (), (0,), (2,):
        frequent = np.where(models < 0, frames, 0).sum(axis=ignored, keepdims=True) >= threshold
        numbers = used + np.cumsum(frequent).reshape(frequent.shape) - 1
        models = np.where((models < 0) & frequent, numbers, models)
        used += int(frequent.sum())
    return np.where(models < 0, np.arange(len(frames))[:, None], models)
