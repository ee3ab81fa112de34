"""A trained acoustic model, and its file: plain arrays, rounded so that they compress well.

    means          (2, 2, 16) training means of the cepstra: wide and narrow band, by speech and
                   background
    widening       (16, 144) predicts wide-band cepstra from nine narrow-band frames
    projection     (dimensions, 144) from nine frames of cepstra to one feature vector
    two_means, suppress_noise   the training switches of those names
    features       "mel" or "lpc"; without it, "bark"
    units          (units,) the phones: SIL first and GARBAGE last
    table          (4, units, units, units, 3) the tied state, by place in the word (inside, first,
                   last, alone), left neighbour, phone, right neighbour and state
    stay, leave    (states,) natural logarithms of the transition probabilities
    duration       (states, 3) at a phone's middle state: d frames add a log d + b d + c
    SET:starts     (states + 1,) each state's first Gaussian
    SET:weights    (Gaussians,) natural logarithms, as float16
    SET:variances  (2, dimensions, Gaussians) natural logarithms, in steps of 1/32
    SET:means      (2, dimensions, Gaussians) in steps of 1/32 of a standard deviation
    layer0, ...    (inputs + 1, outputs) the DNN, if any, as float16 with the bias in the last row

SET is `plain`, `adapted` (for features after a speaker's transform) or `loop` (the context-free
phones of the phone loop). A gender's set, such as `plain.female`, has only weights and means, and
its means are differences from the common ones. Means and variances are whole numbers of steps plus
32,896, stored as their low bytes and then their high bytes.
"""

import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.topology import STATES, TiedPhones, Transitions
from lvcsr.errors import ModelError
from lvcsr.features.cepstra import FILTERBANKS
from lvcsr.features.front_end import FrontEnd
from lvcsr.textfiles import replacing

# The kinds of mixture sets: for features as they come, for features after a speaker's transform,
# and the context-free phones of the phone loop. "plain.male" is the male form of "plain".
PLAIN, ADAPTED, LOOP = "plain", "adapted", "loop"
_STORED = {"bandwidth_extension": "widening"}  # the file's spelling
STEPS = 32  # stored values to a standard deviation of a mean, and to a log unit of a variance


@dataclass(frozen=True)
class AcousticModel:
    front_end: FrontEnd
    topology: TiedPhones
    transitions: Transitions
    sets: Mapping[str, Mixtures]  # a gender's set has the variances of its kind's
    layers: tuple[np.ndarray, ...] = field(default=())  # of the DNN, if there is one


def save_model(model: AcousticModel, path: Path) -> None:
    arrays = {
        "units": np.array(model.topology.units),
        "table": model.topology.table,
        **{_STORED.get(name, name): value for name, value in vars(model.front_end).items()},
        **model.transitions._asdict(),
        **{f"layer{i}": layer.astype(np.float16) for i, layer in enumerate(model.layers)},
    }
    if model.front_end.features == FrontEnd.features:
        del arrays["features"]  # format version 1 has no such array
    for name, mixtures in model.sets.items():
        kind = name.partition(".")[0]
        log_variances = np.round(STEPS * np.log(model.sets[kind].variances))
        step = np.exp(log_variances / STEPS / 2) / STEPS
        means = np.round(mixtures.means / step)
        if name == kind:
            arrays[f"{name}:starts"] = mixtures.starts
            arrays[f"{name}:variances"] = _byte_planes(log_variances)
        else:
            means -= np.round(model.sets[kind].means / step)
        arrays[f"{name}:means"] = _byte_planes(means)
        arrays[f"{name}:weights"] = np.log(mixtures.weights).astype(np.float16)
    with replacing(path) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, **arrays)


def load_model(path: Path) -> AcousticModel:
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            model = _unpack(dict(archive))
        _check(model)
    except FileNotFoundError:
        raise ModelError(f"{path} is missing. Copy the whole model folder again.") from None
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{path} is damaged. Copy or train the model again.") from None
    return model


def _unpack(arrays: dict[str, np.ndarray]) -> AcousticModel:
    sets = {}
    for name in sorted(key.removesuffix(":means") for key in arrays if key.endswith(":means")):
        kind = name.partition(".")[0]
        variances = np.exp(_from_planes(arrays[f"{kind}:variances"]) / STEPS)
        steps = sum(_from_planes(arrays[f"{part}:means"]) for part in {kind, name})
        weights = np.exp(arrays[f"{name}:weights"].astype(np.float32))
        means = steps * np.sqrt(variances) / STEPS
        sets[name] = Mixtures(arrays[f"{kind}:starts"], weights, means, variances)
    switches = bool(arrays["two_means"]), bool(arrays["suppress_noise"])
    features = str(arrays.get("features", FrontEnd.features))
    depth = sum(key.startswith("layer") for key in arrays)
    return AcousticModel(
        FrontEnd(arrays["means"], arrays["widening"], arrays["projection"], *switches, features),
        TiedPhones(tuple(arrays["units"].tolist()), arrays["table"]),
        Transitions(*(arrays[name].astype(np.float32) for name in Transitions._fields)),
        sets,
        tuple(arrays[f"layer{i}"].astype(np.float32) for i in range(depth)),
    )


def _check(model: AcousticModel) -> None:
    """Compiled code checks no bounds, so every index in the file must be sound."""
    units, states = len(model.topology.units), len(model.transitions.stay)
    sound = [
        model.front_end.features in FILTERBANKS,
        model.topology.table.shape == (4, units, units, units, STATES),
        model.topology.table.dtype == np.uint16 and model.topology.table.max() < states,
        model.transitions.leave.shape == (states,),
        model.transitions.duration.shape == (states, 3),
        not model.layers or model.layers[-1].shape[1] == states,
    ]
    for name, mixtures in model.sets.items():
        sound += [
            mixtures.states == (units * STATES if name.startswith(LOOP) else states),
            mixtures.starts[0] == 0 and (np.diff(mixtures.starts) > 0).all(),
            mixtures.means.shape == (mixtures.starts[-1], len(model.front_end.projection)),
        ]
    if not all(sound):
        raise ValueError("the arrays do not fit each other")


def _byte_planes(whole: np.ndarray) -> np.ndarray:
    """(2, dimensions, gaussians): low bytes, and high bytes, which are nearly all the same."""
    shifted = (whole.T.clip(-32000, 32000) + 32896).astype(np.uint16)
    return np.stack([shifted & 255, shifted >> 8]).astype(np.uint8)


def _from_planes(planes: np.ndarray) -> np.ndarray:
    return (planes[0] + np.float32(256) * planes[1] - 32896).T
