"""Writing a language that has no n-grams: the decoder writes, and a free loop of letters guides it.

The loop says where speech is and how much. So silence is never decoded, a text is cut off where
it outgrows the speech, words that have no speech are dropped, and speech that got no words is
decoded again by itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from lvcsr.acoustic.letters.acoustics import LetterAcoustics
from lvcsr.acoustic.letters.emissions import FRAME_SECONDS
from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.multilingual.hotwords import Hotwords
from lvcsr.multilingual.tokens import split_tokens
from lvcsr.multilingual.windows import Window
from lvcsr.passes import Passes, Searched, Tally
from lvcsr.pretrained.interface import TextDecoder, WritingRequest, WrittenText, batches
from lvcsr.transcript import Transcript, Word

RETRIES = 2  # rounds of decoding skipped speech again
LETTER_WEIGHT = 0.1  # of the alignment's score, beside the decoder's, among the texts of a beam
ESCALATE_THRESHOLD = 0.4  # expected errors a second, above which the larger decoder writes
SPARE_TOKENS = 16
# At most, for a letter that was heard. The decoder spells some scripts byte by byte.
TOKENS_PER_LETTER, TOKENS_PER_LETTER_BY_BYTES = 1.2, 4.0
_BY_BYTES = set("am as bn bo gu hi hy ka km kn lo ml mr my ne pa sa si ta te th yi".split())  # noqa: SIM905


@dataclass(frozen=True, kw_only=True)
class GuidedPasses(Passes):
    """Takes the place of all three passes. Its `language_model` is the free loop."""

    acoustics: LetterAcoustics
    orthography: Orthography
    decoder: TextDecoder
    larger_decoder: TextDecoder | None = None  # writes the doubtful windows again
    escalate_threshold: float | None = None
    hotwords: Hotwords | None = None
    prompt: str = ""

    def transcribe_each(self, utterances: Sequence[np.ndarray]) -> list[Transcript]:
        return self.transcribe(utterances)  # no utterance depends on another here

    def finished(
        self, searched: Sequence[Searched], consecutive: bool, tally: Tally
    ) -> list[Transcript]:
        transcripts = super().finished(searched, consecutive, tally)
        is_whole = not consecutive or len(searched) == 1
        return list(map(self._closed, transcripts)) if is_whole else transcripts

    def search(self, group: Sequence[np.ndarray], tally: Tally) -> list[Searched]:
        with tally.timing(self.acoustics.encoding_stage):
            decodables = self.acoustics.encode(group, self.options.gender)
        with tally.timing("pass3"):
            whole = (Window(each, range(len(each.logprobs))) for each in decodables)
            windows = [window for each in whole for window in self._windows(each)]
            windows = self._written(windows, self.decoder)
            if self.larger_decoder:
                windows = self._escalated(windows, self.larger_decoder, tally)
            windows = list(map(self._with_hotwords, windows))
        nothing = self.language_model.decoder.nothing()
        return [
            Searched(each, nothing, self._transcript([w for w in windows if w.decodable is each]))
            for each in decodables
        ]

    def _windows(self, window: Window) -> Iterator[Window]:
        """Yield the parts that hold speech, each short enough for the decoders."""
        decoders = filter(None, (self.decoder, self.larger_decoder))
        if not len(window.heard):
            return
        if window.seconds + FRAME_SECONDS <= min(each.longest_seconds for each in decoders):
            yield window
        else:
            yield from (each for half in window.halves() for each in self._windows(half))

    def _written(
        self, windows: Sequence[Window], decoder: TextDecoder, retries: int = RETRIES
    ) -> list[Window]:
        """Decode each window, and then each stretch of it that the decoder skipped."""
        written = self._decoded(windows, decoder)
        skips = [list(window.skipped()) if retries else [] for window in written]
        if not (skipped := [part for own in skips for _, part in own]):
            return written
        again = iter(self._written(skipped, decoder, retries - 1))
        return [
            window.with_added([(before, next(again).tokens) for before, _ in own])
            for window, own in zip(written, skips, strict=True)
        ]

    def _decoded(self, windows: Sequence[Window], decoder: TextDecoder) -> list[Window]:
        """A window that lacks words is also decoded in halves, and takes what fits better."""
        requests = list(map(self._request, windows))
        written: list[Window] = []
        for batch in batches(decoder, requests):
            written += map(self._best, windows[batch], decoder.write(requests[batch]))
        for at, window in enumerate(written):
            if window.lacks_words():
                halves = self._decoded([h for h in window.halves() if len(h.heard)], decoder)
                again = window.aligned([token for half in halves for token in half.tokens])
                written[at] = max(window, again, key=lambda each: each.score)
        return written

    def _request(self, window: Window) -> WritingRequest:
        by_bytes = self.orthography.code in _BY_BYTES
        rate = TOKENS_PER_LETTER_BY_BYTES if by_bytes else TOKENS_PER_LETTER
        return WritingRequest(
            window.speech(),
            max_tokens=SPARE_TOKENS + int(rate * len(window.heard)),
            prompt=self.prompt,
            beam=int(self.tuning.decoder_beam),
        )

    def _best(self, window: Window, text: WrittenText) -> Window:
        """Return the window with that text of the beam which suits decoder and letters best."""

        def weighed(each: WrittenText) -> tuple[float, Window]:
            aligned = window.aligned(split_tokens(each.words, self.orthography, each.complete))
            return sum(w.logprob for w in each.words) + LETTER_WEIGHT * aligned.score, aligned

        _, best = max(map(weighed, (text, *text.alternatives)), key=lambda pair: pair[0])
        return window.aligned([]) if best.is_invented() else best

    def _escalated(
        self, windows: Sequence[Window], decoder: TextDecoder, tally: Tally
    ) -> list[Window]:
        is_doubtful = list(map(self._is_doubtful, windows))
        doubtful = [window for window, chosen in zip(windows, is_doubtful, strict=True) if chosen]
        offered, seconds = (sum(window.seconds for window in own) for own in (windows, doubtful))
        tally.add("escalation", seconds=seconds, offered_seconds=offered)
        again = iter(self._written(doubtful, decoder))
        return [
            next(again) if chosen else window
            for window, chosen in zip(windows, is_doubtful, strict=True)
        ]

    def _is_doubtful(self, window: Window) -> bool:
        given = self.escalate_threshold
        errors = (1 - window.confidences()).sum() / window.seconds
        return not window.tokens or errors > (ESCALATE_THRESHOLD if given is None else given)

    def _with_hotwords(self, window: Window) -> Window:
        if not self.hotwords:
            return window
        return window.aligned(self.hotwords.apply(window.tokens, window.places, window.logprobs))

    def _transcript(self, windows: Sequence[Window]) -> Transcript:
        written: list[Word] = []
        spoken: list[Word] = []
        for window in windows:
            confidences = window.confidences().round(3).tolist()
            for token, place, sure in zip(window.tokens, window.places, confidences, strict=True):
                start, end = (
                    round((window.frames.start + frame) * FRAME_SECONDS, 3)
                    for frame in (place.first, place.stop)
                )
                written.append(Word(self.orthography.typeset(token.text), start, end, sure))
                spoken += _spoken(written[-1], self.orthography.said(token.text) or (token.text,))
        return Transcript(
            text=" ".join(word.word for word in spoken),
            words=tuple(spoken),
            written=self.orthography.joined(word.word for word in written),
            written_words=tuple(written),
            confidence=round(fmean([word.confidence for word in spoken] or [0]), 3),
        )

    def _closed(self, transcript: Transcript) -> Transcript:
        """Return a whole utterance with a full stop at its end, if it has no mark there."""
        if not (words := transcript.written_words) or marks_of(words[-1].word)[1]:
            return transcript
        words = *words[:-1], replace(words[-1], word=words[-1].word + self.orthography.full_stop)
        written = self.orthography.joined(word.word for word in words)
        return replace(transcript, written=written, written_words=words)


def _spoken(token: Word, words: Sequence[str]) -> Iterator[Word]:
    """Share a token's time among its words, by their lengths."""
    shares = np.cumsum([0, *map(len, words)]) / sum(map(len, words))
    times = (token.start + shares * (token.end - token.start)).round(3).tolist()
    for word, (start, end) in zip(words, pairwise(times), strict=True):
        yield replace(token, word=word, start=start, end=end)
