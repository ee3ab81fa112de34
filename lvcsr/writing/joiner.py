"""Joining one decoder with pass 2: it writes each window, and the disputes are settled."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.model.tuning import Tuning
from lvcsr.pretrained.interface import (
    ScoringDecoder,
    ScoringRequest,
    TextDecoder,
    WritingRequest,
    WrittenText,
    batches,
)
from lvcsr.writing.arbitration import Comparison, choose
from lvcsr.writing.assembly import assemble
from lvcsr.writing.candidates import own_versions, rivals, writings
from lvcsr.writing.disputes import Candidate, Dispute, as_heard, find_disputes
from lvcsr.writing.drafts import Draft
from lvcsr.writing.evidence import HybridRescorer
from lvcsr.writing.punctuation import punctuations
from lvcsr.writing.terms import Terms
from lvcsr.writing.tokens import TimedToken, Token, split_tokens

# What a decoder that cannot score is taken to think: the log-probability of each of its own
# tokens, and of a rival that changes one word. Each further word costs less.
UNSCORED_TOKEN, UNSCORED_CHANGE = -0.2, -5.0
HOPELESS = 22.0  # below the decoder's own score, a rival cannot win, and is not aligned
EDIT_MARGIN = 30.0  # of the head's scores, by which a changed count or sign must fit better


class Outcome(NamedTuple):
    """The joined text of a window, with the evidence that it came from."""

    comparison: Comparison
    text: list[TimedToken]


@dataclass(frozen=True, kw_only=True)
class Joiner:
    decoder: TextDecoder
    decoder_size: float  # as in `Comparison`
    rescorer: HybridRescorer
    terms: Terms
    tuning: Tuning
    orthography: Orthography
    fillers: Container[str]

    def join(self, drafts: Sequence[Draft], requests: Sequence[WritingRequest]) -> list[Outcome]:
        """Return the outcome of each draft, which is written as its request says."""
        outcomes = []
        for batch in batches(self.decoder, requests):
            texts = self.decoder.write(requests[batch])
            comparisons = list(map(self._compare, drafts[batch], texts))
            self._score_with_decoder(texts, comparisons)
            for draft, comparison in zip(drafts[batch], comparisons, strict=True):
                self._score_rivals(draft, comparison)
            outcomes += self._settle(texts, comparisons)
        return outcomes

    def _compare(self, draft: Draft, text: WrittenText) -> Comparison:
        """Find the disputes and their candidates, and align the decoder's own."""
        tokens = split_tokens(text.words, self.orthography, self.fillers)
        if not isinstance(self.decoder, ScoringDecoder):
            tokens = [each._replace(logprob=UNSCORED_TOKEN) for each in tokens]
        tokens = as_heard(tokens, draft.words, self.orthography.language)
        disputes = find_disputes(tokens, draft.words)
        heard = tuple(word.word for word in draft.words)
        for dispute in disputes:
            span = dispute.words
            dispute.is_faint = draft.is_faint(span)
            dispute.candidates = [own := self._own(draft, tokens, dispute)]
            for rank, words in enumerate(rivals(draft, span, int(self.tuning.rival_sentences)), 1):
                ways = writings(words, tokens, dispute, self.orthography)
                ways = list(map(self.terms.respelled, ways)) if self.terms else ways
                others = (
                    Candidate(way, rank) for way in (*ways, *self.terms.spliced(own.tokens, words))
                )
                dispute.candidates += [each for each in others if each.words != own.words]
            for each in dispute.candidates if self.terms else ():
                each.hotwords = self.terms.count(
                    heard[: span.start], each.words, heard[span.stop :]
                )
        return Comparison(draft.words, tokens, disputes, self.decoder_size)

    def _own(self, draft: Draft, tokens: Sequence[Token], dispute: Dispute) -> Candidate:
        """Return the version of the decoder's tokens that fits the audio best."""
        own = [tokens[at] for at in dispute.tokens]
        heard = tuple(draft.words[at].word for at in dispute.words)
        versions = [Candidate(each, rank=0) for each in own_versions(own, heard, self.orthography)]
        self.rescorer.score(draft, dispute.words, versions)

        def fit(version: Candidate) -> float:
            is_edited = [each.text for each in version.tokens] != [each.text for each in own]
            return -1e9 if version.acoustic is None else version.acoustic - EDIT_MARGIN * is_edited

        return max(versions, key=fit)

    def _score_with_decoder(
        self, texts: Sequence[WrittenText], comparisons: Sequence[Comparison]
    ) -> None:
        candidates, requests = [], []
        for text, comparison in zip(texts, comparisons, strict=True):
            for dispute in comparison.disputes:
                replaced, own = _written_span(comparison, dispute.tokens), dispute.candidates[0]
                for each in dispute.candidates:
                    changes = Levenshtein.distance(own.words, each.words)
                    each.decoder = UNSCORED_TOKEN * len(own.tokens) + UNSCORED_CHANGE * changes**0.5
                    words = self.terms.for_decoder(each.tokens, own.tokens) if each.rank else None
                    requests.append(ScoringRequest(text, replaced, words))
                candidates += dispute.candidates
        if isinstance(self.decoder, ScoringDecoder):
            for candidate, score in zip(candidates, self.decoder.score(requests), strict=True):
                candidate.decoder = score

    def _score_rivals(self, draft: Draft, comparison: Comparison) -> None:
        """Pass 2's best is always aligned, since it shows whether the decoder's own fits."""
        for dispute in comparison.disputes:
            own, *others = dispute.candidates
            least = own.decoder - HOPELESS
            others = [c for c in others if c.rank == 1 or c.hotwords or c.decoder > least]
            self.rescorer.score(draft, dispute.words, others)
            dispute.candidates = [own, *others]

    def _settle(
        self, texts: Sequence[WrittenText], comparisons: Sequence[Comparison]
    ) -> list[Outcome]:
        """Choose, and let the decoder go on from each correction to punctuate it."""
        settled, requests = [], []
        for text, comparison in zip(texts, comparisons, strict=True):
            disputes = comparison.disputes
            choices = [choose(comparison, each, self.tuning, self.orthography) for each in disputes]
            ways = [
                punctuations(comparison, *each, self.orthography)
                for each in zip(disputes, choices, strict=True)
            ]
            settled.append((comparison, choices, ways))
            for dispute, own in zip(disputes, ways, strict=True):
                around = range(max(0, dispute.tokens.start - 1), dispute.tokens.stop + 1)
                replaced = _written_span(comparison, around)
                requests += [ScoringRequest(text, replaced, w.texts) for w in own if len(own) > 1]
        scores = iter([0.0] * len(requests))
        if isinstance(self.decoder, ScoringDecoder):
            scores = iter(self.decoder.score(requests))
        outcomes = []
        for comparison, choices, ways in settled:
            best = [
                max(own, key=lambda _: next(scores)) if len(own) > 1 else own[0] for own in ways
            ]
            text_ = assemble(comparison, choices, best, self.tuning.written_calibration)
            outcomes.append(Outcome(comparison, text_))
        return outcomes


def _written_span(comparison: Comparison, span: range) -> range:
    """Return which of the decoder's written words some tokens hold."""
    parts = [each.parts for each in comparison.tokens]
    return range(sum(parts[: span.start]), sum(parts[: span.stop]))
