"""What aligning returns. Times are seconds from the start of the recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Interval(NamedTuple):
    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Passage:
    """A stretch that holds consecutive words of the text, pauses, and nothing else."""

    start: float
    end: float
    first: int  # the place of its first word in the text
    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]
    fits: tuple[float, ...] = ()  # if asked for: the probability that each word is what was said

    @property
    def stop(self) -> int:
        return self.first + len(self.words)

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)


class Mismatch(NamedTuple):
    """What lies between two passages: text that was not found, other speech, or both."""

    start: float
    end: float
    words: tuple[str, ...]
    speech: bool

    @property
    def kind(self) -> str:
        if self.words and self.speech:
            return "different"
        return "not-spoken" if self.words else "not-in-text"

    def __str__(self) -> str:
        return f"{self.start:.2f}\t{self.end:.2f}\t{self.kind}\t{' '.join(self.words)}".rstrip()


@dataclass(frozen=True)
class AlignedText:
    start: float
    end: float
    text: tuple[str, ...]  # each token in the reading that was heard
    passages: tuple[Passage, ...]
    other_speech: tuple[Interval, ...]  # in order, and outside the passages
    token_stops: tuple[int, ...] = ()  # where in `text` each token's words end

    @property
    def words(self) -> list[Interval]:
        return [word for passage in self.passages for word in passage.words]

    @property
    def phones(self) -> list[Interval]:
        return [phone for passage in self.passages for phone in passage.phones]

    def mismatches(self) -> Iterator[Mismatch]:
        ends = [(self.start, 0), *((each.words[-1].end, each.stop) for each in self.passages)]
        starts = [(each.words[0].start, each.first) for each in self.passages]
        starts.append((self.end, len(self.text)))
        waiting = list(reversed(self.other_speech))
        for (start, first), (end, stop) in zip(ends, starts, strict=True):
            speech = []
            while waiting and waiting[-1].start < end:
                speech.append(waiting.pop())
            if speech:
                yield Mismatch(speech[0].start, speech[-1].end, self.text[first:stop], True)
            elif first < stop:
                yield Mismatch(start, end, self.text[first:stop], False)
