"""A speaker's profile: how to change one model to suit one voice, and the model so changed.

    format, version  "lvcsr-profile", 1
    model            the SHA-256 of the acoustic.npz that it changes
    gender           "female", "male", or empty for a model with one set
    transform        [A b], applied to the features of the Gaussians and the DNN alike (fMLLR)
    classes, regressions   each state's class, and each class's [A b] for the means (MLLR). There
                     is a class for every 40 seconds of speech, up to 8
    moves            int8, then added to each mean, in sixteenths of a standard deviation (MAP)
    layer0, ...      int8, added to the DNN's layers, in steps of 1/2048

With a profile, a fifth of the DNN's weight goes to the Gaussians.
"""

import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.acoustic.gmm.acoustics import GmmAcoustics, GmmDecodable
from lvcsr.acoustic.gmm.model import PLAIN
from lvcsr.acoustic.gmm.transforms import apply_transform
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.errors import ModelError
from lvcsr.model.folder import ACOUSTIC, ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.cache import fingerprint
from lvcsr.textfiles import replacing

FORMAT, VERSION = "lvcsr-profile", 1
CODEBOOK_FORMAT = "lvcsr-codebook-profile"  # for a semi-continuous model
MAX_BYTES = 200_000_000  # unpacked
MEAN_STEP = 1 / 16  # of a standard deviation
WEIGHT_STEP = 1 / 2048
SHARE_TO_GAUSSIANS = 0.2  # of the DNN's weight: they gain more from a profile than it does
_UNREADABLE = OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error


@dataclass(frozen=True)
class Profile:
    model: str  # the fingerprint of the acoustic model that it changes
    gender: str  # whose Gaussians it starts from; "" if the model has one set
    transform: np.ndarray  # (dimensions, dimensions + 1) of the features: fMLLR
    classes: np.ndarray  # (states,) uint8, which of `regressions` each state's means take
    regressions: np.ndarray  # (classes, dimensions, dimensions + 1) of the means: MLLR
    moves: np.ndarray  # (gaussians, dimensions) int8, in MEAN_STEPs after that: MAP
    layers: tuple[np.ndarray, ...] = ()  # int8 changes to the DNN's first, in WEIGHT_STEPs

    def applied_to(self, mixtures: PackedMixtures) -> PackedMixtures:
        means, classes = mixtures.means(), np.repeat(self.classes, np.diff(mixtures.starts))
        for number, regression in enumerate(self.regressions):
            means[classes == number] = apply_transform(regression, means[classes == number])
        shift = -means * mixtures.scale - self.moves * np.float32(MEAN_STEP / 2**0.5)
        return mixtures._replace(shift=shift.astype(np.float32))


class ProfiledAcoustics(GmmAcoustics):
    """Takes every utterance to be the profile's speaker. A group's fMLLR adapts to the session."""

    def __init__(self, folder: ModelFolder, tuning: Tuning, path: str | Path) -> None:
        super().__init__(folder, _favouring_gaussians(tuning))
        check_made_for(path, folder, fingerprint(folder.path / ACOUSTIC))
        self.profile = profile = load_profile(path)
        if not self._fits(profile):
            raise ModelError(f"{path} is damaged. Run `lvcsr adapt` again.")
        self._mixtures = profile.applied_to(super().adaptive_mixtures(profile.gender))
        for i, change in enumerate(profile.layers):
            self.layers[i] = self.layers[i] + np.float32(WEIGHT_STEP) * change

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list[GmmDecodable]:
        return [
            replace(
                decodable,
                features=apply_transform(self.profile.transform, decodable.features),
                mixtures=self._mixtures,
                adapted=True,
            )
            for decodable in super().encode(group, self.profile.gender or "none")
        ]

    def adaptive_mixtures(self, gender: str | None) -> PackedMixtures:
        return self._mixtures

    def _fits(self, profile: Profile) -> bool:
        if profile.gender and f"{PLAIN}.{profile.gender}" not in self.sets:
            return False
        mixtures = super().adaptive_mixtures(profile.gender)
        size = mixtures.scale.shape[1]
        return (
            profile.transform.shape == profile.regressions.shape[1:] == (size, size + 1)
            and bool(np.isfinite(profile.transform).all() & np.isfinite(profile.regressions).all())
            and profile.classes.shape == (len(mixtures.starts) - 1,)
            and profile.moves.shape == mixtures.scale.shape
            and [a.shape for a in profile.layers]
            == [a.shape for a in self.layers[: len(profile.layers)]]
        )


def _favouring_gaussians(tuning: Tuning) -> Tuning:
    moved = SHARE_TO_GAUSSIANS * tuning.dnn_weight if tuning.mixture_weight else 0.0
    return replace(
        tuning,
        mixture_weight=tuning.mixture_weight + moved,
        dnn_weight=tuning.dnn_weight - moved,
    )


def save_profile(profile: Profile, path: Path) -> None:
    arrays = {name: value for name, value in vars(profile).items() if name != "layers"}
    arrays |= {f"layer{i}": layer for i, layer in enumerate(profile.layers)}
    write_profile(FORMAT, arrays, path)


def write_profile(format: str, arrays: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, format=format, version=VERSION, **arrays)


def is_profile(path: str | Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                return False
        with np.load(path, allow_pickle=False) as arrays:
            return str(arrays["format"]) in (FORMAT, CODEBOOK_FORMAT)
    except _UNREADABLE:
        return False


def load_profile(path: str | Path) -> Profile:
    with reading_profile(path) as arrays:
        depth = sum(name.startswith("layer") for name in arrays)
        return Profile(
            str(arrays["model"]),
            str(arrays["gender"]),
            arrays["transform"].astype(np.float32),
            arrays["classes"].astype(np.uint8),
            arrays["regressions"].astype(np.float32),
            arrays["moves"].astype(np.int8),
            tuple(arrays[f"layer{i}"].astype(np.int8) for i in range(depth)),
        )


def check_made_for(path: str | Path, folder: ModelFolder, digest: str) -> None:
    """`digest` is what a profile for the model in `folder` has as its `model`."""
    with reading_profile(path) as arrays:
        if str(arrays["model"]) != digest:
            raise ModelError(
                f"{path} was made for another model than {folder.path}. "
                "Give that one to --model, or run `lvcsr adapt` again."
            )


@contextmanager
def reading_profile(path: str | Path) -> Iterator[Mapping[str, np.ndarray]]:
    """The arrays of a profile of either format. An error in taking them apart means damage."""
    if not is_profile(path):
        problem = "is not a profile, or is damaged" if Path(path).exists() else "does not exist"
        raise ModelError(f"{path} {problem}. Give a file that `lvcsr adapt` wrote.")
    try:
        with np.load(path, allow_pickle=False) as arrays:
            if (version := int(arrays["version"])) != VERSION:
                raise ModelError(
                    f"{path} is a profile of format version {version}, and this lvcsr reads "
                    f"version {VERSION}. Run `lvcsr adapt` again."
                )
            yield arrays
    except _UNREADABLE:
        raise ModelError(f"{path} is damaged. Run `lvcsr adapt` again.") from None
