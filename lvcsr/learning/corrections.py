"""A transcript as a person corrected it, beside what the recognizer wrote."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lvcsr.aligning.revising import spoken_by_token
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.model.learnt import Words
from lvcsr.storage.stored import Stored
from lvcsr.utterance import Utterance
from lvcsr.words import Word

LONGEST_SENTENCE_PAUSE = 1.5  # seconds; a longer one ends a sentence that has no full stop


class Token(NamedTuple):
    """What is written between two spaces, and the words that were said for it."""

    text: str
    words: Words
    start: float  # in seconds from the start of the utterance
    end: float
    speaker: str | None = None
    channel: int | None = None
    is_timed: bool = True  # False where the aligner did not find it, so that its times are a guess


@dataclass(frozen=True, kw_only=True)
class Correction:
    """One utterance. Tokens are in reading order."""

    id: str
    recognized: Sequence[Token]
    revised: Sequence[Token]
    has_capitals: bool  # whether the recognizer wrote any, which takes pass 3
    audio: str | None = None  # an absolute path
    audio_bytes: int = 0  # tells the recording from a later one of the same name
    offset: float = 0.0  # of the utterance in the recording, in seconds
    seconds: float = 0.0
    source: Path | Stored | None = (
        None  # audio at an address or in a shard, which is not remembered
    )

    @property
    def key(self) -> str:
        """The same for every revision of one transcript."""
        content = ascii([self.id, *(token.text for token in self.recognized)])
        return hashlib.sha256(content.encode()).hexdigest()

    @property
    def has_audio(self) -> bool:
        return bool(self.source) or size_of(self.audio or "") == self.audio_bytes > 0

    def stretch(self, start: float, end: float, channel: int | None) -> Utterance:
        """Return the audio between two of the tokens' times."""
        first, last = max(start, 0.0), min(end, self.seconds or end)
        return Utterance(
            self.id,
            self.source or Path(self.audio or ""),
            start=self.offset + first,
            end=self.offset + last,
            channel=channel,
        )

    def without(self, is_hesitation: Callable[[str], bool]) -> "Correction":
        """Return it with no hesitations in either text. One that ended a sentence still does."""

        def fluent(tokens: Sequence[Token]) -> list[Token]:
            kept: list[Token] = []
            for token in tokens:
                if len(token.words) != 1 or not is_hesitation(token.words[0]):
                    kept.append(token)
                elif kept and token.text[-1] in ".?!":
                    kept[-1] = kept[-1]._replace(text=kept[-1].text.rstrip(",.?!") + token.text[-1])
            return kept

        return replace(self, recognized=fluent(self.recognized), revised=fluent(self.revised))

    def sentences(self, orthography: Orthography) -> Iterator[str]:
        """Yield the corrected sentences as they were said."""
        words: list[str] = []
        for token, following in pairwise([*self.revised, None]):
            assert token
            words += token.words
            if words and (following is None or ends_sentence(token, following, orthography)):
                yield " ".join(words)
                words = []


def ends_sentence(token: Token, following: Token, orthography: Orthography) -> bool:
    is_apart = following.start - token.end > LONGEST_SENTENCE_PAUSE
    is_turn = token.speaker != following.speaker
    return is_apart or is_turn or orthography.ends_sentence(token.text, following.text)


def size_of(path: str) -> int:
    """Return a file's bytes, or 0 if there is no such file."""
    return os.path.getsize(path) if os.path.isfile(path) else 0


def make_tokens(
    written: Sequence[Word], spoken: Sequence[Word], untimed: Sequence[tuple[float, float]] = ()
) -> list[Token]:
    """Give each written token the spoken words that lie within it on its channel."""
    return [
        Token(
            token.word,
            tuple(word.word for word in words),
            token.start,
            token.end,
            token.speaker,
            token.channel,
            not any(start <= (token.start + token.end) / 2 <= end for start, end in untimed),
        )
        for token, words in zip(written, spoken_by_token(written, spoken), strict=True)
    ]
