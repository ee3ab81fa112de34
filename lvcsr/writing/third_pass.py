"""Pass 3 of a group of utterances, step by step."""

import math
from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from lvcsr.acoustic.encoder.acoustics import HeadAcoustics
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.learnt import Learnt
from lvcsr.pretrained.interface import TextDecoder, WritingRequest, batches, count_parameters
from lvcsr.recording.grouping import even_shares
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.transcript import Transcript, Word
from lvcsr.writing import seams
from lvcsr.writing.arbitration import Comparison
from lvcsr.writing.assembly import timed
from lvcsr.writing.drafts import Draft, Words
from lvcsr.writing.evidence import HybridRescorer
from lvcsr.writing.joiner import Joiner, Outcome
from lvcsr.writing.punctuation import has_lapsed, with_lost_stops, with_paired_quotes
from lvcsr.writing.stretches import (
    Stretch,
    doubtful_stretches,
    grafted,
    lost_stretches,
    unwritten_stretches,
)
from lvcsr.writing.terms import Terms, restyled
from lvcsr.writing.tokens import TimedToken

CHAIN_SECONDS = 75  # at most: a chain starts with no text, but several are cheaper than one
ESCALATE_THRESHOLD = 0.16  # expected errors a second, above which the larger decoder writes
STRETCH_CONTEXT = 30  # tokens of the text before a stretch, which the decoder reads
TOKENS_A_SECOND = 6  # at most, where pass 2 has no words to bound them
UNKNOWN_SIZE = 2.0  # of a decoder that does not declare one: people bring strong ones


