"""From a candidate's evidence to the probability that the term was said: logistic regression.

A term that the transcript holds and one that it lacks are judged by different features.
`benchmarks/spotting.py --fit` writes the weights.

There is a set for three passes, one for two passes on an encoder, and one for all other models.
"""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lvcsr.spotting.candidates import Candidates

WEIGHTS = Path(__file__).with_name("weights.json")


def weights_name(kind: str, is_written: bool) -> str:
    """Which weights serve a kind of model."""
    return "three passes" if is_written else "encoder" if kind == "encoder" else "gmm"


def stored_weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS.read_text("utf-8"))


def scores(found: Candidates, weights: Mapping[str, float]) -> np.ndarray:
    odds = sum(weights[name] * values for name, values in features(found).items())
    return 1 / (1 + np.exp(-np.clip(odds, -30, 6.9)))


def features(found: Candidates) -> dict[str, np.ndarray]:
    """Each is (candidates,), and 0 for the candidates that it does not judge."""
    in_lattice, phones = found.posterior > 0, found.phones.clip(max=16)
    per_phone = 8 / found.phones
    common = {
        "bias": np.ones(len(phones)),
        "in lattice": in_lattice,
        "posterior": in_lattice * _log_odds(found.posterior),
        "phones": np.log(phones / 8),
        "rarity": -5 - found.logprob,
    }
    held = common | {"confidence": _log_odds(found.confidence)}
    lacking = common | {
        "edits": found.edits * per_phone,
        "text edits": found.text_edits * per_phone,
        "doubt": ~in_lattice * (found.cost - found.edits),
        "unknown": ~found.is_known,
        "rivals": np.log(found.rivals.clip(0.5, 4)),
        "rival doubt": _log_odds(-np.expm1(-found.rival_doubt)),
        "surprise": found.surprise.clip(max=30) / 10 - 1,
    }
    in_text = found.confidence > 0
    return {f"held: {name}": in_text * values for name, values in held.items()} | {
        f"lacking: {name}": ~in_text * values for name, values in lacking.items()
    }


def _log_odds(probability: np.ndarray) -> np.ndarray:
    return np.log((probability + 1e-3) / (1 - probability + 1e-3))
