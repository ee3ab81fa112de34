"""From cepstra to feature vectors: cepstral mean normalization, splicing and projection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvcsr.features.cepstra import CEPSTRA, Cepstra, compute_cepstra

REACH = 4  # frames spliced on each side
SPLICED = (2 * REACH + 1) * CEPSTRA
# The weight, in frames, of the prior that each mean is smoothed towards.
TRAINING_PRIOR_FRAMES = 30.0
SPEAKER_PRIOR_FRAMES = 600.0


@dataclass(frozen=True)
class FrontEnd:
    """The learnt part of the front end."""

    means: np.ndarray  # (2, 2, CEPSTRA) training means: [wide, narrow][speech, background]
    bandwidth_extension: np.ndarray  # (CEPSTRA, SPLICED): wide-band cepstra from narrow-band ones
    projection: np.ndarray  # (dimensions, SPLICED): derivatives, or LDA and MLLT
    two_means: bool = False  # normalize speech and background each by its own mean
    suppress_noise: bool = False
    features: str = "bark"  # the kind of cepstra

    def cepstra(self, samples: np.ndarray) -> Cepstra:
        """Of 16 kHz float32 samples, of the kind that this front end was learnt on."""
        return compute_cepstra(samples, self.suppress_noise, self.features)

    def normalize(self, group: Sequence[Cepstra]) -> list[np.ndarray]:
        """Mean-normalized wide-band (frames, CEPSTRA) for each of one speaker's utterances."""
        normalized = []
        for cepstra, centred in zip(group, self.remove_means(group), strict=True):
            normalized.append(
                splice(centred) @ self.bandwidth_extension.T if cepstra.narrow else centred
            )
        return normalized

    def remove_means(self, group: Sequence[Cepstra]) -> list[np.ndarray]:
        """An utterance's mean is smoothed towards its speaker's, and that towards training's."""
        sums = [class_sums(cepstra) for cepstra in group]
        pooled = np.zeros((2, 2, CEPSTRA + 1))
        for cepstra, own in zip(group, sums, strict=True):
            pooled[int(cepstra.narrow)] += own
        speaker = _smoothed_mean(pooled, self.means, TRAINING_PRIOR_FRAMES)
        centred = []
        for cepstra, own in zip(group, sums, strict=True):
            band = int(cepstra.narrow)
            trust = min(SPEAKER_PRIOR_FRAMES, pooled[band, 0, -1] - own[0, -1])
            speech, background = _smoothed_mean(own, speaker[band], trust + TRAINING_PRIOR_FRAMES)
            values = cepstra.values - speech
            if self.two_means:
                usual_gap = self.means[band, 1] - self.means[band, 0]
                values -= np.outer(1 - cepstra.speech, background - speech - usual_gap)
            centred.append(values.astype(np.float32))
        return centred

    def project(self, normalized: np.ndarray) -> np.ndarray:
        """(frames, dimensions) float32 features of one utterance."""
        return splice(normalized) @ self.projection.T.astype(np.float32)


def class_sums(cepstra: Cepstra) -> np.ndarray:
    """(2, CEPSTRA + 1) sums over speech and over background; the last column counts frames."""
    shares = np.stack([cepstra.speech, 1 - cepstra.speech])
    return np.column_stack([shares @ cepstra.values, shares.sum(axis=1)])


def _smoothed_mean(sums: np.ndarray, prior: np.ndarray, prior_frames: float) -> np.ndarray:
    return (sums[..., :-1] + prior_frames * prior) / (sums[..., -1:] + prior_frames)


def splice(cepstra: np.ndarray) -> np.ndarray:
    """(frames, SPLICED): each frame with its neighbours, the ends repeated."""
    if len(cepstra) == 0:
        return np.zeros((0, SPLICED), np.float32)
    padded = cepstra[np.clip(np.arange(-REACH, len(cepstra) + REACH), 0, len(cepstra) - 1)]
    windows = sliding_window_view(padded.ravel(), SPLICED)[::CEPSTRA]
    return np.ascontiguousarray(windows, np.float32)


def derivative_projection() -> np.ndarray:
    """(3 * CEPSTRA, SPLICED): the cepstra with their first and second derivatives."""
    slope = np.array([-2, -1, 0, 1, 2]) / 10
    over_time = [np.eye(2 * REACH + 1)[REACH], np.pad(slope, 2), np.convolve(slope, slope)]
    return np.kron(np.stack(over_time), np.eye(CEPSTRA)).astype(np.float32)
