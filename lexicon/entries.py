"""What a lexicon holds."""

from typing import NamedTuple

SILENCE = "SIL"  # a pause, and the edge of an utterance


class Pronunciation(NamedTuple):
    """One way to say a word."""

    phones: tuple[str, ...]
    probability: float = 1.0  # relative to the word's likeliest pronunciation
    before: frozenset[str] | None = None  # the next sound must be one of these (or SILENCE)

    def facts(self) -> tuple:
        """For a cache's key. The sounds are sorted, since a set's `repr` differs between runs."""
        return self.phones, self.probability, *sorted(self.before or ())


Lexicon = dict[str, list[Pronunciation]]  # keyed by the word in lower case
