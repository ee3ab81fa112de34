"""Recognizing the names of a book: amid any speech, or where a grammar has `<names>`.

A name's words share its time evenly. Further names in one utterance are returned if they are
clearly there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.interface import Acoustics, Decodable
from lvcsr.grammar.language_model import GrammarModel
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.lexicon.entries import Lexicon
from lvcsr.model.tuning import Tuning
from lvcsr.names.matching import FURTHER_NAME, Match, Matcher, said
from lvcsr.names.templates import Listener, taught_names
from lvcsr.options import Options
from lvcsr.passes import Passes, Tally
from lvcsr.search.decoder import SearchResult
from lvcsr.search.language_models.phones import PhoneLoop
from lvcsr.transcript import Alternative, Transcript, Word
from lvcsr.verifying.verifier import Verifier

REACH_FRAMES = 20  # between a name's edge in a lattice and that of its match
IN_SENTENCE = 4.0  # the log-odds that a name gains from a grammar's other words around it


@dataclass(frozen=True, kw_only=True)
class _WithBook(Passes):
    listener: Listener
    matcher: Matcher

    @property
    def least_odds(self) -> float:
        return Tuning.rejection_threshold - self.tuning.rejection_threshold


class NameSpotting(_WithBook):
    """No search is needed: every take is warped against every stretch of the utterance."""

    def transcribe(
        self, group: Sequence[np.ndarray], consecutive: bool = False
    ) -> list[Transcript]:
        tally = Tally()
        with tally.timing("names"):
            transcripts = [self.rejected_if_unsure(self._names_in(samples)) for samples in group]
        return [replace(transcripts[0], statistics=dict(tally)), *transcripts[1:]]

    def _names_in(self, samples: np.ndarray) -> Transcript:
        if (heard := self.listener.encode(samples)).silent:
            return Transcript(text="", rejected=True)
        candidates = self.matcher.candidates(self.listener.vectors(heard), FURTHER_NAME)
        chosen, words = said(candidates, self.least_odds), []
        for match in chosen:
            start, end = self.acoustics.frame_seconds * np.array([match.first, match.end])
            sure = round(1 / (1 + math.exp(-min(max(match.odds, -7), 7))), 3)
            words += _split(Word(self._typed(match).lower(), start, end, sure))
        text = " ".join(word.word for word in words)
        ranked = [(text, sum(match.odds for match in chosen))] * bool(chosen)
        scores: dict[str, float] = {}
        for name, odds in ranked + [(self._typed(m).lower(), m.odds) for m in candidates]:
            scores.setdefault(name, odds)
        alternatives = [Alternative(name, odds, 0.0, odds) for name, odds in scores.items()]
        return Transcript(
            text=text,
            words=tuple(words),
            names=tuple(map(self._typed, chosen)),
            confidence=round(float(np.mean([w.confidence for w in words] or 0)), 3),
            rejected=not chosen,
            alternatives=tuple(alternatives[: self.options.nbest] if chosen else ()),
        )

    def _typed(self, match: Match) -> str:
        return self.matcher.names[match.name].name


@dataclass(frozen=True, kw_only=True)
class NamesInGrammar(_WithBook):
    """The search finds names by the phones of their takes, and the takes themselves judge them."""

    name_of_word: np.ndarray  # by word id, and one more for no word: its place in the book, or -1

    def transcript(self, decodable: Decodable, result: SearchResult) -> Transcript:
        if len(result.word_arcs):
            result = self._judged(decodable, result)
        transcript = super().transcript(decodable, result)
        places = self.name_of_word[result.lattice.word[result.word_arcs]]
        return replace(
            transcript,
            words=tuple(part for word in transcript.words for part in _split(word)),
            names=tuple(self.matcher.names[place].name for place in places if place >= 0),
        )

    def _judged(self, decodable: Decodable, result: SearchResult) -> SearchResult:
        lattice, vectors = result.lattice, self.listener.vectors(decodable)
        place, odds = self.name_of_word[lattice.word], np.zeros(len(lattice.word))
        words, frames = list(lattice.words), np.arange(len(vectors))
        for name in np.unique(place[place >= 0]).tolist():
            fit, firsts = self.matcher.fits(name, vectors)
            for arc in np.flatnonzero(place == name):
                first, end = result.frame[[lattice.source[arc], lattice.target[arc]]]
                near = np.maximum(abs(frames - end), abs(firsts - first)) <= REACH_FRAMES
                odds[arc] = fit[near].max(initial=-20)
                words[lattice.word[arc]] = self.matcher.names[name].name.lower()
        # Phones that were recognized in a take are rough, so the template has the last word.
        acoustic = lattice.acoustic + 2 * lattice.lm_weight * odds
        result = replace(result, lattice=replace(lattice, words=words, acoustic=acoustic))
        assert self.garbage
        spoken = self.garbage.spoken_arcs(result)
        named = place[spoken] >= 0
        odds += IN_SENTENCE * (not named.all())
        if (odds[spoken[named]] < self.least_odds).any():
            return self.language_model.decoder.nothing()
        lattice = self.verified(decodable.scorer(second_pass=True), result).lattice
        verdict = np.where(place >= 0, odds, np.inf if lattice.verdict is None else lattice.verdict)
        return replace(result, lattice=replace(lattice, verdict=verdict))


def name_passes(
    book: str | Path,
    grammar: str | Path | None,
    acoustics: Acoustics,
    language: str,
    dictionary: Lexicon,
    tuning: Tuning,
    options: Options,
) -> Passes:
    listener, loop = Listener(acoustics), PhoneLoop(acoustics)
    names = taught_names(book, listener)
    matcher = Matcher(names, listener.hears_voice)
    # Takes know no speaker's transform and no gender, and must be heard as the utterance is.
    options = replace(options, adapt=False, gender="none")
    if not grammar:
        return NameSpotting(acoustics, loop, tuning, options, listener=listener, matcher=matcher)
    places = {f"<name{place}>": place for place in range(len(names))}
    dictionary = dictionary | {word: names[place].pronunciations for word, place in places.items()}
    words = GrammarModel(acoustics, grammar, language, dictionary, tuning, list(places))
    name_of_word = np.array([*(places.get(word, -1) for word in words.decoder.words), -1])
    verifier = Verifier.of(acoustics)
    garbage = GarbageModel(loop, words, tuning, verifier, np.flatnonzero(name_of_word >= 0))
    return NamesInGrammar(
        acoustics,
        words,
        tuning,
        options,
        garbage,
        verifier=verifier,
        listener=listener,
        matcher=matcher,
        name_of_word=name_of_word,
    )


def _split(word: Word) -> list[Word]:
    """A name of several words shares its time among them, since formats such as CTM need that."""
    parts = word.word.split()
    times = np.linspace(word.start, word.end, len(parts) + 1).round(3).tolist()
    return [Word(part, times[i], times[i + 1], word.confidence) for i, part in enumerate(parts)]
