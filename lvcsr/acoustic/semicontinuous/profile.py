"""A speaker's profile for a semi-continuous model: a transform, moved codebooks and weights.

Its format is "lvcsr-codebook-profile", version 1. It holds `gender`, `transform`, and `means` and
`runs` that replace the model's. `model` is the digests of acoustic.npz and codebooks.npz, with a
space between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.acoustics import GmmDecodable
from lvcsr.acoustic.gmm.profile import (
    CODEBOOK_FORMAT,
    check_made_for,
    reading_profile,
    write_profile,
)
from lvcsr.acoustic.gmm.transforms import apply_transform
from lvcsr.acoustic.semicontinuous.acoustics import SemiContinuousAcoustics
from lvcsr.acoustic.semicontinuous.codebooks import BOUNDS
from lvcsr.acoustic.semicontinuous.densities import CODEBOOKS, Densities, checked_densities
from lvcsr.model.folder import ACOUSTIC, ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.options import SEXES
from lvcsr.runtime.cache import fingerprint


@dataclass(frozen=True)
class SemiContinuousProfile:
    model: str  # the `model_digest` of the model that it changes
    gender: str  # "" if the model does not tell genders
    transform: np.ndarray  # (dimensions, dimensions + 1) of the features: fMLLR
    means: np.ndarray  # (codewords, dimensions), in place of the codebooks' own
    runs: np.ndarray  # `Runs.codes`, in place of the model's own

    def save(self, path: Path) -> None:
        write_profile(CODEBOOK_FORMAT, vars(self), path)


def model_digest(folder: ModelFolder) -> str:
    return " ".join(fingerprint(folder.file(name)) for name in (ACOUSTIC, CODEBOOKS))


class ProfiledSemiContinuous(SemiContinuousAcoustics):
    """Takes every utterance to be the profile's speaker. A group's fMLLR adapts to the session."""

    def __init__(self, folder: ModelFolder, tuning: Tuning, path: str | Path) -> None:
        super().__init__(folder, tuning)
        (_, variances), runs = super().densities(None, adapted=True)
        check_made_for(path, folder, model_digest(folder))
        with reading_profile(path) as arrays:
            self._gender = str(arrays["gender"])
            self._transform = transform = arrays["transform"].astype(np.float32)
            fits = transform.shape == (BOUNDS[-1], BOUNDS[-1] + 1) and np.isfinite(transform).all()
            if not fits or self._gender not in ("", *SEXES):
                raise ValueError("the profile does not fit the model")
            moved = arrays["means"], variances, arrays["runs"]
            self._densities = checked_densities(*moved, runs.states)

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list[GmmDecodable]:
        return [
            replace(
                decodable,
                features=apply_transform(self._transform, decodable.features),
                mixtures=self.adaptive_mixtures(None),
                adapted=True,
            )
            for decodable in super().encode(group, self._gender or "none")
        ]

    def densities(self, gender: str | None, adapted: bool) -> Densities:
        return self._densities
