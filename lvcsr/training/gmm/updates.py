"""From summed statistics to new parameters."""

import numpy as np

from lvcsr.acoustic.gmm.statistics import Moments
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.acoustic.topology import Transitions
from lvcsr.runtime import ragged

VARIANCE_FLOOR = 0.02  # of the variance of all frames
VARIANCE_PRIOR_FRAMES = 20.0  # a variance is smoothed towards those of its state
MIN_FRAMES = 20  # for each half of a split Gaussian
MAP_PRIOR_FRAMES = 20.0
DURATION_PRIOR_UNITS = 5.0


def single_gaussians(moments: Moments) -> Mixtures:
    """One Gaussian a row. A row with few frames or none is smoothed towards all the others."""
    everything = Moments(moments.rows.sum(axis=0))
    smoothed = Moments(moments.rows + 2 * everything.rows / everything.counts)
    variances = np.maximum(smoothed.variances(), VARIANCE_FLOOR * everything.variances() + 1e-6)
    count = len(variances)
    return Mixtures(np.arange(count + 1), np.ones(count), smoothed.means(), variances)


def reestimate(old: Mixtures, moments: Moments) -> Mixtures:
    """The maximum-likelihood step. Gaussians that got almost no frames stay where they are."""
    owners, counts = old.owners(), moments.counts[:, None]
    scatter = counts * moments.variances() + 1e-3 * old.variances
    usual = _by_state(old, scatter) / _by_state(old, counts + 1e-3)
    variances = (scatter + VARIANCE_PRIOR_FRAMES * usual[owners]) / (counts + VARIANCE_PRIOR_FRAMES)
    floor = VARIANCE_FLOOR * Moments(moments.rows.sum(axis=0)).variances() + 1e-6
    seen = counts >= 3
    return Mixtures(
        old.starts,
        _shares(old, moments.counts + 0.5),
        np.where(seen, moments.means(), old.means),
        np.where(seen, np.maximum(variances, floor), old.variances),
    )


def adapt_by_map(prior: Mixtures, moments: Moments, frames: float = MAP_PRIOR_FRAMES) -> Mixtures:
    """Move means and weights towards the data, as far as its amount outweighs `frames`."""
    means = (moments.sums + frames * prior.means) / (moments.counts[:, None] + frames)
    sizes = np.diff(prior.starts)[prior.owners()]
    weights = _shares(prior, moments.counts + frames * sizes * prior.weights)
    return Mixtures(prior.starts, weights, means, prior.variances)


def split(old: Mixtures, counts: np.ndarray, total: float, random: np.random.Generator) -> Mixtures:
    """Split each state's heaviest Gaussians, towards `total` in all. `counts` is by Gaussian."""
    share = _by_state(old, counts) ** 0.3
    wanted = total * share / share.sum()
    wanted[:SILENCE_STATES] *= 2  # it has to cover every kind of noise
    wanted = np.where(wanted > 6, 4 * np.round(wanted / 4), np.round(wanted))  # scored in fours
    owners = old.owners()
    rank = np.empty(len(counts), int)
    rank[np.lexsort((-counts, owners))] = np.arange(len(counts)) - old.starts[owners]
    chosen = (rank < (wanted - np.diff(old.starts))[owners]) & (counts >= 2 * MIN_FRAMES)
    parent = np.repeat(np.arange(len(counts)), 1 + chosen)
    side = np.where(np.diff(parent, prepend=-1) > 0, 1, -1) * chosen[parent]
    apart = 0.2 * np.sqrt(old.variances) * random.choice([-1, 1], old.means.shape)
    return Mixtures(
        ragged.starts_of_sorted(owners[parent], old.states),
        (old.weights / (1 + chosen))[parent],
        old.means[parent] + side[:, None] * apart[parent],
        old.variances[parent],
    )


def estimate_transitions(visits: np.ndarray, durations: np.ndarray | None = None) -> Transitions:
    """From the counts of `Aligned`."""
    leave = ((visits[:, 1] + 1) / (visits[:, 0] + 3)).clip(0.02, 0.9)
    gamma = np.zeros((len(visits), 3)) if durations is None else _gamma_durations(durations)
    return Transitions(*(a.astype(np.float32) for a in (np.log1p(-leave), np.log(leave), gamma)))


def _gamma_durations(sums: np.ndarray) -> np.ndarray:
    """Gamma log densities by the method of moments, shifted so that each averages zero."""
    everything = sums[SILENCE_STATES:].sum(axis=0)
    sums = sums + DURATION_PRIOR_UNITS * everything / everything[0]
    mean, square, mean_log = (sums[:, 1:] / sums[:, :1]).T
    rate = mean / (square - mean**2).clip(1)
    power = (mean * rate - 1).clip(0)
    gamma = np.column_stack([power, -rate, rate * mean - power * mean_log])
    gamma[:SILENCE_STATES] = 0  # a pause may have any length
    return gamma


def _by_state(mixtures: Mixtures, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, mixtures.starts[:-1])


def _shares(mixtures: Mixtures, counts: np.ndarray) -> np.ndarray:
    return counts / _by_state(mixtures, counts)[mixtures.owners()]
