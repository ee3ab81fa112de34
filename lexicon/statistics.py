"""How much of a text its commonest words cover, and how many of them sound alike.

The fields of `Statistics` are the keys of `lvcsr lexicon stats --json`. The lexicon is taken before
phonological rules, and a homophone is a word of it that shares a pronunciation with another. In
American news, 20,000 words cover 98% of the text and 8% of them are homophones. In French news
those are 97% and 57%, much as Gauvain, Lamel and Adda-Decker found in 1994.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from lvcsr.errors import InputError
from lvcsr.lexicon.build import pronounce
from lvcsr.lexicon.dictionary import lexicon_key
from lvcsr.lexicon.entries import Lexicon

COVERAGE_SIZES = (5_000, 20_000, 64_000)
LEXICON_SIZE = 20_000


@dataclass(frozen=True)
class Statistics:
    """Rates are percentages; those "in text" are of all running words."""

    words: int
    distinct_words: int
    coverage: dict[int, float]  # by the size of the vocabulary
    lexicon_words: int  # the commonest words, less those that cannot be pronounced
    generated_words: int
    homophones_in_lexicon: float
    homophones_in_text: float
    one_phone_words_in_text: float


def measure(
    counts: Mapping[str, int], language: str, own: Lexicon | None = None, size: int = LEXICON_SIZE
) -> Statistics:
    """The figures of a text, from its word counts, with a lexicon of its `size` commonest words."""
    folded: Counter[str] = Counter()
    for word, count in counts.items():
        folded[lexicon_key(word)] += count
    total = folded.total()
    if not total:
        raise InputError("the text holds no words. Check the files and --language.")

    def share(words: list[str]) -> float:
        return 100 * sum(map(folded.__getitem__, words)) / total

    ranked = commonest_first(folded)
    lexicon, generated, _ = pronounce(ranked[:size], language, own)
    alike = homophones(lexicon)
    short = [w for w, variants in lexicon.items() if any(len(v.phones) == 1 for v in variants)]
    return Statistics(
        words=total,
        distinct_words=len(ranked),
        coverage={n: share(ranked[:n]) for n in sorted({*COVERAGE_SIZES, size})},
        lexicon_words=len(lexicon),
        generated_words=len(generated),
        homophones_in_lexicon=100 * len(alike) / max(len(lexicon), 1),
        homophones_in_text=share(alike),
        one_phone_words_in_text=share(short),
    )


def commonest_first(counts: Mapping[str, int]) -> list[str]:
    """Ties go by spelling, so that the order of the text does not matter."""
    return sorted(sorted(counts), key=counts.__getitem__, reverse=True)


def homophones(lexicon: Lexicon) -> list[str]:
    """The words that share a pronunciation with another word."""
    sounds = {word: {v.phones for v in variants} for word, variants in lexicon.items()}
    users = Counter(phones for variants in sounds.values() for phones in variants)
    return [word for word, variants in sounds.items() if any(users[p] > 1 for p in variants)]
