"""Pass 3 of one group: decode freely, find the disputes with pass 2, and settle each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics, EncoderDecodable
from lvcsr.lattice.lattice import Lattice
from lvcsr.lattice.paths import best_sentences, excerpt
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.pretrained.interface import ScoringDecoder, TextDecoder, WritingRequest, WrittenText
from lvcsr.recording.grouping import even_shares
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.transcript import Transcript, Word
from lvcsr.writing.assembly import assemble
from lvcsr.writing.disputes import Candidate, Dispute, Words, find_disputes, rivals, writings
from lvcsr.writing.evidence import HybridRescorer, make_requests
from lvcsr.writing.tokens import Token, split_tokens

CHAIN_SECONDS = 150  # at most: a chain starts with no text, but several are cheaper than one


@dataclass(frozen=True)
class Draft:
    """What the first two passes made of an utterance, or of a part of one."""

    decodable: EncoderDecodable
    words: Sequence[Word]  # without fillers
    lattice: Lattice | None  # of the whole utterance
    frames: range | None = None  # of 10 ms, if it is only a part of that


class Outcome(NamedTuple):
    """What pass 3 made of a draft, with the evidence."""

    heard: Sequence[Word]  # pass 2's words
    tokens: Sequence[Token]  # the decoder's own text
    disputes: Sequence[Dispute]
    spoken: Sequence[Word]  # the result, as words
    written: Sequence[Word]  # and as tokens


class ThirdPass:
    def __init__(
        self,
        acoustics: EncoderAcoustics,
        language_model: NgramLanguageModel,
        spellings: Mapping[Words, str],
        *,
        decoder: TextDecoder | None = None,
    ) -> None:
        """`spellings` are the user's hotwords, by the words that are said for them.

        The text is written by `decoder`, or else by the one that came with the head's encoder.
        """
        self._acoustics, self._spellings, self._tuning = acoustics, spellings, acoustics.tuning
        language = acoustics.folder.language
        self._orthography = orthography(language)
        self._decoder = decoder or acoustics.encoder.own_decoder(language, acoustics.folder)
        self._rescorer = HybridRescorer(language_model, language)

    def write(
        self, transcripts: Sequence[Transcript], drafts: Sequence[Draft], consecutive: bool
    ) -> list[Transcript]:
        """Return pass 2's transcripts with the words and the written text of this pass."""
        written = []
        for transcript, own in zip(transcripts, self.outcomes(drafts, consecutive), strict=True):
            words = [word for outcome in own for word in outcome.spoken]
            tokens = [token for outcome in own for token in outcome.written]
            written.append(
                replace(
                    transcript,
                    text=" ".join(word.word for word in words),
                    words=tuple(words),
                    written=" ".join(token.word for token in tokens),
                    written_words=tuple(tokens),
                    confidence=round(float(np.mean([w.confidence for w in words] or [0])), 3),
                )
            )
        return written

    def outcomes(self, drafts: Sequence[Draft], consecutive: bool) -> list[list[Outcome]]:
        """Return, for each draft, the outcome of each window that the decoder read.

        Of `consecutive` drafts, each is read after the text of those before it.
        """
        windows = chains = [list(self._windows(draft)) for draft in drafts]
        if consecutive:
            every = [window for own in windows for window in own]
            frames = np.array([len(each.frames or each.decodable.bottleneck) for each in every])
            shares = even_shares((frames * self._acoustics.frame_seconds).tolist(), CHAIN_SECONDS)
            chains = [every[share] for share in shares]
        outcomes = (outcome for chain in self._write_chains(chains) for outcome in chain)
        return [[next(outcomes) for _ in own] for own in windows]

    def _write_chains(self, chains: Sequence[Sequence[Draft]]) -> list[list[Outcome]]:
        """Decode each chain's windows in order, and batch across chains."""
        done: list[list[Outcome]] = [[] for _ in chains]
        for turn in range(max(map(len, chains))):
            waiting = []
            for chain, own in zip(chains, done, strict=True):
                if turn < len(chain) and chain[turn].words:
                    previous = " ".join(token.word for each in own for token in each.written)
                    waiting.append((chain[turn], self._request(chain[turn], previous), own))
                elif turn < len(chain):  # where pass 2 heard nothing, nothing is written
                    own.append(Outcome((), (), (), (), ()))
            while waiting:
                size = self._decoder.batch_size([request for _, request, _ in waiting])
                drafts, requests, owners = zip(*waiting[:size], strict=True)
                for own, outcome in zip(owners, self._write_batch(drafts, requests), strict=True):
                    own.append(outcome)
                waiting = waiting[size:]
        return done

    def _request(self, draft: Draft, previous: str) -> WritingRequest:
        words = [word.word for word in draft.words]
        return WritingRequest(draft.decodable.speech_between(draft.frames), words, previous)

    def _write_batch(
        self, drafts: Sequence[Draft], requests: Sequence[WritingRequest]
    ) -> list[Outcome]:
        texts = self._decoder.write(requests)
        compared = list(map(self._compare, drafts, texts))
        if isinstance(self._decoder, ScoringDecoder):
            asked = [
                pair
                for text, (tokens, disputes) in zip(texts, compared, strict=True)
                for each in disputes
                for pair in zip(each.candidates, make_requests(text, tokens, each), strict=True)
            ]
            scores = self._decoder.score([request for _, request in asked])
            for (candidate, _), score in zip(asked, scores, strict=True):
                candidate.decoder = score
        outcomes = []
        for draft, (tokens, disputes) in zip(drafts, compared, strict=True):
            spoken, written = assemble(
                draft.words, tokens, disputes, self._tuning, self._spellings, self._orthography
            )
            outcomes.append(Outcome(draft.words, tokens, disputes, spoken, written))
        return outcomes

    def _windows(self, draft: Draft) -> Iterator[Draft]:
        """Cut what is too long for the decoder in its middle third, at the longest pause."""
        words, seconds = draft.words, self._acoustics.frame_seconds
        frames = draft.frames or range(len(draft.decodable.bottleneck))
        if len(frames) <= round(self._decoder.longest_seconds / seconds) or not words:
            yield draft
            return
        at, cut = _best_pause(words, frames, seconds)
        yield from self._windows(replace(draft, words=words[:at], frames=range(frames.start, cut)))
        yield from self._windows(replace(draft, words=words[at:], frames=range(cut, frames.stop)))

    def _compare(self, draft: Draft, text: WrittenText) -> tuple[list[Token], list[Dispute]]:
        """Return the text's tokens, and its disputes with their candidates, scored by pass 2."""
        tokens = split_tokens(text.words, self._orthography)
        disputes = find_disputes(tokens, draft.words)
        for dispute in disputes:
            own = Candidate([tokens[at] for at in dispute.tokens], rank=0)
            dispute.candidates = [own]
            for rank, words in enumerate(self._rivals(draft, dispute.words), 1):
                ways = writings(words, tokens, dispute.tokens, self._spellings, self._orthography)
                dispute.candidates += [Candidate(each, rank) for each in ways if words != own.words]
            for candidate in dispute.candidates if self._spellings else ():
                candidate.hotwords = self._count_hotwords(draft, dispute, candidate.words)
            self._rescorer.score(draft.decodable, draft.frames, draft.words, dispute)
        return tokens, disputes

    def _rivals(self, draft: Draft, span: range) -> list[Words]:
        """From the lattice around the span alone: whole sentences would differ mostly elsewhere."""
        first, seconds = max(0, span.start - 1), self._acoustics.frame_seconds
        around, sentences = draft.words[first : span.stop + 1], []
        if draft.lattice and (count := int(self._tuning.rival_sentences)):
            frames = draft.frames or range(len(draft.decodable.bottleneck) + 1)
            start = around[0].start if span.start else frames.start * seconds
            end = around[-1].end if span.stop < len(draft.words) else frames.stop * seconds
            found = best_sentences(excerpt(draft.lattice, start, end), count)
            sentences = [tuple(draft.lattice.words[word] for word in each[0]) for each in found]
        return rivals(around, sentences, range(span.start - first, span.stop - first))

    def _count_hotwords(self, draft: Draft, dispute: Dispute, own: Words) -> int:
        """A phrase counts if any of its words is the candidate's."""
        longest, span = max(map(len, self._spellings)), dispute.words
        before = [word.word for word in draft.words[max(0, span.start - longest) : span.start]]
        words = (
            *before,
            *own,
            *(word.word for word in draft.words[span.stop : span.stop + longest]),
        )
        return sum(
            words[first:stop] in self._spellings
            for first in range(len(before) + len(own))
            for stop in range(max(first, len(before)) + 1, min(first + longest, len(words)) + 1)
        )


def _best_pause(words: Sequence[Word], frames: range, seconds: float) -> tuple[int, int]:
    """How many words come before the cut, and its frame."""
    edges = [round(time / seconds) for word in words for time in (word.start, word.end)]
    first, stop = np.array([frames.start, *edges, frames.stop]).reshape(-1, 2).T
    low, high = frames.start + len(frames) // 3, frames.stop - len(frames) // 3
    at = int((np.minimum(stop, high) - np.maximum(first, low)).argmax())  # or else the nearest
    return at, int(np.clip((max(first[at], low) + min(stop[at], high)) // 2, first[at], stop[at]))
