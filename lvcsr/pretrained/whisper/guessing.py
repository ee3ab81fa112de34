"""Guessing the decoder's next tokens from pass 2's words (speculative decoding).

A step reads all the weights and keys, whether for one token or for several. So each step also tries
the next words of the draft, which saves a step wherever the decoder would have chosen them anyway.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lvcsr.pretrained.whisper.vocabulary import Vocabulary

OVERRUN_WORDS = 8  # past the draft's last word, at which the decoder is stopped
STRAY_WORDS = 1  # at the draft's end, which may be noise
LOOPING_WORDS = 24  # more than the draft has up to the same place, at which it is stopped too
_WORD, _ELIDING_WORD = re.compile(r"\w+(?:'\w+)?"), re.compile(r"\w+'?")


class Progress(NamedTuple):
    """How many of the draft's words a text has passed, and how many words it has itself."""

    place: int = 0
    words: int = 0
    is_sure: bool = True  # whether its last word was found there, which one in digits is not


class Guesser:
    """Follows texts through one `draft` of words in lower case."""

    def __init__(self, draft: Sequence[str], vocabulary: Vocabulary) -> None:
        self._draft, self._vocabulary = list(draft), vocabulary

    def follow(self, tokens: Sequence[int], earlier: Progress) -> Progress:
        """Move to where the last words stand in the draft, or else on by as many as were added."""
        if not self._draft:
            return earlier
        word = _ELIDING_WORD if self._vocabulary.orthography.elides else _WORD
        words = word.findall(self._vocabulary.decode(tokens).lower())
        expected = earlier.place + len(words) - earlier.words
        for length, reach in (3, 40), (2, 8), (1, 2):
            first, last = max(length, expected - min(reach, 8)), expected + reach
            near = range(first, min(len(self._draft), last) + 1)
            if found := [at for at in near if self._draft[at - length : at] == words[-length:]]:
                return Progress(min(found, key=lambda at: abs(at - expected)), len(words))
        return Progress(expected, len(words), is_sure=not words)

    def has_overrun(self, progress: Progress) -> bool:
        """Say whether a text has gone on far past the draft's end, or is looping."""
        return (
            progress.place >= len(self._draft) + OVERRUN_WORDS
            or progress.words >= progress.place + LOOPING_WORDS
        )

    def words_left(self, progress: Progress) -> int:
        """Return how many of the draft's words are surely still to come."""
        return max(0, len(self._draft) - progress.place - STRAY_WORDS) if progress.is_sure else 0

    def guess(self, tokens: Sequence[int], progress: Progress, count: int) -> tuple[int, ...]:
        """Return up to `count` tokens that may follow `tokens`."""
        words = self._draft[progress.place : progress.place + count]
        last = self._vocabulary.decode(tokens[-1:])
        if not tokens or last in (".", "?", "!"):
            words = [*map(str.capitalize, words[:1]), *words[1:]]
        spelled: Iterable[str] = (
            " I" + word[1:] if re.fullmatch(r"i('\w+)?", word) else " " + word for word in words
        )
        if self._vocabulary.orthography.elides:
            spelled = [" ".join([last[-1:], *words]).replace("' ", "'")[len(last[-1:]) :]]
        return tuple(token for word in spelled for token in self._vocabulary.encode(word))[:count]
