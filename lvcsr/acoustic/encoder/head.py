"""The head: a small time-delay network from the encoder's frames to tied states, and its file.

Each matrix is (inputs + 1, outputs), with the bias as its last row.

    input       3 * width -> HIDDEN, plus the chosen gender's bias, rectified
    narrow{i}   HIDDEN -> BOTTLENECK; the frames DELAYS[i] before and after are joined to each
    widen{i}    3 * BOTTLENECK -> HIDDEN, rectified, and added to the block's input
    halves      HIDDEN -> upsampling * BOTTLENECK: a vector for each 10 ms of the encoder's frame
    output      BOTTLENECK -> states. The scorer applies it, to the states that a search needs
"""

import zipfile
import zlib
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lvcsr.acoustic.topology import STATES, TiedPhones, Transitions
from lvcsr.errors import ModelError
from lvcsr.options import SEXES
from lvcsr.quantized.linear import PLAIN, RELU, Linear
from lvcsr.textfiles import replacing

HIDDEN, BOTTLENECK = 512, 128
DELAYS = (1, 2, 4, 1, 2, 4)  # of each block, in the encoder's frames; a head may have fewer blocks
FRAMES_AT_ONCE = 64  # of the wide inputs, so that they stay in the processor's cache


@dataclass(frozen=True)
class Head:
    """Besides the matrices above, `weights` holds:

    mean, scale   (inputs,) which standardize the inputs
    genders       (2, HIDDEN) the bias of each of SEXES
    log_prior     (states,) taken from the outputs, to turn posteriors into likelihoods
    identifier    (2 * width + 1,) log-odds of a male voice from `voice_summary`; or empty
    """

    weights: Mapping[str, np.ndarray]

    @property
    def upsampling(self) -> int:
        """How many of the search's frames of 10 ms it gives for one of the encoder's."""
        return self.weights["halves"].shape[1] // BOTTLENECK

    def hidden(
        self, inputs: np.ndarray, gender: str | np.ndarray | None, rounded: bool = False
    ) -> np.ndarray:
        """Return (frames, HIDDEN) for (frames, inputs). With `rounded`, products are in 8 bits.

        `gender` is one of SEXES, or the (frames,) places in SEXES.
        """
        weights = self.weights

        def product(x: np.ndarray, name: str, activation: int = PLAIN) -> np.ndarray:
            if rounded:
                return self._rounded[name](x, activation)
            y = affine(x, weights[name])
            return np.maximum(y, 0) if activation == RELU else y

        x = np.empty((len(inputs), weights["input"].shape[1]), np.float32)
        for first in range(0, len(x), FRAMES_AT_ONCE):
            standard = inputs[first : first + FRAMES_AT_ONCE] - weights["mean"]
            standard *= weights["scale"]
            x[first : first + FRAMES_AT_ONCE] = product(standard, "input")
        if gender is not None:
            x += weights["genders"][SEXES.index(gender) if isinstance(gender, str) else gender]
        np.maximum(x, 0, out=x)
        for block, delay in enumerate(delays_of(weights)):
            narrow = np.pad(product(x, f"narrow{block}"), ((delay, delay), (0, 0)))
            spliced = np.hstack([narrow[at : at + len(x)] for at in (0, delay, 2 * delay)])
            x += product(spliced, f"widen{block}", RELU)
        return x

    @cached_property
    def _rounded(self) -> dict[str, Linear]:
        return {
            name: Linear.from_weights(matrix[:-1].T, matrix[-1])
            for name, matrix in self.weights.items()
            if name.startswith(("input", "narrow", "widen"))
        }

    def bottleneck(self, hidden: np.ndarray) -> np.ndarray:
        """(upsampling * frames, BOTTLENECK + 1), whose last column is 1."""
        halves = affine(hidden, self.weights["halves"]).reshape(-1, BOTTLENECK)
        return np.pad(halves, ((0, 0), (0, 1)), constant_values=1)

    def output(self, prior_weight: float = 1.0) -> np.ndarray:
        """(states, BOTTLENECK + 1), which gives log-likelihoods up to a constant for each frame."""
        output = self.weights["output"].T.copy()
        output[:, -1] -= prior_weight * self.weights["log_prior"]
        return output


def delays_of(names: Container[str]) -> tuple[int, ...]:
    """Of the blocks that a head with these weights has."""
    return DELAYS[: sum(f"narrow{block}" in names for block in range(len(DELAYS)))]


def affine(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    product = x @ matrix[:-1]
    product += matrix[-1]
    return product


def shapes(
    inputs: int, states: int, blocks: int, upsampling: int = 2
) -> dict[str, tuple[int, ...]]:
    """Of the weights that are learnt by gradient."""
    sizes = {"input": (inputs, HIDDEN), "halves": (HIDDEN, upsampling * BOTTLENECK)}
    sizes["output"] = BOTTLENECK, states
    for block in range(blocks):
        sizes |= {f"narrow{block}": (HIDDEN, BOTTLENECK), f"widen{block}": (3 * BOTTLENECK, HIDDEN)}
    matrices = {name: (rows + 1, columns) for name, (rows, columns) in sizes.items()}
    return {**matrices, "genders": (len(SEXES), HIDDEN)}


def save_head(head: Head, topology: TiedPhones, transitions: Transitions, path: Path) -> None:
    arrays = {"units": np.array(topology.units), "table": topology.table, **transitions._asdict()}
    for name, weights in head.weights.items():
        arrays[f"head:{name}"] = weights.astype(np.float16 if weights.ndim == 2 else np.float32)
    with replacing(path) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, **arrays)  # type: ignore[arg-type]


def load_head(path: Path) -> tuple[Head, TiedPhones, Transitions]:
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            names = [name for name in arrays if name.startswith("head:")]
            head = Head({name[5:]: arrays[name].astype(np.float32) for name in names})
            topology = TiedPhones(tuple(arrays["units"].tolist()), arrays["table"])
            transitions = Transitions(*(arrays[n].astype(np.float32) for n in Transitions._fields))
        _check(head, topology, transitions)
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Copy or train the model again.") from None
    return head, topology, transitions


def _check(head: Head, topology: TiedPhones, transitions: Transitions) -> None:
    """Compiled code checks no bounds, so every index in the file must be sound."""
    inputs, states, units = len(head.weights["mean"]), len(transitions.stay), len(topology.units)
    expected = shapes(inputs, states, len(delays_of(head.weights)), head.upsampling)
    expected |= {"scale": (inputs,), "log_prior": (states,)}
    sound = [
        all(head.weights[name].shape == shape for name, shape in expected.items()),
        head.weights["identifier"].shape in ((0,), (2 * inputs // 3 + 1,)),
        all(np.isfinite(weights).all() for weights in head.weights.values()),
        topology.table.shape == (4, units, units, units, STATES),
        topology.table.dtype == np.uint16 and topology.table.max() < states,
        transitions.leave.shape == (states,) and transitions.duration.shape == (states, 3),
    ]
    if not all(sound):
        raise ValueError("the arrays do not fit each other")
