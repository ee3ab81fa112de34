"""The verifier's network, and its file.

Each matrix is (inputs + 1, outputs), with the bias as its last row.

    phone0, phone1   a phone's row of `Evidence` to a short vector, rectified after each
    word0            the mean and the maximum of a word's vectors to one, rectified
    word1            that to the log-odds that the word was said
"""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lvcsr.acoustic.dnn import activations
from lvcsr.errors import ModelError
from lvcsr.textfiles import replacing
from lvcsr.verifying.evidence import MEASURES, Evidence

FORMAT, VERSION = "lvcsr-verifier", 1
LAYERS = ("phone0", "phone1", "word0", "word1")


def forward(layers: Sequence[np.ndarray], evidence: Evidence) -> list[np.ndarray]:
    """The input and the two outputs of the phones' layers, and then of the words'."""
    by_phone, firsts = activations(layers[:2], evidence.rows, linear=0), evidence.starts[:-1]
    sizes = np.diff(evidence.starts).astype(np.float32)[:, None]
    mean = np.add.reduceat(by_phone[-1], firsts) / sizes
    pooled = np.hstack([mean, np.maximum.reduceat(by_phone[-1], firsts)])
    return by_phone + activations(layers[2:], pooled, linear=1)


def log_odds(layers: Sequence[np.ndarray], evidence: Evidence) -> np.ndarray:
    """(words,)"""
    return forward(layers, evidence)[-1][:, 0] if len(evidence.rows) else np.zeros(0, np.float32)


def save_network(layers: Sequence[np.ndarray], units: Sequence[str], path: Path) -> None:
    arrays = {name: layer.astype(np.float32) for name, layer in zip(LAYERS, layers, strict=True)}
    arrays |= {"format": np.array(FORMAT), "version": np.array(VERSION), "units": np.array(units)}
    with replacing(path) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]


def load_network(path: Path) -> tuple[list[np.ndarray], tuple[str, ...]]:
    """The layers, and the phones that they were trained with."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            if str(arrays["format"]) != FORMAT:
                raise ValueError("another format")
            if (version := int(arrays["version"])) != VERSION:
                raise ModelError(
                    f"{path} is a verifier of format version {version}, and this lvcsr reads "
                    f"version {VERSION}. Upgrade lvcsr."
                )
            layers = [arrays[name].astype(np.float32) for name in LAYERS]
            units = tuple(arrays["units"].tolist())
        rows = np.ones((1, MEASURES + 2 * len(units)), np.float32)
        if not np.isfinite(log_odds(layers, Evidence(rows, np.arange(2)))).all():
            raise ValueError("not numbers")
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Copy the model again.") from None
    return layers, units
