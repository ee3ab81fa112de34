"""Scoring the candidates of disputes: by the decoder, by the head, and by the n-grams."""

from collections.abc import Sequence
from itertools import groupby

from lvcsr.acoustic.encoder.acoustics import EncoderDecodable
from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import guess
from lvcsr.lexicon.phones import language_code
from lvcsr.lm.model import END
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.pretrained.interface import ScoringRequest, WrittenText
from lvcsr.search.decoder import Decoder
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.network import LN10, sentence_network, with_right_contexts
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from lvcsr.transcript import Word
from lvcsr.writing.disputes import Candidate, Dispute, Words
from lvcsr.writing.tokens import Token

UNKNOWN_LOG10 = -7.0  # of a word that the language model lacks
LONGEST_PIECE = 16  # letters
ALIGNING = SearchSettings(lm_weight=5, beam=1000, max_tokens=400)


def make_requests(
    text: WrittenText, tokens: Sequence[Token], dispute: Dispute
) -> list[ScoringRequest]:
    """Return what to ask the decoder about each of a dispute's candidates."""
    first = sum(each.parts for each in tokens[: dispute.tokens.start])
    replaced = range(first, first + sum(tokens[at].parts for at in dispute.tokens))
    return [
        ScoringRequest(text, replaced, [token.text for token in each.tokens] if each.rank else None)
        for each in dispute.candidates
    ]


class HybridRescorer:
    """Scores word sequences with pass 2's models, in the place of some of its words."""

    def __init__(self, language_model: NgramLanguageModel, language: str) -> None:
        self._decoder, self._language = language_model.decoder, language
        self._ngrams, self._ids = language_model.scorer, language_model.ids

    def score(
        self,
        decodable: EncoderDecodable,
        frames: range | None,
        words: Sequence[Word],
        dispute: Dispute,
    ) -> None:
        """Set the candidates' `language`, `unknown`, `acoustic` and `times`.

        Each is aligned together with one agreed word on either side, over the same frames.
        """
        span, seconds = dispute.words, self._decoder.frame_seconds
        before, after = words[max(0, span.start - 2) : span.start], words[span.stop : span.stop + 2]
        frames = frames or range(len(decodable.bottleneck))
        first = round(before[-1].start / seconds) if before else frames.start
        stop = round(after[0].end / seconds) if after else frames.stop
        scorer = decodable.acoustics.scorer(decodable.bottleneck[first:stop])
        left, right = (tuple(word.word for word in each) for each in (before, after))
        done: dict[Words, Candidate] = {}
        for candidate in dispute.candidates:
            own = candidate.words
            if same := done.get(own):
                vars(candidate).update(
                    {n: getattr(same, n) for n in ("language", "unknown", "acoustic", "times")}
                )
                continue
            done[own] = candidate
            ending = (END,) * (span.stop + 2 > len(words))
            candidate.language = self._language_score(left, own + right + ending)
            candidate.unknown = sum(not self._is_known(word) for word in own)
            decoder, ids = self._pronounced(left[-1:] + own + right[:1])
            network = with_right_contexts(
                sentence_network(ids).pronounced(decoder.tree), decoder.tree
            )
            result = decoder.search(scorer, network, ALIGNING)
            if result.complete:
                lattice, arcs = result.lattice, result.word_arcs
                candidate.acoustic = result.score
                times = first * seconds + lattice.time[[lattice.source[arcs], lattice.target[arcs]]]
                candidate.times = list(zip(*times.round(3).tolist(), strict=True))

    def _language_score(self, history: Words, words: Words) -> float:
        state, total = self._ngrams.start(), 0.0
        for place, word in enumerate(history + words):
            logprob, state = self._ngrams.advance(state, word)
            known = word == END or self._ngrams.knows(word)
            total += (max(logprob, UNKNOWN_LOG10) if known else UNKNOWN_LOG10) * (
                place >= len(history)
            )
        return LN10 * total

    def _is_known(self, word: str) -> bool:
        starts, number = self._decoder.tree.word_starts, self._ids.get(word)
        return number is not None and starts[number + 1] > starts[number]

    def _pronounced(self, words: Words) -> tuple[Decoder, list[int]]:
        """A decoder that has all these words, and their ids. New words get a small one."""
        if all(map(self._is_known, words)):
            return self._decoder, [self._ids[word] for word in words]
        names, topology = list(dict.fromkeys(words)), self._decoder.topology
        tree = build_tree(names, {word: self._pronunciations(word) for word in names}, topology)
        small = Decoder(
            names, tree, topology, self._decoder.transitions, self._decoder.frame_seconds
        )
        return small, [names.index(word) for word in words]

    def _pronunciations(self, word: str) -> list[Pronunciation]:
        """A new English word is said as known ones in a row: letter-to-sound is slow to load."""
        if self._is_known(word):
            return list(map(Pronunciation, self._listed(word)))
        is_english = language_code(self._language) == "en"
        if is_english and (pieces := self._known_pieces(word.replace("'", ""))):
            phones = [phone for piece in pieces for phone in self._listed(piece)[0]]
            return [Pronunciation(tuple(phone for phone, _ in groupby(phones))[:MAX_UNITS_IN_WORD])]
        units = set(self._decoder.topology.units)
        guessed = [each for found in guess([word], self._language).values() for each in found]
        sayable = [Pronunciation(each.phones) for each in guessed if set(each.phones) <= units]
        return sayable[:3] or [Pronunciation((GARBAGE,) * min(1 + len(word) // 3, 10))]

    def _listed(self, word: str) -> list[tuple[str, ...]]:
        tree, units = self._decoder.tree, self._decoder.topology.units
        own = tree.by_word[slice(*tree.word_starts[self._ids[word] :][:2])]
        spans = (tree.units[slice(*tree.unit_starts[each : each + 2])] for each in own)
        return list(dict.fromkeys(tuple(units[unit] for unit in span) for span in spans))

    def _known_pieces(self, word: str) -> list[str]:
        """The fewest that spell it; none if there are none. Each letter left out counts as two."""
        best: list[tuple[int, list[str]]] = [(0, [])]
        for stop in range(1, len(word) + 1):
            choices = [(best[-1][0] + 2, best[-1][1])]
            for first in range(max(0, stop - LONGEST_PIECE), stop - 1):
                piece = word[first:stop]
                # More sounds than letters mean that the letters are named, as in "tv".
                if self._is_known(piece) and len(self._listed(piece)[0]) <= len(piece):
                    choices.append((best[first][0] + 1, [*best[first][1], piece]))
            best.append(min(choices))
        pieces = best[-1][1]
        return pieces if sum(map(len, pieces)) >= 0.7 * len(word) else []
