"""English words: abbreviations, acronyms, Roman numerals and split contractions."""

import re
from functools import lru_cache

from lvcsr.lm.normalize import english_numbers as numbers
from lvcsr.lm.normalize.characters import simplify
from lvcsr.lm.normalize.engine import (
    CAPITAL,
    DOT,
    GLUE,
    OPENER,
    PARAGRAPH,
    PUNCTUATION,
    SOFT_STOP,
    Normalizer,
    is_shouted,
    read_stop,
    roman_value,
)
from lvcsr.lm.normalize.english_capitals import is_spelled
from lvcsr.lm.normalize.english_numbers import MONTHS, TABLES

_LETTER = r"[^\W\d_²³]"
_PIECE = re.compile(
    rf"(?P<initials>(?:Ph|LL|{_LETTER})(?:\.{_LETTER}(?!{_LETTER}))+)(?:\.?(?P<owns>'s)|(?P<end>\.))?"
    rf"|(?P<word>{_LETTER}+(?:'{_LETTER}+)*)(?P<dot>\.(?!\.)(?:'s\b)?)?(?P<pause>[\"')_]*[,;:])?"
    r"|(?P<stop>[.!?]+[\"')\]_]*[,;:]?)"
    r"|\A\+(?=[A-Za-z])|(?P<symbol>[^\w\s])"
)
_CLITIC = re.compile(r"(?i)('s|'re|'ve|'ll|'d|'m|'t|n't)(?![\w'])(.*)")
_ACRONYM = re.compile(r"([A-Z]{2,})(s|'s|'S)?")
_CAPITALS = re.compile(r"[A-Z]{2}")
_ONE_WORD = re.compile(r"([\W_]*)([A-Za-z]+)(\.?)('[sS])?([\W_]*)")
_BEFORE_NUMBERS = (
    TABLES["before_numbers"] | MONTHS | {f"{k}.": v for k, v in TABLES["months"].items()}
)


class Rules(Normalizer):
    number_start = numbers.START
    number_rules = numbers.RULES
    address_symbols = TABLES["address_symbols"]

    def prepare(self, text: str) -> str:
        return simplify(text, fold_accents=True).replace("&c.", " etc.")

    def read_digits(self, digits: str) -> str:
        return numbers.digits(digits)

    def read_words(self, text: str, shouted: bool = False) -> str:
        """With `shouted`, capitals are taken for emphasis or a heading, not for acronyms."""
        return _read_words(text, shouted)

    def read_before_number(self, text: str) -> str:
        expansion = _BEFORE_NUMBERS.get(text.strip("\"'([-").lower())
        return expansion + " " if expansion else self.read_words(text)

    def needs_context(self, token: str) -> bool:
        bare, lowered = token.strip(PUNCTUATION), token.lstrip("\"'([").lower()
        return bool(
            _CAPITALS.search(token)
            or bare.removesuffix("'s") in ("I", "V", "X", "L", "C", "St", "Dr")
            or (lowered in _BEFORE_NUMBERS and _BEFORE_NUMBERS[lowered] != lowered)
            or lowered.rstrip(PUNCTUATION) in ("t", "v")
            or token in (".", "$", "£", "€", "¥")
        )

    def read_in_context(self, tokens: list[str], index: int) -> str:
        before, token, after = tokens[index - 1 : index + 2]
        if token == "I" and (before.islower() or not before[-1].isalpha() and after.islower()):
            return OPENER + "i "
        if token == ".":  # tokenized text parts an abbreviation from its full stop
            return "" if after == "," or before in TABLES["titles"] else read_stop(token)
        if token in TABLES["currencies"]:
            if after[0].isdigit():
                tokens[index + 1] = token + after
            return ""
        if token.lstrip('"').lower() == "'t" and before.lower() not in TABLES["negated"]:
            return "t" if after in ("is", "was", "were", "will", "would") else "t "  # 't was
        expansion = _BEFORE_NUMBERS.get(token.lstrip("\"'([").lower())
        numbered = expansion in ("volume", "chapter") and roman_value(after.rstrip(".,") or "?")
        if expansion and (after[0].isdigit() or numbered):
            return expansion + " "
        if token in ("v", "v.") and before[0].isupper() and after[0].isupper():
            return "versus "
        if one := _ONE_WORD.fullmatch(token):
            _, word, dot, owns, rest = one.groups("")
            if word.title() in TABLES["two_readings"] and word[0].isupper():
                return self._title_or_street(word.title(), before, after, dot, owns + rest)
            if numeral := _read_numeral(word, tokens, index):
                ending = (SOFT_STOP if dot and not rest else "") + self.read_words(owns + rest)
                return numeral + " " + ending
        return self.read_words(token, _is_shouted(tokens, index))

    def _title_or_street(self, word: str, before: str, after: str, dot: str, rest: str) -> str:
        title, street = TABLES["two_readings"][word]
        name_follows = after[0].isupper() and after.lower() not in TABLES["openers"] and not rest
        name_precedes = before[-1].isalpha() and (before[0].isupper() or before[0].isdigit())
        if name_precedes and before.lower() not in TABLES["openers"] and not name_follows:
            return f"{street} {DOT if dot else ''}{self.read_words(rest)}"
        return f"{CAPITAL}{title} {self.read_words(rest)}"


