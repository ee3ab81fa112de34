"""Reading what encode.py kept."""

from pathlib import Path
from typing import NamedTuple

import numpy as np


class Turns(NamedTuple):
    frames: list[np.ndarray]  # of each turn: (frames of 40 ms, inputs), mapped from its file
    speech: list[np.ndarray]  # which of those frames are speech
    voice: np.ndarray  # a number for each turn
    sex: np.ndarray


def read_turns(work: Path) -> Turns:
    frames, speech, voices, sexes = [], [], [], []
    for path in sorted(work.glob("shard*.npz")):
        with np.load(path) as labels:
            cuts = np.cumsum(labels["length"])[:-1]
            frames += np.split(np.asarray(np.load(path.with_suffix(".npy"), "r")), cuts)
            speech += map(np.flatnonzero, np.split(labels["speech"], cuts))
            voices += labels["voice"].tolist()
            sexes += labels["sex"].tolist()
    return Turns(frames, speech, np.unique(voices, return_inverse=True)[1], np.array(sexes))
