"""A speaker's profile for a head: a change to its last hidden layer, and its file.

The file has version 2. It holds `model` (the SHA-256 of the head's file), `gender`, and `halves`,
which is added to the head's matrix of that name.
"""

import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
from lvcsr.acoustic.encoder.head import Head
from lvcsr.acoustic.gmm.profile import FORMAT, is_profile
from lvcsr.errors import ModelError
from lvcsr.model.folder import EARLIER_HEAD, HEAD, ModelFolder
from lvcsr.options import SEXES
from lvcsr.runtime.cache import fingerprint
from lvcsr.textfiles import replacing

VERSION = 2  # version 1 is for Gaussians
_DAMAGE = OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error


@dataclass(frozen=True)
class HeadProfile:
    model: str  # the fingerprint of the head that it changes
    gender: str  # whose bias it was learnt with; "" for none
    halves: np.ndarray  # added to the head's matrix of that name

    def save(self, path: Path) -> None:
        with replacing(path) as temporary, open(temporary, "wb") as stream:
            arrays: dict[str, Any] = vars(self) | {"halves": self.halves.astype(np.float16)}
            np.savez_compressed(stream, format=FORMAT, version=VERSION, **arrays)


def folder_for_profile(folder: ModelFolder, path: str | Path) -> ModelFolder:
    """Return the model with its earlier head, run as it was then, if the profile is of that head.

    `apply_profile` reports a profile that is damaged or fits neither head.
    """
    earlier = replace(folder, head=EARLIER_HEAD, tail=False, levels=False)
    if earlier.file(HEAD).is_file() and is_profile(path):
        with suppress(*_DAMAGE), np.load(path, allow_pickle=False) as arrays:
            if str(arrays["model"]) == fingerprint(earlier.file(HEAD)):
                return earlier
    return folder


def apply_profile(acoustics: EncoderAcoustics, path: str | Path) -> None:
    """From now on every utterance is taken to be the profile's speaker."""
    weights, folder = acoustics.head.weights, acoustics.folder
    if not is_profile(path):
        problem = "is not a profile, or is damaged" if Path(path).exists() else "does not exist"
        raise ModelError(f"{path} {problem}. Give a file that `lvcsr adapt` wrote.")
    try:
        with np.load(path, allow_pickle=False) as arrays:
            if (int(arrays["version"]), str(arrays["model"])) != (
                VERSION,
                fingerprint(folder.file(HEAD)),
            ):
                raise ModelError(
                    f"{path} was made for another model than {folder.path}. "
                    "Give that one to --model, or run `lvcsr adapt` again."
                )
            gender, change = str(arrays["gender"]), arrays["halves"].astype(np.float32)
        fits = change.shape == weights["halves"].shape and gender in (*SEXES, "")
        if not (fits and np.isfinite(change).all()):
            raise ValueError("it does not fit the head")
    except _DAMAGE:
        raise ModelError(f"{path} is damaged. Run `lvcsr adapt` again.") from None
    acoustics.head = Head({**weights, "halves": weights["halves"] + change})
    acoustics.enrolled_gender = gender or "none"
