"""Scoring word sequences with pass 2's models: the head and the n-grams."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD
from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.languages import guess
from lvcsr.lm.model import END
from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.search.decoder import Decoder
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.network import LN10, sentence_network, with_right_contexts
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from lvcsr.writing.disputes import Candidate
from lvcsr.writing.drafts import Draft, Words

UNKNOWN_LOG10 = -7.0  # of a word that the language model lacks
COMMON_LOG10 = -4.5  # of a word that a user's list must not claim
VERY_COMMON_LOG10 = -3.55  # of a word that is hardly ever a name
LONGEST_PIECE = 16  # letters
REDUCED_BELOW = 0.06  # seconds a phone, under which speech may have lost phones
REDUCTION = 0.1  # the probability of a pronunciation that lacks a phone
ALIGNING = SearchSettings(lm_weight=5, beam=1000, max_tokens=400)


class HybridRescorer:
    """Scores candidates in the place of some of pass 2's words."""

    def __init__(
        self,
        language_model: NgramLanguageModel,
        orthography: Orthography,
        spell: Callable[[str], tuple[str, ...]] = lambda word: (),
    ) -> None:
        """`spell` gives a new word's units, for a head over letters."""
        self._spell = spell
        self._decoder, self._orthography = language_model.decoder, orthography
        self._ngrams, self._ids = language_model.scorer, language_model.ids
        self._pronunciations = lru_cache(5000)(self._find_pronunciations)

    def score(self, draft: Draft, span: range, candidates: Sequence[Candidate]) -> None:
        """Set the candidates' `language`, `unknown`, `acoustic`, `times` and `phone_seconds`.

        Each is aligned together with one agreed word on either side, over the same frames.
        """
        words, seconds = draft.words, self._decoder.frame_seconds
        before, after = words[max(0, span.start - 2) : span.start], words[span.stop : span.stop + 2]
        first = round(before[-1].start / seconds) if before else draft.frames.start
        stop = round(after[0].end / seconds) if after else draft.frames.stop
        scorer = draft.decodable.acoustics.scorer(draft.decodable.bottleneck[first:stop])
        left, right = (tuple(word.word for word in each) for each in (before, after))
        ending = (END,) * (span.stop + 2 > len(words))
        aligned: dict[Words, tuple[float | None, np.ndarray, float]] = {}
        for candidate in candidates:
            own = candidate.words
            if own not in aligned:
                aligned[own] = self._aligned(
                    scorer, left[-1:] + own + right[:1], not candidate.rank
                )
            candidate.acoustic, times, candidate.phone_seconds = aligned[own]
            candidate.times = list(zip(*(first * seconds + times).round(3).tolist(), strict=True))
            candidate.language = self._language_score(left, own + right + ending)
            candidate.unknown = sum(not self._is_known(word) for word in own)

    def sentence_end_odds(self, before: Words, after: Words) -> float:
        """Return the n-grams' log-odds that a sentence ends between these words."""
        apart = self._language_score(before[-2:], (END,)) + self._language_score((), after[:2])
        return apart - self._language_score(before[-2:], after[:2])

    def is_common(self, word: str) -> bool:
        return self._language_score(("", ""), (word,)) > LN10 * COMMON_LOG10

    def is_very_common(self, word: str) -> bool:
        return self._language_score(("", ""), (word,)) > LN10 * VERY_COMMON_LOG10

    def _aligned(
        self, scorer: Scorer, words: Words, may_be_reduced: bool
    ) -> tuple[float | None, np.ndarray, float]:
        """Return the score, the (2, words) starts and ends, and the mean length of a phone.

        Fast speech drops phones, for which the head must not blame the decoder.
        """
        score, times = self._search(scorer, *self._pronounced(words))
        phones = sum(len(self._pronunciations(word)[0].phones) for word in words)
        length = 0.0 if score is None else float(np.diff(times, axis=0).sum()) / max(phones, 1)
        if may_be_reduced and words and length < REDUCED_BELOW:
            other, other_times = self._search(scorer, *self._pronounced(words, reduced=True))
            if other is not None and (score is None or other > score):
                score, times = other, other_times
        return score, times, length

    def _search(
        self, scorer: Scorer, decoder: Decoder, ids: Sequence[int]
    ) -> tuple[float | None, np.ndarray]:
        network = with_right_contexts(sentence_network(ids).pronounced(decoder.tree), decoder.tree)
        result = decoder.search(scorer, network, ALIGNING)
        if not result.complete:
            return None, np.zeros((2, 0))
        lattice, arcs = result.lattice, result.word_arcs
        return result.score, lattice.time[[lattice.source[arcs], lattice.target[arcs]]]

    def _language_score(self, history: Words, words: Words) -> float:
        state, total = self._ngrams.start(), 0.0
        for word in history:
            _, state = self._ngrams.advance(state, word)
        for word in words:
            logprob, state = self._ngrams.advance(state, word)
            known = word == END or self._ngrams.knows(word)
            total += max(logprob, UNKNOWN_LOG10) if known else UNKNOWN_LOG10
        return LN10 * total

    def _is_known(self, word: str) -> bool:
        starts, number = self._decoder.tree.word_starts, self._ids.get(word)
        return number is not None and starts[number + 1] > starts[number]

    def _pronounced(self, words: Words, reduced: bool = False) -> tuple[Decoder, list[int]]:
        """Return a decoder that has all these words, and their ids. New words get a small one."""
        if not reduced and all(map(self._is_known, words)):
            return self._decoder, [self._ids[word] for word in words]
        names, topology = list(dict.fromkeys(words)), self._decoder.topology
        lexicon = {word: self._pronunciations(word) for word in names}
        if reduced:
            lexicon = {word: own + _reductions(own[0]) for word, own in lexicon.items()}
        tree, large = build_tree(names, lexicon, topology), self._decoder
        small = Decoder(names, tree, topology, large.transitions, large.frame_seconds)
        return small, [names.index(word) for word in words]

    def _find_pronunciations(self, word: str) -> list[Pronunciation]:
        """A new word is said as known ones in a row, where its rules are slow to load."""
        if self._is_known(word):
            return list(map(Pronunciation, self._listed(word)))
        if letters := self._spell(word):
            return [Pronunciation(letters)]
        if self._orthography.irregular and (pieces := self._known_pieces(word.replace("'", ""))):
            phones = [phone for piece in pieces for phone in self._listed(piece)[0]]
            return [Pronunciation(tuple(phone for phone, _ in groupby(phones))[:MAX_UNITS_IN_WORD])]
        units = set(self._decoder.topology.units)
        guessed = guess([word], self._orthography.language).get(word, ())
        sayable = [
            Pronunciation(each.phones[:MAX_UNITS_IN_WORD])
            for each in guessed
            if set(each.phones) <= units
        ]
        return sayable[:3] or [Pronunciation((GARBAGE,) * min(1 + len(word) // 3, 10))]

    def _listed(self, word: str) -> list[tuple[str, ...]]:
        tree, units = self._decoder.tree, self._decoder.topology.units
        own = tree.by_word[slice(*tree.word_starts[self._ids[word] :][:2])]
        spans = (tree.units[slice(*tree.unit_starts[each : each + 2])] for each in own)
        return list(dict.fromkeys(tuple(units[unit] for unit in span) for span in spans))

    def _known_pieces(self, word: str) -> list[str]:
        """Return the fewest known words that spell it. Each letter left out counts as two."""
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


def _reductions(pronunciation: Pronunciation) -> list[Pronunciation]:
    phones = pronunciation.phones
    shorter = dict.fromkeys(phones[:at] + phones[at + 1 :] for at in range(len(phones)))
    return [Pronunciation(each, probability=REDUCTION) for each in shorter if each]
