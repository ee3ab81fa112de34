"""Pass 3 of one group: decode freely, find the disputes with pass 2, and settle each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderAcoustics, EncoderDecodable
from lvcsr.lattice.lattice import Lattice
from lvcsr.lattice.paths import best_sentences, excerpt
from lvcsr.pretrained.whisper.decoding import Hypothesis, decode
from lvcsr.pretrained.whisper.encoder import MAX_FRAMES
from lvcsr.pretrained.whisper.log_mel import HOP
from lvcsr.pretrained.whisper.network import DecoderNetwork
from lvcsr.pretrained.whisper.tail import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary
from lvcsr.recording.grouping import even_shares
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.transcript import Transcript, Word
from lvcsr.writing.assembly import assemble
from lvcsr.writing.disputes import Candidate, Dispute, Words, find_disputes, rivals, writings
from lvcsr.writing.evidence import Judge, ask, questions
from lvcsr.writing.tokens import Token, split_tokens

MEMORY_BYTES = 100_000_000  # of cross-attention's keys and values, for the texts stepped together
STRAND_SECONDS = 150  # at most: a strand starts with no text, but several are cheaper than one


@dataclass
class Draft:
    """One utterance on its way through the pass."""

    decodable: EncoderDecodable
    words: Sequence[Word]  # of pass 2, without fillers
    lattice: Lattice | None  # of the whole utterance
    frames: range | None = None  # of 10 ms, if it is only a part of that
    previous: str = ""  # the text that was written before it
    tokens: list[Token] = field(default_factory=list)
    disputes: list[Dispute] = field(default_factory=list)
    spoken: Sequence[Word] = ()  # the result, as words
    written: Sequence[Word] = ()  # and as tokens


class ThirdPass:
    def __init__(
        self,
        acoustics: EncoderAcoustics,
        language_model: NgramLanguageModel,
        spellings: Mapping[Words, str],
    ) -> None:
        """`spellings` are the user's hotwords, by the words that are said for them."""
        self._acoustics, self._spellings = acoustics, spellings
        self._language, self._tuning = acoustics.folder.language, acoustics.tuning
        self._vocabulary = Vocabulary(acoustics.encoder.checkpoint, acoustics.folder)
        self._network = DecoderNetwork(acoustics.encoder, self._vocabulary)
        self._tail = Tail(acoustics.encoder, self._network)
        self._judge = Judge(language_model, self._language)

    def write(
        self, group: Sequence[tuple[EncoderDecodable, Transcript, Lattice]], consecutive: bool
    ) -> list[Transcript]:
        """From each utterance with pass 2's transcript and lattice, both without fillers.

        Of `consecutive` ones, each is read after the text of those before it.
        """
        windows = [list(self._windows(Draft(d, said.words, lattice))) for d, said, lattice in group]
        if consecutive:
            drafts = [draft for own in windows for draft in own]
            frames = np.array([len(each.frames or each.decodable.bottleneck) for each in drafts])
            shares = even_shares((frames * self._acoustics.frame_seconds).tolist(), STRAND_SECONDS)
            self.write_strands([drafts[share] for share in shares])
        else:
            self.write_strands(windows)
        written = []
        for (_, transcript, _), own in zip(group, windows, strict=True):
            words = [word for draft in own for word in draft.spoken]
            tokens = [token for draft in own for token in draft.written]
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

    def write_strands(self, strands: Sequence[Sequence[Draft]]) -> None:
        """A strand's drafts follow one another, so they take turns. Strands step together."""
        settings = self._tuning, self._spellings, self._language
        for turn in range(max(map(len, strands))):
            active = [strand for strand in strands if turn < len(strand)]
            for strand in active:
                before = (token.word for draft in strand[:turn] for token in draft.written)
                strand[turn].previous = " ".join(before)
            self._gather_evidence(drafts := [strand[turn] for strand in active])
            for each in drafts:
                each.spoken, each.written = assemble(
                    each.words, each.tokens, each.disputes, *settings
                )

    def _gather_evidence(self, drafts: Sequence[Draft]) -> None:
        """Fill in their tokens and disputes. Where pass 2 heard nothing, nothing is written."""
        for batch in self._batches([draft for draft in drafts if draft.words]):
            hypotheses = []
            for draft in batch:
                memory = self._tail.memory(draft.decodable.encoded)
                words = [word.word for word in draft.words]
                limits = self._vocabulary, self._network.longest
                hypotheses.append(Hypothesis(memory, words, *limits, draft.previous))
            decode(self._network, hypotheses)
            asked = []
            for draft, hypothesis in zip(batch, hypotheses, strict=True):
                self._find_candidates(draft, hypothesis)
                for dispute in draft.disputes:
                    self._judge.score(draft.decodable, draft.frames, draft.words, dispute)
                    asked += questions(hypothesis, draft.tokens, dispute, self._vocabulary)
            ask(self._network, self._vocabulary, asked)

    def _windows(self, draft: Draft) -> Iterator[Draft]:
        """The decoder reads 30 s at most. More is cut in its middle third, at the longest pause."""
        whole, words = draft.decodable, draft.words
        frames = draft.frames or range(len(whole.bottleneck))
        if len(frames) <= 2 * MAX_FRAMES or not words:
            if draft.frames and words:
                samples = whole.samples[frames.start * HOP : frames.stop * HOP]
                draft.decodable = replace(whole, encoded=self._acoustics.encoder(samples)[-1])
            yield draft
            return
        at, cut = _best_pause(words, frames, self._acoustics.frame_seconds)
        yield from self._windows(replace(draft, words=words[:at], frames=range(frames.start, cut)))
        yield from self._windows(replace(draft, words=words[at:], frames=range(cut, frames.stop)))

    def _batches(self, drafts: Sequence[Draft]) -> Iterator[list[Draft]]:
        most = MEMORY_BYTES // (8 * self._network.layers * self._acoustics.encoder.width)  # frames
        batch: list[Draft] = []
        for draft in drafts:
            if batch and sum(len(each.decodable.encoded) for each in (*batch, draft)) > most:
                yield batch
                batch = []
            batch.append(draft)
        yield from [batch] if batch else []

    def _find_candidates(self, draft: Draft, hypothesis: Hypothesis) -> None:
        vocabulary = self._vocabulary
        text = slice(hypothesis.first, -1 if hypothesis.tokens[-1] == vocabulary.end else None)
        draft.tokens = split_tokens(
            hypothesis.tokens[text], hypothesis.logprobs[text], vocabulary, self._language
        )
        draft.disputes = find_disputes(draft.tokens, draft.words)
        for dispute in draft.disputes:
            others = self._rivals(draft, dispute.words)
            own = Candidate([draft.tokens[at] for at in dispute.tokens], rank=0)
            dispute.candidates = [own]
            for rank, words in enumerate(others, 1):
                ways = writings(
                    words, draft.tokens, dispute.tokens, self._spellings, self._language
                )
                dispute.candidates += [Candidate(each, rank) for each in ways if words != own.words]
            for candidate in dispute.candidates if self._spellings else ():
                candidate.hotwords = self._count_hotwords(draft, dispute, candidate.words)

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
