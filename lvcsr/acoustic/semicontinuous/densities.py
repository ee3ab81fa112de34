"""The codebooks and weights of a model, and their file.

    SET:means, SET:variances  (codewords, 48) row k is codeword k of every stream; 4 to 256 rows
    SET:runs   (runs,) the weights of all states for each codeword of the first stream, then of the
               second, and so on. A byte 16 l + n says that the next n + 1 states have the weight
               2 ** -l. No run goes on into the next codeword

SET is `plain` or `adapted`; `plain.female` and `plain.male` have only means. In the model's
acoustic.npz, the projection gives the four streams side by side (15, 15, 15 and 3 values), and
`plain` and `adapted` have one Gaussian a state.
"""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lvcsr.acoustic.gmm.model import PLAIN
from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.semicontinuous.codebooks import (
    BEST,
    BOUNDS,
    MAX_CODEWORDS,
    STREAMS,
    Codebooks,
    best_codewords,
)
from lvcsr.acoustic.semicontinuous.runs import Runs, read_runs, run_scorer
from lvcsr.errors import ModelError
from lvcsr.textfiles import replacing

CODEBOOKS = "codebooks.npz"  # in the model's folder


class Densities(NamedTuple):
    codebooks: Codebooks
    runs: Runs

    def scorer(self, features: np.ndarray, scale: float = 1.0) -> Scorer:
        """For (frames, dimensions) features, with each log-likelihood times `scale`."""
        return run_scorer(self.runs, best_codewords(self.codebooks, features), scale)


def save_densities(sets: Mapping[str, Densities], path: Path) -> None:
    """The sets are named as in `gmm.model`. A gender's has only means of its own."""
    arrays: dict[str, Any] = {}
    for name, (codebooks, runs) in sets.items():
        arrays[f"{name}:means"] = codebooks.means
        if "." not in name:
            arrays |= {f"{name}:variances": codebooks.variances, f"{name}:runs": runs.codes}
    with replacing(path) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, **arrays)


def load_densities(path: Path, states: int) -> dict[str, Densities]:
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        sets = {}
        for name in sorted({PLAIN, *(key.partition(":")[0] for key in arrays)}):
            kind = name.partition(".")[0]
            stored = arrays[f"{name}:means"], arrays[f"{kind}:variances"], arrays[f"{kind}:runs"]
            sets[name] = checked_densities(*stored, states)
    except FileNotFoundError:
        raise ModelError(f"{path} is missing. Copy the whole model folder again.") from None
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Copy or train the model again.") from None
    return sets


def checked_densities(
    means: np.ndarray, variances: np.ndarray, codes: np.ndarray, states: int
) -> Densities:
    """From stored arrays. Raises ValueError if they are not sound."""
    means, variances = (each.astype(np.float32, copy=False) for each in (means, variances))
    if not means.shape == variances.shape == (np.clip(len(means), BEST, MAX_CODEWORDS), BOUNDS[-1]):
        raise ValueError("the codebooks do not fit the features")
    if not (np.isfinite(means) & np.isfinite(variances) & (variances > 0)).all():
        raise ValueError("a codeword is no Gaussian")
    return Densities(Codebooks(means, variances), read_runs(codes, STREAMS * len(means), states))
