"""The names of pass 3's learnt weights. The features that they multiply have the same names.

model.json holds each set by name. Earlier releases stored lists, in the order of the fields here.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Arbitration(NamedTuple):
    """Of a candidate in a dispute, against the decoder's own. A rival is one of pass 2's."""

    rival: float = 0.0
    later_rival: float = 0.0  # it is not pass 2's best
    heard_confidence: float = 0.0  # pass 2's confidence in its best
    decoder: float = 0.0
    decoder_compressed: float = 0.0
    acoustic: float = 0.0
    language: float = 0.0
    more_words: float = 0.0
    unknown_words: float = 0.0  # that the lexicon lacks
    decoder_probability: float = 0.0  # of the decoder's own
    insertion: float = 0.0
    deletion: float = 0.0
    repetition: float = 0.0  # it inserts a neighbour again
    replaces_digits: float = 0.0
    # Lists of earlier releases end here.
    fewer_words: float = 0.0
    acoustic_when_fast: float = 0.0
    acoustic_by_agreement: float = 0.0
    agreement: float = 0.0  # how often the two systems agree in this window
    fluency: float = 0.0  # how sure the decoder is in this window
    removes_echo: float = 0.0  # the decoder's own words repeat their neighbours
    same_sound: float = 0.0
    decoder_size: float = 0.0  # against the size of the model's own
    lone_word: float = 0.0  # the window has no other, so the decoder has no context to go by


class WrittenCalibration(NamedTuple):
    """Of the log-odds that a word is right. The first three are for agreed words."""

    agreed: float = 0.0
    heard_confidence: float = 0.0
    decoder_probability: float = 0.0
    disputed: float = 0.0
    posterior: float = 0.0
    rival_confidence: float = 0.0
    fluency: float = 0.0
    overruled: float = 0.0


Weights = Arbitration | WrittenCalibration
NAMED_WEIGHTS: dict[str, type[Weights]] = {
    "arbitration": Arbitration,
    "written_calibration": WrittenCalibration,
}
RELEASED_ARBITRATION = 14  # weights
# For a model that was fitted with its own decoder only. It comes from en-base's fit.
USUAL_DECODER_SIZE = -1.5


def read_weights(kind: type[Weights], setting: str, stored: object) -> Weights:
    """Return weights from model.json. Raises `ValueError` if their names or number are wrong."""
    names = kind._fields
    if isinstance(stored, list):
        if kind is Arbitration and len(stored) == RELEASED_ARBITRATION:
            stored = dict(zip(names, stored, strict=False), decoder_size=USUAL_DECODER_SIZE)
        elif len(stored) in (0, len(names)):
            stored = dict(zip(names, stored, strict=False))
        else:
            raise ValueError(f"{setting} has {len(stored)} weights, and needs {len(names)}")
    if not isinstance(stored, Mapping):
        raise ValueError(f"{setting} is {stored!r}, not a set of weights")
    for name, value in stored.items():
        if name not in names:
            raise ValueError(f"{name!r} is not a weight of {setting}")
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ValueError(f"{name} of {setting} is {value!r}, not a number")
    return kind(**stored)
