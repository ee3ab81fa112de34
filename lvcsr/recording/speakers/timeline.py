"""Who speaks when: all speech, with words or without, and a second speaker where two talk."""

import numpy as np

from lvcsr.recording.speakers.embedders.arrays import moving_mean
from lvcsr.recording.speakers.embedders.network import FRAME_SECONDS
from lvcsr.recording.speakers.units import SPEECH, Units, runs

OVERLAP = 0.3  # the probability from which a frame has two speakers
SMOOTHING_FRAMES = 15
PAUSE_FRAMES = 25  # a shorter pause does not end a speaker's turn
REACH_FRAMES = 10  # from the nearest unit; speech that is further away is too brief to judge
OVERLAP_REACH_FRAMES = 25  # from the second speaker's own speech; a crowd sounds like overlap too


def speaker_times(
    units: Units, labels: np.ndarray, confidences: np.ndarray
) -> list[tuple[float, float, int, float]]:
    """Return turns as (start, end, label, confidence), from each unit's label and confidence.

    Where two people talk at once, the second is taken to be the nearest other speaker in time.
    """
    owners = _owners(units)
    if not len(owned := np.flatnonzero(owners >= 0)):
        return []
    speech, overlap = moving_mean(units.activity, SMOOTHING_FRAMES).T
    nearest, distances = _nearest(owned, np.arange(len(owners)))
    is_word = (owners >= 0) & (owners < units.words)
    is_speech = is_word | (speech > SPEECH) & (distances <= REACH_FRAMES)
    first = np.where(is_speech, labels[owners[nearest]], -1)
    confidence = confidences[owners[nearest]]
    second = _second_speakers(first, np.flatnonzero(is_speech & (overlap > OVERLAP)))
    turns = []
    for label in np.unique(labels).tolist():
        is_active = (first == label) | (second == label)
        own = np.where(first == label, confidence, confidence * overlap)
        for start, stop in _bridged(runs(is_active)).tolist():
            mean = float(own[start:stop][is_active[start:stop]].mean())
            turns.append((start * FRAME_SECONDS, stop * FRAME_SECONDS, label, mean))
    return sorted(turns)


def _owners(units: Units) -> np.ndarray:
    """(frames,) the unit that each lies in, or -1."""
    owners = np.full(len(units.activity), -1)
    spans = np.round(units.times / FRAME_SECONDS).astype(int).tolist()
    for unit, (first, stop) in reversed(list(enumerate(spans))):  # so that words prevail
        first = min(first, len(owners) - 1)
        owners[first : max(stop, first + 1)] = unit
    return owners


def _nearest(candidates: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest of the sorted candidates to each frame, and its distance."""
    nearest = candidates[np.searchsorted((candidates[:-1] + candidates[1:]) / 2, frames)]
    return nearest, np.abs(nearest - frames)


def _second_speakers(first: np.ndarray, overlapped: np.ndarray) -> np.ndarray:
    second = np.full(len(first), -1)
    for label in np.unique(first[overlapped]):
        if len(others := np.flatnonzero((first >= 0) & (first != label))):
            frames = overlapped[first[overlapped] == label]
            nearest, distances = _nearest(others, frames)
            second[frames] = np.where(distances <= OVERLAP_REACH_FRAMES, first[nearest], -1)
    return second


def _bridged(spans: np.ndarray) -> np.ndarray:
    """Join (spans, 2) of one speaker across short pauses."""
    if not len(spans):
        return spans
    is_kept = spans[1:, 0] - spans[:-1, 1] >= PAUSE_FRAMES
    return np.column_stack([spans[np.r_[True, is_kept], 0], spans[np.r_[is_kept, True], 1]])
