"""Tasks that sum statistics over the labelled frames of a shard."""

from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.gmm.statistics import Moments, class_moments, mixture_moments
from lvcsr.acoustic.gmm.transforms import TransformStatistics, transform_statistics
from lvcsr.acoustic.mixtures import PackedMixtures, best_gaussians
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.features.front_end import SPLICED
from lvcsr.training.data.shards import Shard
from lvcsr.training.gmm.aligning import View
from lvcsr.training.gmm.tying import ContextMoments


@dataclass(frozen=True)
class Fit:
    """Moments, and the log-likelihood of the frames behind them."""

    moments: Moments
    likelihood: float

    def __add__(self, other: "Fit") -> "Fit":
        return Fit(self.moments + other.moments, self.likelihood + other.likelihood)


def by_gaussian(shard: Shard, view: View, mixtures: PackedMixtures, sex: str = "") -> Fit:
    """For re-estimation. With `sex`, only from speakers labelled so."""
    return Fit(*mixture_moments(mixtures, *view.labelled(shard, sex)))


def before_adaptation(shard: Shard, view: View, mixtures: PackedMixtures) -> Fit:
    """The plain features, shared among Gaussians as their adapted forms are."""
    aligned, context = shard.labels()
    plain, states = shard.features(view.front_end), view.table.ravel()[context]
    return Fit(*mixture_moments(mixtures, shard.adapt(plain)[aligned], states, plain[aligned]))


def by_state(shard: Shard, view: View) -> Moments:
    return class_moments(*view.labelled(shard), int(view.table.max()) + 1)


def by_context(shard: Shard, view: View) -> ContextMoments:
    """For tying."""
    aligned, context = shard.labels()
    labels, classes = np.unique(context, return_inverse=True)
    features = shard.features(view.front_end, view.adapted)[aligned]
    return ContextMoments(labels, class_moments(features, classes, len(labels)))


@dataclass(frozen=True)
class Scatter:
    """Of spliced frames of speech: their moments by state, and the sum of their outer products."""

    moments: Moments
    products: np.ndarray

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.moments + other.moments, self.products + other.products)

    def lda(self, dimensions: int) -> np.ndarray:
        """LDA: the (dimensions, SPLICED) projection that best tells the states apart."""
        frames, mean = self.moments.counts.sum(), Moments(self.moments.rows.sum(axis=0)).means()
        of_means = self.moments.sums.T @ self.moments.means() / frames
        within = self.products / frames - of_means + 1e-4 * np.eye(SPLICED)
        whitening = np.linalg.inv(np.linalg.cholesky(within))
        _, axes = np.linalg.eigh(whitening @ (of_means - np.outer(mean, mean)) @ whitening.T)
        return (axes[:, ::-1][:, :dimensions].T @ whitening).astype(np.float32)


def for_lda(shard: Shard, view: View) -> Scatter:
    unprojected = replace(view.front_end, projection=np.eye(SPLICED, dtype=np.float32))
    spliced, states = replace(view, front_end=unprojected).labelled(shard)
    speech = states >= SILENCE_STATES
    spliced, states = spliced[speech], states[speech]
    products = (spliced.T @ spliced).astype(np.float64)
    return Scatter(class_moments(spliced, states, int(view.table.max()) + 1), products)


def for_mllt(shard: Shard, view: View, mixtures: PackedMixtures) -> TransformStatistics:
    """From each frame's distance to its Gaussian's mean. Every third frame is plenty."""
    features, states = view.labelled(shard)
    chosen = np.flatnonzero(states >= SILENCE_STATES)[::3]
    best = best_gaussians(mixtures, features[chosen], states[chosen])
    residues = features[chosen] - mixtures.means(best)
    return transform_statistics(residues, np.zeros_like(residues), mixtures.precisions(best))
