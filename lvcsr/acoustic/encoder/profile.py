"""A speaker's profile for a head: a change to its last hidden layer, and its file."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics
from lvcsr.acoustic.encoder.head import Head
from lvcsr.acoustic.gmm.profile import FORMAT, is_profile
from lvcsr.errors import ModelError
from lvcsr.model.folder import HEAD
from lvcsr.options import SEXES
from lvcsr.runtime.cache import fingerprint
from lvcsr.textfiles import replacing

VERSION = 2  # version 1 is for Gaussians


@dataclass(frozen=True)
class HeadProfile:
    model: str  # the fingerprint of the head that it changes
    gender: str  # whose bias it was learnt with; "" for none
    halves: np.ndarray  # added to the head's matrix of that name

    def save(self, path: Path) -> None:
        with replacing(path) as temporary, open(temporary, "wb") as stream:
            arrays: dict[str, Any] = vars(self) | {"halves": self.halves.astype(np.float16)}
            np.savez_compressed(stream, format=FORMAT, version=VERSION, **arrays)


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
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Run `lvcsr adapt` again.") from None
    acoustics.head = Head({**weights, "halves": weights["halves"] + change})
    acoustics.enrolled_gender = gender or "none"
