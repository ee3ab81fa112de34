"""A language's way of writing: its marks, its abbreviations, and what is said for a token.

A token is what stands between two spaces, with its punctuation.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache
from itertools import pairwise

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.engine import load_tables
from lvcsr.lm.normalize.unspaced import needs_space

SENTENCE_MARKS = ".?!…。！？।॥؟۔։።፧။។༎"
# Languages that put no space between words, and those whose full stop is not a dot.
_UNSPACED = {"zh", "yue", "ja", "th", "lo", "km", "my", "bo"}
_FULL_STOPS = {
    **dict.fromkeys(["zh", "yue", "ja"], "。"),
    **dict.fromkeys(["hi", "bn", "as", "ne", "pa", "sa"], "।"),
    **dict.fromkeys(["th", "lo"], ""),
    **{"ur": "۔", "hy": "։", "am": "።", "my": "။", "km": "។", "bo": "།"},
}
# Decoders often write Latin marks in these scripts, which have their own.
_OWN_MARKS = {
    **dict.fromkeys(["zh", "yue"], str.maketrans(",.?!:;", "，。？！：；")),
    **dict.fromkeys(["ar", "fa", "ps", "sd"], str.maketrans(",?;", "،؟؛")),
    **dict.fromkeys(["as", "bn", "hi", "ne", "pa", "sa"], str.maketrans(".", "।")),
    "ja": str.maketrans(",.?!", "、。？！"),
    "ur": str.maketrans(",.?;", "،۔؟؛"),
}
_MARK_AFTER_OWN_LETTER = re.compile(r"(?<=[^\x00-\u058f])(?:[,?!:;]|\.(?![.\d]))")
_MARKS = re.compile(r"(?s)([^\w$€£]*)(.*?)([^\w%]*)")
_INITIALS = re.compile(r"(?:[^\W\d_]\.)+[^\W\d_]")
_CAPITALS = re.compile(r"\W*[A-Z]+\W*")
_NARROW_SPACE, _FIXED_SPACE = "\u202f", "\u00a0"


def marks_of(token: str) -> tuple[str, str]:
    """Return the punctuation before a token and after it."""
    match = _MARKS.fullmatch(token)
    assert match
    return match[1], match[3]


class Orthography:
    """What holds for any language. Get one with `orthography`."""

    elides = False  # whether an apostrophe ends a word, as in "l'eau"
    irregular = False  # whether its letter-to-sound rules are learnt, and so slow to load
    example = ""  # a punctuated text, which a decoder imitates
    _negation = re.compile("(?!)")

    def __init__(self, language: str) -> None:
        self.language = language
        self.code = _code(language)
        self.spaced = self.code not in _UNSPACED
        self.full_stop = _FULL_STOPS.get(self.code, ".")
        self.said = lru_cache(50_000)(self._said)

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return orthography, (self.language,)

    def _said(self, token: str) -> tuple[str, ...]:
        """Return the words that are usually said for a token inside a sentence."""
        return tuple(spoken_words(token, self.language))

    def written(self, words: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
        """Return spoken words as tokens, each with its words, with no capitals but fixed ones."""
        return [(word, (word,)) for word in words]

    def negations(self, words: Iterable[str]) -> int:
        """Return how many of the spoken words deny something."""
        return sum(bool(self._negation.fullmatch(word)) for word in words)

    def typeset(self, token: str) -> str:
        """Return a token with the language's own marks, and the spaces that it sets around them."""
        marks = _OWN_MARKS.get(self.code, {})
        return _MARK_AFTER_OWN_LETTER.sub(lambda mark: mark[0].translate(marks), token)

    def joined(self, tokens: Iterable[str]) -> str:
        """Return tokens as running text. Their scripts decide, since a recording may mix two."""
        pairs = pairwise(["", *tokens])
        return "".join(
            " " * bool(last and needs_space(last, token)) + token for last, token in pairs
        )

    def ends_sentence(self, token: str, following: str = "") -> bool:
        """Say whether a sentence ends with a token. `following` is the next one, if any."""
        before, after = marks_of(token)
        stops = [mark for mark in after if mark in SENTENCE_MARKS]
        if not stops or after.rstrip()[-1:] in ",;:":
            return False
        if not following:
            return True
        next_word = following.removeprefix(marks_of(following)[0])
        if next_word[:1].islower():
            return False
        word = token[len(before) : len(token) - len(after)].rpartition(" ")[2]
        if stops != ["."] or not self.is_abbreviation(word, next_word):
            return True
        opener = re.split(r"\W", next_word)[0].lower()
        return word not in self._titles and opener in self._openers

    def is_abbreviation(self, word: str, following: str = "") -> bool:
        """Say whether the dot after a word belongs to the word."""
        if following[:1].isdigit() and f"{word.lower()}." in self._before_numbers:
            return True
        is_initial = len(word) == 1 and word.isupper() and word != "I"
        return is_initial or bool(_INITIALS.fullmatch(word)) or word in self._abbreviations

    @cached_property
    def _tables(self) -> dict:
        return {}

    @cached_property
    def _titles(self) -> set[str]:
        """The abbreviations that stand before a name, and so end no sentence."""
        return {"Mr", "Mrs", "Ms", "Dr", "Prof", "Sr", "Sra", "vs", *self._tables.get("titles", ())}

    @cached_property
    def _abbreviations(self) -> set[str]:
        return {"St", "Jr", "Ltd", *self._titles, *self._tables.get("dotted_abbreviations", ())}

    @cached_property
    def _before_numbers(self) -> set[str]:
        return set(self._tables.get("before_numbers", ()))

    @cached_property
    def _openers(self) -> frozenset[str]:
        """The words that have a capital only at the start of a sentence."""
        return self._tables.get("openers", frozenset())


