"""French words: elision, abbreviations, acronyms and Roman numerals.

Hyphens part words, so `dit-il` is `dit il`. An elided word keeps its apostrophe: `l' homme`.
"""

import re
from functools import lru_cache

from lvcsr.lm.normalize import french_numbers as numbers
from lvcsr.lm.normalize.characters import simplify
from lvcsr.lm.normalize.engine import (
    CAPITAL,
    DOT,
    OPENER,
    PARAGRAPH,
    PUNCTUATION,
    SOFT_STOP,
    STOP,
    Normalizer,
    any_of,
    is_shouted,
    read_stop,
    roman_value,
)
from lvcsr.lm.normalize.french_numbers import TABLES

_LETTER = r"[^\W\d_²³]"
_ELIDED = rf"(?i:{any_of(TABLES['elided'])}|quelqu(?!'une?s?\b))"
_PIECE = re.compile(
    rf"(?P<elided>{_ELIDED}')"
    rf"|(?P<initials>{_LETTER}(?:\.-?{_LETTER}(?!{_LETTER}|'))+)(?P<end>\.)?"
    rf"|(?P<word>(?i:grand(?='))|{_LETTER}+(?:'{_LETTER}+)*)(?P<dot>\.(?![.,;:]))?(?:\.(?=[,;:]))?"
    r"|(?P<stop>[.!?]+[\"')\]_]*[,;:]?)"
    r"|(?P<symbol>[^\w\s])"
)
_MISSING_SPACE = re.compile(r"\.(?<=[a-zà-ÿ0-9\")%]\.)(?=\"?[A-ZÀ-Ý])")
_ROMAN_ORDINAL = re.compile(rf"([IVX]+)({numbers.ORDINAL_SUFFIX})")
_UNACCENTED_E = re.compile(
    r"e(?!nivr|namour)(?:[bcdfgpt][lr]|ch|ph|th|qu|[b-df-gj-np-tv])[aeiouyéèê]."
)
_CAPITALS = re.compile(r"[A-Z]{2}")
_SYLLABLES = re.compile(
    r"(?:[BCDFGPTV][LR]|[CPT]H|S[CPT]|[^AEIOUY])?(?:[AEIOUY]+[^AEIOUY]{1,3}(?=[AEIOUY]))*"
    r"[AEIOUY]+(?:[LMNRS]?[CDGPT]|NGT|NQ|RF|[^AEIOUY])?S?"
)
_REPLACEMENTS = {
    **{"œ": "oe", "Œ": "Oe", "æ": "ae", "Æ": "Ae"},
    **{"av. J.-C": "avant Jésus-Christ", "apr. J.-C": "après Jésus-Christ"},
    **{"ap. J.-C": "après Jésus-Christ", "c.-à-d.": "c'est-à-dire"},
}


class Rules(Normalizer):
    number_start = numbers.START
    number_rules = numbers.RULES
    address_symbols = TABLES["address_symbols"]

    def prepare(self, text: str) -> str:
        text = simplify(text)
        for written, plain in _REPLACEMENTS.items():
            text = text.replace(written, plain)
        return _MISSING_SPACE.sub(". ", text)

    def read_digits(self, digits: str) -> str:
        return numbers.digits(digits)

    def read_words(self, text: str) -> str:
        return _read_words(text, False)

    def read_before_number(self, text: str) -> str:
        expansion = TABLES["before_numbers"].get(text.lstrip("\"'([").lower())
        return expansion + " " if expansion else self.read_words(text)

    def needs_context(self, token: str) -> bool:
        return bool(
            _CAPITALS.search(token)
            or token.strip(PUNCTUATION) in ("A", "I", "V", "X", "Me")
            or token.lstrip("\"'([").lower() in TABLES["before_numbers"]
            or token.lower() in TABLES["elided"]
        )

    def read_in_context(self, tokens: list[str], index: int) -> str:
        before, token, after = tokens[index - 1 : index + 2]
        bare = token.strip(PUNCTUATION)
        if after[0].isdigit() and token.lstrip("\"'([").lower() in TABLES["before_numbers"]:
            return self.read_before_number(token)
        if token.lower() in TABLES["elided"] and after[0] == "'":  # tokenized: l ' homme
            return self.read_words(token + "'")
        opens = token != bare or before == PARAGRAPH or before[-1] in '.!?:;"'
        if token.endswith("A") and bare == "A" and opens and after not in ("été", PARAGRAPH):
            return OPENER + "à "
        if token.endswith("Me") and bare == "Me" and after[0].isupper():
            return CAPITAL + "maître "
        if bare in ("I", "V", "X"):
            is_initial = token.endswith(".") and after.istitle()
            follows_name = before.isalpha() and len(before) > 3 and before[0].isupper()
            if before == after == PARAGRAPH or (follows_name and not is_initial):
                said = numbers.cardinal(roman_value(bare))
                return f"{said} {self.read_words(token.partition(bare)[2])}"
        return _read_words(token, is_shouted(tokens, index, _is_acronym))


