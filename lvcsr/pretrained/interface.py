"""What the recognizer asks of a pretrained network, whatever its family.

An `Encoder` feeds a head. A `TextDecoder` writes the text of pass 3. The two need not belong
together: a decoder that does not know the encoder's output works from the samples.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from lvcsr.model.folder import ModelFolder


class Encoder(Protocol):
    """Turns samples at 16 kHz into frames."""

    @property
    def identity(self) -> str:
        """A name that two encoders share only if a decoder can read the output of both."""

    @property
    def frame_samples(self) -> int:
        """The samples from one frame to the next, a multiple of 160 (10 ms)."""

    @property
    def longest_seconds(self) -> float:
        """The longest input that it encodes in one window."""

    @property
    def width(self) -> int:
        """The number of values in a frame."""

    @property
    def depth(self) -> int:
        """The number of layers."""

    def __call__(self, samples: np.ndarray) -> list[np.ndarray]:
        """Return the (frames, width) input of the first layer, and then each layer's output.

        Frame t is centred on sample t * `frame_samples`. Further frames may follow the sound's.
        """

    def own_decoder(self, language: str, folder: ModelFolder | None = None) -> "TextDecoder":
        """Return the decoder that was trained with it. `folder` is the model that it serves."""


def count_parameters(encoder: Encoder) -> int:
    """Return about how many weights a transformer of this shape has."""
    return 12 * encoder.depth * encoder.width**2


class Speech(NamedTuple):
    """A stretch of audio, with an encoder's last layer if that was computed for it already."""

    samples: np.ndarray  # (samples,) at 16 kHz
    encoded: np.ndarray | None = None  # (frames, width)
    encoder: str = ""  # the `identity` of the encoder that gave it


@dataclass(frozen=True)
class WritingRequest:
    """Speech to write down, and what is known about it."""

    speech: Speech
    draft: Sequence[str] = ()  # pass 2's words, which speed decoding up and bound its length
    previous: str = ""  # the text before this speech
    max_tokens: int | None = None  # a bound on the length, for speech that has no draft
    prompt: str = ""  # the user's, which tells the subject and spellings
    beam: int = 1  # the texts to keep in the search


class WrittenWord(NamedTuple):
    """What a decoder wrote between two spaces, or a few characters of Chinese or Japanese."""

    text: str
    logprob: float = 0.0  # a natural logarithm; 0 from a decoder that gives none


@dataclass(frozen=True)
class WrittenText:
    """A decoder's answer to a `WritingRequest`."""

    words: Sequence[WrittenWord]
    complete: bool = True  # False if the decoder was stopped before it chose to end
    alternatives: Sequence["WrittenText"] = ()  # the other texts of a beam


class ScoringRequest(NamedTuple):
    """Asks how likely a text would be with `replacement` in the place of some of its words."""

    text: WrittenText
    replaced: range  # of its words
    replacement: Sequence[str] | None = None  # None asks about the words as they are


class TextDecoder(Protocol):
    """Writes speech of one language, with capitals, punctuation and digits."""

    @property
    def longest_seconds(self) -> float:
        """The longest speech that one request may hold."""

    @property
    def parameters(self) -> int | None:
        """About how many weights its encoder has, if known. A larger one is overruled less."""

    def batch_size(self, requests: Sequence[WritingRequest]) -> int:
        """Return how many of the first requests fit in memory together, at least one."""

    def write(self, requests: Sequence[WritingRequest]) -> list[WrittenText]:
        """Answer each request. No answer depends on which other requests come with it."""


def batches(decoder: TextDecoder, requests: Sequence[WritingRequest]) -> Iterator[slice]:
    """Yield the shares of the requests that the decoder can write together."""
    first = 0
    while first < len(requests):
        stop = first + decoder.batch_size(requests[first:])
        yield slice(first, stop)
        first = stop


@runtime_checkable
class ScoringDecoder(TextDecoder, Protocol):
    """A decoder that can also score other words in a text that it wrote."""

    def score(self, requests: Sequence[ScoringRequest]) -> list[float]:
        """Return the log-probability of each replacement and of the tokens just after it."""


@runtime_checkable
class MultilingualDecoder(TextDecoder, Protocol):
    """A decoder that can be told another language without being loaded again."""

    def in_language(self, language: str) -> TextDecoder:
        """Return a decoder for that language, which shares this one's weights."""


@runtime_checkable
class LanguageIdentifier(Protocol):
    """Tells which language is spoken."""

    def languages(self, speech: Sequence[Speech]) -> list[Mapping[str, float]]:
        """Return, for each stretch, the log-probability of every language by its code."""