class English(Orthography):
    irregular = True
    example = "Well, that is right. And what happened then? I think, as I said, that it is fine."
    _negation = re.compile(r"no|not|never|none|nothing|nobody|neither|nor|cannot|\w+n't")

    def _said(self, token: str) -> tuple[str, ...]:
        if note := re.fullmatch(r"\W*([A-G])#\W*", token):
            return note[1].lower(), "sharp"
        if _CAPITALS.fullmatch(token):
            # Alone it would be a heading, where "I" is a number and "US" a word.
            return super()._said(f"so {token}")[1:]
        return super()._said(token)

    def written(self, words: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
        return [
            (word.capitalize() if re.fullmatch(r"i('\w+)?", word) else word, (word,))
            for word in words
        ]

    def typeset(self, token: str) -> str:
        """Ten digits that were said one by one are a telephone number."""
        if digits := re.fullmatch(r"(\d(?:-\d){9})(\W*)", token):
            number = digits[1].replace("-", "")
            return f"{number[:3]}-{number[3:6]}-{number[6:]}{digits[2]}"
        return token

    @cached_property
    def _tables(self) -> dict:
        return load_tables("english.toml")


class French(Orthography):
    elides = True
    example = (
        "Oui, c'est vrai. Et ensuite, que s'est-il passé ? Je crois, en effet, que tout va bien."
    )
    _negation = re.compile("non|ne|n'|pas|jamais|rien|aucune?|ni")

    def written(self, words: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
        tokens: list[tuple[str, tuple[str, ...]]] = []
        for word in words:
            if tokens and tokens[-1][0].endswith("'"):
                tokens[-1] = tokens[-1][0] + word, (*tokens[-1][1], word)
            else:
                tokens.append((word, (word,)))
        return tokens

    def typeset(self, token: str) -> str:
        """French sets its high marks off by spaces that do not break."""
        token = re.sub(r"\s*([?!;]+)", _NARROW_SPACE + r"\1", token)
        token = re.sub(r"\s*(»|%|€|:(?!\d))", _FIXED_SPACE + r"\1", token)
        return re.sub(r"«\s*", "«" + _FIXED_SPACE, token)

    @cached_property
    def _tables(self) -> dict:
        return load_tables("french.toml")


def _code(language: str) -> str:
    code = re.split("[-_]", language.lower())[0]
    return {"english": "en", "french": "fr"}.get(code, code)


@cache
def orthography(language: str | None) -> Orthography:
    """Return the way of writing of a language, given by its code. None gives the general one."""
    language = language or "und"
    return {"en": English, "fr": French}.get(_code(language), Orthography)(language)