class ThirdPass:
    """The text is written by `decoder`, or else by the one that came with the head's encoder.

    `spellings` has the user's hotwords as they were typed, by the words that are said for them.
    `larger_decoder` writes the sentences with over `escalate_threshold` expected errors a second.
    Both decoders read `prompt` before each window. `learnt` has the user's own ways of writing.
    """

    def __init__(
        self,
        acoustics: HeadAcoustics,
        language_model: NgramLanguageModel,
        spellings: Mapping[Words, str],
        *,
        decoder: TextDecoder | None = None,
        larger_decoder: TextDecoder | None = None,
        escalate_threshold: float | None = None,
        prompt: str = "",
        learnt: Learnt | None = None,
    ) -> None:
        folder, encoder = acoustics.folder, acoustics.encoder
        self._orthography, self._prompt = orthography(folder.language), prompt
        self._rescorer = HybridRescorer(language_model, self._orthography, acoustics.spell)
        learnt = learnt or Learnt()

        def is_common(word: str) -> bool:
            """Learnt n-grams make the user's terms common, but do not make them ordinary words."""
            is_learnt = (word,) in learnt.terms or (word,) in learnt.spellings
            return not is_learnt and self._rescorer.is_common(word)

        self._terms = Terms(spellings, self._orthography, is_common, learnt.mistakes)
        self._learnt = Terms(learnt.spellings, self._orthography, is_common)
        self._conventions = learnt.conventions
        self._threshold = ESCALATE_THRESHOLD if escalate_threshold is None else escalate_threshold

        def joiner(own: TextDecoder) -> Joiner:
            ratio = (own.parameters or 0) / count_parameters(encoder)
            return Joiner(
                decoder=own,
                decoder_size=math.log(ratio) if ratio else UNKNOWN_SIZE,
                rescorer=self._rescorer,
                terms=self._terms,
                tuning=acoustics.tuning,
                orthography=self._orthography,
                fillers=folder.fillers,
            )

        self._joiner = joiner(decoder or encoder.own_decoder(folder.language, folder))
        self._larger = joiner(larger_decoder) if larger_decoder else None

    def write(
        self,
        transcripts: Sequence[Transcript],
        drafts: Sequence[Draft],
        consecutive: bool,
        counts: MutableMapping[str, float],
    ) -> list[Transcript]:
        """Return pass 2's transcripts with the words and the written text of this pass.

        `consecutive` drafts follow one another in one recording. What was decoded again is added
        to `counts`, which must start each name at 0.
        """
        by_draft = self.windows(drafts)
        outcomes = self.outcomes(by_draft, consecutive)
        return self.finished(transcripts, by_draft, outcomes, consecutive, counts)

    def windows(self, drafts: Sequence[Draft]) -> list[list[Draft]]:
        """Return each draft in parts that the decoders can read."""
        longest = min(each.decoder.longest_seconds for each in (self._joiner, self._larger) if each)
        return [list(draft.windows(longest)) for draft in drafts]

    def outcomes(self, windows: Sequence[Sequence[Draft]], consecutive: bool) -> list[Outcome]:
        """Return the first joined text of each of the `windows`, in one list.

        The decoder reads a window after the text of those before it in its chain. So each chain's
        windows are decoded in order, and batched across chains.
        """
        chains = windows
        if consecutive:
            every = [window for own in windows for window in own]
            shares = even_shares([each.end - each.start for each in every], CHAIN_SECONDS)
            chains = [every[share] for share in shares]
        done: list[list[Outcome]] = [[] for _ in chains]
        for turn in range(max(map(len, chains))):
            active = [
                (chain[turn], own)
                for chain, own in zip(chains, done, strict=True)
                if turn < len(chain)
            ]
            spoken = [(window, own) for window, own in active if window.words]
            requests = [self._request(window, self._text_before(own)) for window, own in spoken]
            found = iter(self._joiner.join([window for window, _ in spoken], requests))
            for window, own in active:  # where pass 2 heard nothing, nothing is written
                own.append(next(found) if window.words else Outcome(Comparison((), (), ()), []))
        return [outcome for own in done for outcome in own]

    def finished(
        self,
        transcripts: Sequence[Transcript],
        by_draft: Sequence[Sequence[Draft]],
        outcomes: Sequence[Outcome],
        consecutive: bool,
        counts: MutableMapping[str, float],
    ) -> list[Transcript]:
        """Decode again what the first `outcomes` got wrong, and join each draft's windows."""
        windows, outcomes = [window for own in by_draft for window in own], list(outcomes)
        texts = self._with_marks_back(windows, outcomes)
        lost = [
            [*lost_stretches(window, outcome.comparison), *unwritten_stretches(window, text)]
            for window, outcome, text in zip(windows, outcomes, texts, strict=True)
        ]
        counts["pass3.seconds_decoded_again"] += _seconds(lost)
        texts = self._rewritten(self._joiner, texts, lost)
        if self._larger:
            pairs = zip(windows, texts, strict=True)
            doubtful = [list(doubtful_stretches(*each, self._threshold)) for each in pairs]
            counts["escalation.seconds"] += _seconds(doubtful)
            counts["escalation.offered_seconds"] += sum(each.end - each.start for each in windows)
            texts = self._rewritten(self._larger, texts, doubtful)
        is_common = self._rescorer.is_very_common
        texts = [with_lost_stops(each, is_common, self._orthography) for each in texts]
        sides = iter(map(seams.Side, windows, texts))
        by_utterance = [[next(sides) for _ in own] for own in by_draft]
        series = [sum(by_utterance, [])] if consecutive else by_utterance
        counts["pass3.borders_decoded"] += self._mend_borders(series)
        for own in series:
            seams.capitalize_sentences(own, self._orthography)
        is_whole = not consecutive or len(by_draft) == 1
        return [
            self._transcript(transcript, [token for side in own for token in side.text], is_whole)
            for transcript, own in zip(transcripts, by_utterance, strict=True)
        ]

    def _text_before(self, outcomes: Sequence[Outcome]) -> str:
        """The decoder imitates this text, so one whose punctuation has lapsed is left out."""
        kept = (each.text for each in outcomes[-4:] if not has_lapsed(each.comparison.tokens))
        return _joined(token for text in kept for token in text)

    def _request(self, draft: Draft, previous: str) -> WritingRequest:
        speech, words = draft.decodable.speech_between(draft.part), [w.word for w in draft.words]
        beam = int(self._joiner.tuning.decoder_beam)
        most = None if words else 4 + round(TOKENS_A_SECOND * (draft.end - draft.start))
        return WritingRequest(
            speech, words, previous, max_tokens=most, prompt=self._prompt, beam=beam
        )

    def _with_marks_back(
        self, windows: Sequence[Draft], outcomes: list[Outcome]
    ) -> list[list[TimedToken]]:
        """Write the windows whose punctuation lapsed again, after a text that has some."""
        example = self._orthography.example
        lapsed = [at for at, each in enumerate(outcomes) if has_lapsed(each.comparison.tokens)]
        drafts = [windows[at] for at in lapsed if example]
        again = self._joiner.join(drafts, [self._request(draft, example) for draft in drafts])
        for at, outcome in zip(lapsed, again, strict=False):
            is_as_near = outcome.comparison.agreement >= outcomes[at].comparison.agreement - 0.5
            if is_as_near and not has_lapsed(outcome.comparison.tokens):
                outcomes[at] = outcome
        return [outcome.text for outcome in outcomes]

    def _rewritten(
        self,
        joiner: Joiner,
        texts: Sequence[list[TimedToken]],
        stretches: Sequence[Sequence[Stretch]],
    ) -> list[list[TimedToken]]:
        """Return the windows' texts, with each of their stretches decoded alone and put in."""
        texts = list(texts)
        places = [(at, each) for at, own in enumerate(stretches) for each in own]
        requests = []
        for at, stretch in places:
            before = [token for token in texts[at] if token.end <= stretch.draft.start + 0.05]
            # With no draft to hold it, the decoder would copy the text before.
            before = before[-STRETCH_CONTEXT:] if stretch.draft.words else []
            requests.append(self._request(stretch.draft, _joined(before)))
        outcomes = joiner.join([stretch.draft for _, stretch in places], requests)
        is_common = self._rescorer.is_common
        for (at, stretch), outcome in zip(places, outcomes, strict=True):
            texts[at] = grafted(texts[at], outcome.text, stretch, self._orthography, is_common)
        return texts

    def _mend_borders(self, series: Sequence[Sequence[seams.Side]]) -> int:
        """Return how many borders were decoded. Their sides' texts are changed in place."""
        borders = [pair for sides in series for pair in pairwise(sides)]
        borders = [pair for pair in borders if seams.is_doubtful(*pair, self._rescorer)]
        requests, decoder = [seams.request_across(*pair) for pair in borders], self._joiner.decoder
        for batch in batches(decoder, requests):
            for (left, right), text in zip(
                borders[batch], decoder.write(requests[batch]), strict=True
            ):
                seams.mend(left, right, text, self._orthography)
        return len(borders)

    def _transcript(self, heard: Transcript, text: list[TimedToken], is_whole: bool) -> Transcript:
        """A text that `is_whole` ends a sentence, whatever the decoder made of it."""
        tokens = with_paired_quotes([each.token for each in text])
        tokens = self._terms.respelled(self._learnt.respelled(tokens, across_commas=False))
        tokens = restyled(tokens, self._conventions)
        if tokens and is_whole and not tokens[-1].ends_sentence:
            tokens[-1] = tokens[-1].with_mark(self._orthography.full_stop)
        text = timed(tokens, [word for each in text for word in each.words])
        words = tuple(word for each in text for word in each.words)
        written = tuple(
            Word(
                self._orthography.typeset(each.token.text),
                each.start,
                each.end,
                min(word.confidence for word in each.words),
            )
            for each in text
        )
        return replace(
            heard,
            text=" ".join(word.word for word in words),
            words=words,
            written=self._orthography.joined(token.word for token in written),
            written_words=written,
            confidence=round(fmean([word.confidence for word in words] or [0]), 3),
        )


def _joined(text: Iterable[TimedToken]) -> str:
    return " ".join(each.token.text for each in text)


def _seconds(stretches: Iterable[Iterable[Stretch]]) -> float:
    return sum(each.draft.end - each.draft.start for own in stretches for each in own)
