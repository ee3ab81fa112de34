"""From words to their pronunciations in a model's phones: listed, guessed, varied and weighted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from lvcsr.lexicon.build import pronounce
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.lexicon.languages import guess, phone_aliases, phone_set, with_long_shots
from lvcsr.lexicon.rules import apply_rules

GARBAGE = "GARBAGE"  # the phone of training words that have no pronunciation
MIN_PROBABILITY = 0.02  # rarer pronunciations are dropped
MAX_WIDENED = 10_000  # guessed words; more are a vocabulary, whose search tables would swell


class PronunciationProbabilities(NamedTuple):
    """Pronunciation and silence probabilities, as counted in the training alignments."""

    variants: Mapping[str, Mapping[str, float]]  # by word and `variant_key`: its probability
    pauses: Mapping[str, float]  # by word: how often a pause follows. "" serves all other words


NO_PROBABILITIES = PronunciationProbabilities({}, {})


def variant_key(pronunciation: Pronunciation) -> str:
    return " ".join(
        [
            *pronunciation.phones,
            *(["/", *sorted(pronunciation.before)] if pronunciation.before is not None else []),
        ]
    )


@dataclass(frozen=True)
class Pronouncer:
    """A language, as far as a model has the sounds for it."""

    language: str
    units: tuple[str, ...]
    rules: bool

    @property
    def aliases(self) -> dict[str, str]:
        aliases = phone_aliases(self.language) if self.rules else {}
        return {alias: phone for alias, phone in aliases.items() if phone in self.units}

    def look_up(self, words: Iterable[str], dictionary: Lexicon) -> tuple[Lexicon, list[str]]:
        """From `dictionary`, else the language's own, else by rule; and which were by rule."""
        words = list(words)
        found = {word: dictionary[word] for word in words if word in dictionary}
        missing = [word for word in words if word not in found]
        if not missing:
            return found, []
        examples = None if self._spells(dictionary) else dictionary
        lexicon, generated, _ = pronounce(missing, self.language, examples)
        sayable = self._sayable({word: lexicon[word] for word in missing if word in lexicon})
        return found | sayable, [word for word in generated if word in sayable]

    def widened(self, guessed: Lexicon) -> Lexicon:
        """A guess is wrong for one word in four, and the beam soon drops a word that is."""
        if len(guessed) > MAX_WIDENED:
            return guessed
        return self._sayable(with_long_shots(guessed, self.language))

    def with_variants(
        self, lexicon: Lexicon, probabilities: PronunciationProbabilities = NO_PROBABILITIES
    ) -> Lexicon:
        """Add what the phonological rules allow, and give each variant its learnt probability."""
        varied = apply_rules(lexicon, self.language, self.units) if self.rules else dict(lexicon)
        for word in probabilities.variants.keys() & varied.keys():
            learnt, keys = (
                probabilities.variants[word],
                [variant_key(pronunciation) for pronunciation in varied[word]],
            )
            if learnt.keys() == set(keys):  # otherwise a user has given other pronunciations
                pronunciations = zip(varied[word], (learnt[key] for key in keys), strict=True)
                varied[word] = [
                    w._replace(probability=p) for w, p in pronunciations if p >= MIN_PROBABILITY
                ]
        return varied

    def _spells(self, dictionary: Lexicon) -> bool:
        """Whether a dictionary mostly says what `guess` would, as that of a letter model does."""
        sample = list(islice(dictionary, 100))
        guessed = guess(sample, self.language) if not phone_set(self.language) else {}
        return 2 * sum(guessed.get(word) == dictionary[word] for word in sample) >= len(sample)

    def _sayable(self, lexicon: Lexicon) -> Lexicon:
        units = set(self.units)
        kept = {
            w: [
                pronunciation
                for pronunciation in pronunciations
                if units.issuperset(pronunciation.phones)
            ]
            for w, pronunciations in lexicon.items()
        }
        return {word: pronunciations for word, pronunciations in kept.items() if pronunciations}