@lru_cache(maxsize=1 << 14)
def _read_words(text: str, shouted: bool) -> str:
    """With `shouted`, capitals are taken for emphasis or a heading, not for acronyms."""
    return "".join([_read_piece(piece, shouted) for piece in _PIECE.finditer(text)])


def _read_piece(piece: re.Match[str], shouted: bool) -> str:
    mark = ""
    if piece[0][0].isupper():
        mark = OPENER if (piece["word"] or piece[0]).lower() in TABLES["openers"] else CAPITAL
    if piece["word"]:
        dotted = piece[0].endswith(".")
        said, stop = _read_word(piece["word"], dotted, shouted)
        return f"{mark}{said} {stop if piece['dot'] else ''}"
    if piece["elided"]:
        return f"{mark}{piece[0].lower()} "
    if piece["initials"]:
        letters = " ".join(re.findall(_LETTER, piece["initials"].lower()))
        return f"{mark}{letters} {DOT if piece['end'] else ''}"
    if piece["stop"]:
        return read_stop(piece["stop"])
    symbol = TABLES["symbols"].get(piece["symbol"])
    return symbol + " " if symbol else ""


def _read_word(word: str, dotted: bool, shouted: bool) -> tuple[str, str]:
    """The reading of a word, and the mark for a full stop after it."""
    lowered = word.lower()
    if word.title() in TABLES["titles"] and word[0].isupper() and (len(word) > 2 or word.istitle()):
        return TABLES["titles"][word.title()], ""
    if lowered in TABLES["abbreviations"] and not word.isupper():
        return TABLES["abbreviations"][lowered], SOFT_STOP if lowered in ("etc", "km") else DOT
    if dotted and word in TABLES["dotted_abbreviations"]:
        return TABLES["dotted_abbreviations"][word], "" if word[0] == "M" else DOT
    if not word[0].isupper():
        return lowered, STOP
    if len(word) == 1:
        return lowered, DOT
    if numeral := _read_numeral(word):
        return numeral, STOP
    if not shouted and word.isupper() and _is_acronym(word):
        return " ".join(lowered), STOP
    if _UNACCENTED_E.match(lowered):
        lowered = "é" + lowered[1:]
    return TABLES["unaccented"].get(word.title(), lowered), STOP


def _read_numeral(word: str) -> str | None:
    """Kings and chapters take cardinals, and an ordinal has its suffix: `XIXe`, `Ier`."""
    if (ordinal := _ROMAN_ORDINAL.fullmatch(word)) and (value := roman_value(ordinal[1])):
        is_first = "r" in ordinal[2]
        return numbers.ordinal(value, ordinal[2]) if is_first == (value == 1) else None
    # With C, D or M, a short one is more often an acronym or a word: CDI, DIX.
    if set(word) <= set("IVXL") or len(word) > 3:
        return numbers.cardinal(value) if (value := roman_value(word)) else None
    return None


def _is_acronym(word: str) -> bool:
    """Whether a reader names the letters of a word in capitals."""
    if word in TABLES["spelled_words"] or word in TABLES["said_as_words"]:
        return word in TABLES["spelled_words"]
    if not (word.isascii() and word.isalpha()):
        return False
    if len(word) <= 3:
        return not re.fullmatch("[^AEIOUY][AEIOUY][^AEIOUY]", word)
    return not re.search("[AEIOUY]", word) or (len(word) <= 5 and not _SYLLABLES.fullmatch(word))
