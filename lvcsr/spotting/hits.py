"""What a search for terms returns."""

from dataclasses import dataclass

from lvcsr.errors import InputError

DEFAULT_THRESHOLD = 0.3
LOWEST_SCORE = 0.001  # less would be printed as 0


@dataclass(frozen=True)
class Hit:
    """A place where a term may have been said, and the probability that it was."""

    id: str  # of the utterance
    term: str  # as the list writes it
    start: float  # seconds into the utterance
    end: float
    score: float


def check_threshold(threshold: float) -> None:
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold is {threshold}; give a probability from 0 to 1.")