@lru_cache(maxsize=1 << 14)
def _read_words(text: str, shouted: bool) -> str:
    if text.isalpha():
        return _read_word(text, "", False, shouted)
    reading = ""
    while clitic := _CLITIC.match(text):
        reading, text = f"{reading}{GLUE}{clitic[1].lower()} ", clitic[2]
    return reading + "".join([_read_piece(piece, shouted) for piece in _PIECE.finditer(text)])


def _read_piece(piece: re.Match[str], shouted: bool) -> str:
    if piece["word"]:
        return _read_word(piece["word"], piece["dot"] or "", bool(piece["pause"]), shouted)
    if piece["initials"]:
        letters = " ".join(piece["initials"].replace(".", "").lower())
        mark = CAPITAL if piece[0][0].isupper() else ""
        return f"{mark}{letters}{piece['owns'] or ''} {DOT if piece['end'] else ''}"
    if piece["stop"]:
        return read_stop(piece["stop"])
    symbol = TABLES["symbols"].get(piece["symbol"])
    return symbol + " " if symbol else ""


def _read_word(word: str, dot: str, pause: bool, shouted: bool) -> str:
    """`dot` is the word's full stop, with any `'s` after it; `pause`, a comma or the like."""
    lowered = word.lower()
    mark = CAPITAL if word[0].isupper() else ""
    cased = word.title() if word.isupper() else word
    if cased in TABLES["titles"] and (dot or (word == cased and not set(lowered) & set("aeiou"))):
        return f"{mark}{TABLES['titles'][cased]} "
    stop = DOT
    if lowered in TABLES["plain_abbreviations"]:
        said = TABLES["plain_abbreviations"][lowered]
        if lowered in ("mr", "mrs", "vs"):
            stop = ""
        elif lowered not in ("jr", "sr", "ltd"):
            stop = SOFT_STOP
    elif dot and (said := TABLES["dotted_abbreviations"].get(word if len(word) < 3 else cased)):
        pass
    elif dot and len(word) == 1:
        said, stop = lowered, SOFT_STOP if word == "I" else DOT
    else:
        said, stop = lowered if shouted else _spell_acronym(word), read_stop(".")
        if mark and lowered.partition("'")[0] in TABLES["openers"] and " " not in said:
            mark = OPENER
    if len(dot) > 1:
        return f"{mark}{said}'s "
    return f"{mark}{said} {stop if dot and not pause else ''}"


def _spell_acronym(word: str) -> str:
    acronym = _ACRONYM.fullmatch(word)
    if acronym and _is_acronym(acronym[1]):
        return " ".join(acronym[1].lower()) + ("'s" if acronym[2] else "")
    return word.lower()


def _is_acronym(capitals: str) -> bool:
    if capitals in TABLES["spelled_words"]:
        return True
    return capitals not in TABLES["said_as_words"] and is_spelled(capitals.lower())


def _is_shouted(tokens: list[str], index: int) -> bool:
    """A paragraph of one such word is also taken for an exclamation or a heading: `WHO?`"""
    alone = tokens[index - 1] == tokens[index + 1] == PARAGRAPH
    if alone and tokens[index].strip(PUNCTUATION) in ("IT", "US", "WHO", "OH"):
        return True
    return is_shouted(tokens, index, _is_acronym)


def _read_numeral(word: str, tokens: list[str], index: int) -> str | None:
    """The reading of a Roman numeral, or None if `word` is not one where it stands."""
    value = roman_value(word)
    if not value:
        return None
    earlier, before, token, after = tokens[index - 2 : index + 2]
    name = before.lstrip("\"'([_").lower()
    closed = token != word or after == PARAGRAPH
    if name.removesuffix(".") in TABLES["numbered"] and (name[-1] != "." or len(name) < 6):
        if name.startswith("no") and (name != "no." or not closed):
            return None
        if len(word) > 1:
            return numbers.cardinal(value) if set(word) & set("IVX") and word != "MIX" else None
        # One letter may be the pronoun or a label: "for my part I think", "Appendix C".
        heading = earlier == PARAGRAPH and (closed or before.istitle())
        titled = before.istitle() and name[-1] != "." and (name != "war" or earlier == "World")
        if value <= 10 and (heading or titled):
            return numbers.cardinal(value)
        return None
    if before == after == PARAGRAPH and value < 500 and word not in ("C", "L", "CD", "CV"):
        return numbers.cardinal(value)  # a heading
    if not set(word) <= set("IVX"):
        return None
    if len(word) == 1:
        is_initial = (
            token.endswith(".") and after.istitle() and after.lower() not in TABLES["openers"]
        )
        is_pronoun = word == "I" and not closed and after not in ("of", "and", "in", "to")
        if name in TABLES["rulers"] and before.istitle() and not (is_initial or is_pronoun):
            return "the " + numbers.ordinal(value)
        return None
    is_name = before.istitle() and name.isalpha() and name not in TABLES["openers"]
    if name in TABLES["rulers"] or (is_name and value < 20 and word != "XI"):
        return "the " + numbers.ordinal(value)
    return (
        None
        if word in ("XI", "XX", "XXX", "IV", "VI") and before != PARAGRAPH
        else numbers.cardinal(value)
    )
