"""Whisper as a `ScoringDecoder` and a `LanguageIdentifier`."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lvcsr.audio import SAMPLE_RATE
from lvcsr.model.folder import ModelFolder
from lvcsr.pretrained.interface import (
    ScoringRequest,
    Speech,
    WritingRequest,
    WrittenText,
    count_parameters,
)
from lvcsr.pretrained.whisper.beam import Beam, search
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed, Memory
from lvcsr.pretrained.whisper.padding import MAX_FRAMES
from lvcsr.pretrained.whisper.tail import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

# Attention's keys and values for the texts that are stepped together may take this many bytes for
# each dimension of each layer, which is five windows' worth, and this many in all.
BYTES_A_DIMENSION, MEMORY_BYTES = 19_500, 250_000_000
USUAL_TOKENS = 90  # of a text with its prompt, by which that memory is estimated
LONGEST_SCORED = 24  # tokens of a replacement; the rest are not scored
FOLLOWING_TOKENS = 2  # that are scored after a replacement
SCORED_TOGETHER = 16  # requests; more would hold many rows of outputs at once
IDENTIFIED_TOGETHER = 8  # stretches of speech, each of a few seconds
UNWRITABLE = -12.0  # the log-probability of a token that the output layer lacks


@dataclass(frozen=True)
class WhisperText(WrittenText):
    """A text with the decoder's state, from which other words can be scored cheaply."""

    beam: Beam = field(kw_only=True)
    starts: Sequence[int] = field(kw_only=True)  # of each word among the tokens, and their end


class WhisperDecoder:
    """The decoder of `encoder`'s checkpoint, writing one language.

    With `folder`, it may write only the scripts of that model's words. With `padded`, it pads
    speech to 30 s as Whisper does, which is slow.
    """

    def __init__(
        self,
        encoder: Encoder,
        language: str,
        folder: ModelFolder | None = None,
        padded: bool = False,
    ) -> None:
        self._encoder, self.padded = encoder, padded
        self.parameters = count_parameters(encoder)
        self._vocabulary = Vocabulary(encoder.checkpoint, language, folder)
        self._network = DecoderNetwork(encoder, self._vocabulary)
        self._tail = Tail(encoder, self._network)
        self.longest_seconds = encoder.longest_seconds

    def in_language(self, language: str) -> "WhisperDecoder":
        """Return a decoder for another language, which shares this one's weights and outputs."""
        other = copy.copy(self)
        other._vocabulary = self._vocabulary.in_language(language)
        return other

    def batch_size(self, requests: Sequence[WritingRequest]) -> int:
        # A key and its value take two bytes a dimension for a frame, and four for a token.
        sizes = [2 * self._frames(each.speech) + 4 * USUAL_TOKENS * each.beam for each in requests]
        most = min(BYTES_A_DIMENSION, MEMORY_BYTES // (self._network.layers * self._encoder.width))
        return max(1, int((np.cumsum(sizes) <= most).sum()))

    def write(self, requests: Sequence[WritingRequest]) -> list[WrittenText]:
        beams = [
            Beam(self._memory(each.speech), each, self._vocabulary, self._network.longest)
            for each in requests
        ]
        if beams:
            search(self._network, beams)
        return list(map(self._text, beams))

    def score(self, requests: Sequence[ScoringRequest]) -> list[float]:
        scores, pending = [0.0] * len(requests), []
        for number, (text, replaced, replacement) in enumerate(requests):
            assert isinstance(text, WhisperText)
            beam = text.beam
            first, stop = text.starts[replaced.start], text.starts[replaced.stop]
            if replacement is None:
                scores[number] = sum(beam.logprobs[first : stop + FOLLOWING_TOKENS])
                continue
            wanted = self._vocabulary.encode_words(replacement)
            wanted += beam.tokens[stop : stop + FOLLOWING_TOKENS]
            if wanted := wanted[: min(LONGEST_SCORED, self._network.longest - first)]:
                tokens = [beam.tokens[first - 1], *wanted[:-1]]
                pending.append((number, Feed(beam.context, first - 1, tokens, False), wanted))
        for first in range(0, len(pending), SCORED_TOGETHER):
            some = pending[first : first + SCORED_TOGETHER]
            outputs = self._network.step([feed for _, feed, _ in some])
            for (number, _, wanted), logprobs in zip(some, outputs, strict=True):
                columns = self._vocabulary.column[wanted]
                found = logprobs[np.arange(len(columns)), columns]
                scores[number] = float(np.where(columns < 0, UNWRITABLE, found).sum())
        return scores

    def languages(self, speech: Sequence[Speech]) -> list[Mapping[str, float]]:
        """The language is the first token that the decoder would write."""
        codes, tokens = zip(*self._vocabulary.languages.items(), strict=True)
        columns, start = self._vocabulary.column[list(tokens)], self._vocabulary.prompt[:1]
        found: list[Mapping[str, float]] = []
        for first in range(0, len(speech), IDENTIFIED_TOGETHER):
            some = speech[first : first + IDENTIFIED_TOGETHER]
            feeds = [Feed(Context(self._memory(each), 1), 0, start) for each in some]
            for [logprobs] in self._network.step(feeds):
                own = logprobs[columns] - np.logaddexp.reduce(logprobs[columns])
                found.append(dict(zip(codes, own.tolist(), strict=True)))
        return found

    def _frames(self, speech: Speech) -> int:
        if self.padded:
            return MAX_FRAMES
        if speech.encoded is not None and speech.encoder == self._encoder.identity:
            return len(speech.encoded)
        return len(speech.samples) // self._encoder.frame_samples

    def _memory(self, speech: Speech) -> Memory:
        if len(speech.samples) > (self.longest_seconds + 0.02) * SAMPLE_RATE:
            raise ValueError(f"the decoder reads at most {self.longest_seconds} s at once")
        samples = speech.samples[: MAX_FRAMES * self._encoder.frame_samples]
        if self.padded:
            return self._tail.memory(self._encoder.padded(samples, MAX_FRAMES)[-1])
        # Speech that is a moment too long was encoded in two windows, whose positions both start
        # at 0. The decoder would jump between them.
        is_ours = speech.encoder == self._encoder.identity and len(samples) == len(speech.samples)
        if speech.encoded is not None and is_ours:
            return self._tail.memory(speech.encoded)
        return self._tail.memory(self._encoder(samples)[-1])

    def _text(self, beam: Beam) -> WhisperText:
        complete = beam.tokens[-1] == self._vocabulary.end
        words, starts = self._vocabulary.words(beam.tokens, beam.logprobs, beam.first)
        return WhisperText(words, complete, beam.alternatives(), beam=beam, starts=starts)
