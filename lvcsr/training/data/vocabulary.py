"""The words of the training transcripts, and how they may be said."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lvcsr.acoustic.gmm.model import AcousticModel
from lvcsr.acoustic.topology import MAX_CONTEXTS
from lvcsr.errors import InputError
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.lexicon.entries import SILENCE, Lexicon, Pronunciation
from lvcsr.lexicon.languages import phone_set
from lvcsr.model.pronouncing import GARBAGE, Pronouncer, PronunciationProbabilities, variant_key
from lvcsr.search.decoder import Decoder
from lvcsr.search.tree import LexiconTree, build_tree
from lvcsr.training.recipe import Recipe

PRIOR_OCCURRENCES = 3.0  # how many occurrences a listed probability is worth
PRIOR_PAUSES = 20.0


@dataclass(frozen=True)
class Vocabulary:
    words: Sequence[str]
    lexicon: Lexicon  # with the variants that rules add
    pronouncer: Pronouncer
    guessed: Sequence[str]  # pronounced by rule
    unpronounced: Sequence[str]  # aligned to the garbage phone

    def decoder(self, model: AcousticModel) -> Decoder:
        tree = build_tree(self.words, self.lexicon, model.topology, self.pronouncer.aliases)
        # Durations are left out, so that they are learnt from alignments that they did not shape.
        transitions = model.transitions._replace(duration=np.zeros_like(model.transitions.duration))
        return Decoder((), tree, model.topology, transitions, FRAME_SECONDS)

    def probabilities(self, tree: LexiconTree, pairs: np.ndarray) -> PronunciationProbabilities:
        """How often each pronunciation was used where it could be, and silence followed a word."""
        pairs = pairs[pairs[:, 0] != 0]
        word_of, first = tree.pronunciations["word"], tree.pronunciations["first"]
        uses = np.bincount(pairs[:, 0], minlength=len(word_of))
        following: dict[int, Counter[int]] = defaultdict(Counter)
        for word, sound in zip(
            word_of[pairs[:, 0]].tolist(), first[pairs[:, 1]].tolist(), strict=True
        ):
            following[word][sound] += 1
        usual_pause = (np.sum(pairs[:, 1] == 0) + 1) / (len(pairs) + 2)
        variants, pauses = {}, {"": round(float(usual_pause), 3)}
        for word, sounds in following.items():
            name, occurrences = self.words[word], sounds.total()
            if occurrences >= 5:
                pause = (sounds[0] + PRIOR_PAUSES * usual_pause) / (occurrences + PRIOR_PAUSES)
                pauses[name] = round(float(np.clip(pause, 0.005, 0.95)), 3)
            pronunciations = tree.by_word[tree.word_starts[word] : tree.word_starts[word + 1]]
            if len(pronunciations) == 1:
                continue
            listed = sum(
                pronunciation.probability
                for pronunciation in self.lexicon[name]
                if pronunciation.before is None
            )
            rates = {}
            for pronunciation, number in zip(self.lexicon[name], pronunciations, strict=True):
                before = int(tree.pronunciations["before"][number])
                chances = sum(times for sound, times in sounds.items() if before >> sound & 1)
                prior = PRIOR_OCCURRENCES * pronunciation.probability / max(listed, 1)
                rates[variant_key(pronunciation)] = (uses[number] + prior) / (
                    chances + PRIOR_OCCURRENCES
                )
            top = max(
                rates[variant_key(w)] for w in self.lexicon[name] if w.before is None or not listed
            )
            variants[name] = {
                key: round(float(min(rate / top, 1)), 3) for key, rate in rates.items()
            }
        return PronunciationProbabilities(variants, pauses)


def build_vocabulary(words: Sequence[str], dictionary: Lexicon, recipe: Recipe) -> Vocabulary:
    """`dictionary` comes before the language's own, and stands alone if it has other phones."""
    own = {
        phone
        for pronunciations in dictionary.values()
        for pronunciation in pronunciations
        for phone in pronunciation.phones
    }
    phones = set(phone_set(recipe.language))
    if not dictionary and not phones:  # each letter is a phone
        letters = Counter(letter for word in words for letter in word if letter not in "'-._")
        phones = {letter for letter, _ in letters.most_common(MAX_CONTEXTS - 2)}
    elif not own <= phones | {SILENCE}:
        phones = own - {SILENCE}
    if len(phones) > MAX_CONTEXTS - 2:
        raise InputError(
            f"the dictionary has {len(phones)} phones. Merge rare ones to {MAX_CONTEXTS - 2}."
        )
    pronouncer = Pronouncer(recipe.language, (SILENCE, *sorted(phones), GARBAGE), recipe.rules)
    lexicon, guessed = pronouncer.look_up(words, dictionary)
    unpronounced = [word for word in words if word not in lexicon]
    lexicon = pronouncer.with_variants(lexicon)
    for word in unpronounced:
        lexicon[word] = [Pronunciation((GARBAGE,) * min(1 + len(word) // 3, 10))]
    return Vocabulary(words, lexicon, pronouncer, guessed, unpronounced)
