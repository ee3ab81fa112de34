"""What a lexicon holds."""

from typing import NamedTuple

SILENCE = "SIL"  # a pause, and the edge of an utterance


class Pronunciation(NamedTuple):
    """One way to say a word."""

    phones: tuple[str, ...]
    probability: float = 1.0  # relative to the word's likeliest pronunciation
    before: frozenset[str] | None = None  # the next sound must be one of these (or SILENCE)


Lexicon = dict[str, list[Pronunciation]]  # keyed by the word in lower case
