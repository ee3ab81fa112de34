"""The ways in which a written token may be said, for the audio to choose from.

"627" may be "six hundred and twenty seven", "six twenty seven" or "six two seven".
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice, product

from lvcsr.lm.normalize.orthography import Orthography, marks_of, orthography

MOST_READINGS = 24
LONGEST_VARIED = 40  # characters; a longer token has only its usual reading
Words = tuple[str, ...]

_NUMBER = re.compile(r"\d{1,3}(?:,\d{3})+(?!\d)|\d+")
_CODE = re.compile(r"[^\W\d_]{2,6}(?=\d)")  # letters before a digit, as in "foxk8"
# English alone has these variations. Each replaces a pattern in a reading.
_ENGLISH_VARIATIONS = (
    (r"\b(hundred|thousand) (?=(?:one|two|thr|fo|fi|six|seven|eigh|nine|ten|el|tw|thir))"
     r"(?!\w+ hundred)", r"\1 and "),
    (r"^one (?=hundred|thousand|million|billion|half|third|quarter|dollar)", "a "),
    (r"^zero point", "point"),
    (r"\bzero\b", "oh"),
    (r"\b(dollars?|pounds?|euros?) (?!and)(?=.+ (cents?|pence)$)", r"\1 and "),
    (r" o'clock\b", ""),
    (r"^(\w+) thirty$", r"half past \1"),
    (r"\b(\w+) \1\b", r"double \1"),
)  # fmt: skip


@lru_cache(20_000)
def readings(token: str, language: str) -> tuple[Words, ...]:
    """Return the word sequences that may be said for a token, the usual one first.

    The token is as it stands between spaces, with its punctuation. There are at most
    MOST_READINGS, and none for a token in which nothing is said.
    """
    rules = orthography(language)
    if not (usual := rules.said(token)):
        return ()
    found = [usual]
    if len(token) <= LONGEST_VARIED and _NUMBER.search(token):
        found += islice(_by_parts(token, rules), MOST_READINGS // 2)
        found += _english_variations(found, token) if rules.code == "en" else []
    elif len(token) <= LONGEST_VARIED:
        found += _as_letters_or_word(token)
    if len(token) <= LONGEST_VARIED and _CODE.search(token):
        found.append(rules.said(_CODE.sub(_letter_by_letter, token)))
    return tuple(dict.fromkeys(filter(None, found)))[:MOST_READINGS]


@lru_cache(20_000)
def in_digits(words: Words, language: str) -> str | None:
    """Return a number in digits that has these words as a reading. Those below ten keep theirs."""
    rules = orthography(language)
    if rules.code not in ("en", "fr") or not words or not _number_words(rules) >= set(words):
        return None
    from text_to_num import alpha2digit

    parts = alpha2digit(re.sub(r"\boh\b", "zero", " ".join(words)), rules.code, 0).split()
    if len(parts) == 2 and parts[1].isdigit() and len(parts[1]) == 2 and int(parts[1]) < 60:
        texts = [":".join(parts)] if parts[0].isdigit() and int(parts[0]) <= 12 else []
    else:
        texts = []
    for text in *texts, "".join(parts):
        if re.fullmatch(r"\d[\d.,:]+", text):
            is_amount = len(parts) == 1 and text.isdigit() and len(text) > 4 and rules.code == "en"
            text = f"{int(text):,}" if is_amount else text
            if words in readings(text, language):
                return text
    return None


@lru_cache
def _number_words(rules: Orthography) -> set[str]:
    numbers = *map(str, range(101)), "1000", "1000000", "5.5", "5,5", "105"
    return {word for each in numbers for own in readings(each, rules.language) for word in own}


def _as_letters_or_word(token: str) -> list[Words]:
    before, after = marks_of(token)
    word = token[len(before) : len(token) - len(after)]
    if word.isalpha() and word.isupper() and 2 <= len(word) <= 6:
        return [tuple(word.lower()), (word.lower(),)]
    return []


def _letter_by_letter(letters: re.Match[str]) -> str:
    return " ".join(letters[0].lower()) + " "


def _by_parts(token: str, rules: Orthography) -> Iterator[Words]:
    """Read each number of the token in each of its ways, with or without what parts them."""
    numbers, between = _NUMBER.findall(token), _NUMBER.split(token)
    usual = rules.said(token)
    if len(numbers) == 1:  # units and currencies stay where the usual reading has them
        ways = _ways(numbers[0], rules)
        for own in ways:
            for at in range(len(usual)):
                if usual[at : at + len(own)] == own:
                    yield from (usual[:at] + way + usual[at + len(own) :] for way in ways)
                    return
        return
    # What is said around a lone number, such as "dollars", is said around these too.
    five, around = rules.said("5"), rules.said(f"{between[0]}5{between[-1]}")
    at = around.index(five[0]) if five and five[0] in around else len(around)
    before, after = around[:at], around[at + len(five) :]
    yield before + _in_a_row(_digits(number, rules) for number in numbers) + after
    point = rules.said("5.5")[len(five) : -len(five)] if between[1:-1] == ["."] else ()
    for parts in product(*(_ways(number, rules) for number in numbers)):
        yield before + _in_a_row(parts) + after
        if after and len(numbers) == 2:
            yield before + _in_a_row(parts)  # "three fifty" for $3.50
        if point:
            yield before + parts[0] + point + parts[1] + after


def _ways(number: str, rules: Orthography) -> list[Words]:
    """Return a whole number as an amount, in pairs, in hundreds, and digit by digit."""
    digits = number.replace(",", "")
    ways = [] if digits.startswith("0") else [rules.said(number)]
    if rules.code == "en" and 3 <= len(digits) <= 4 and ways:
        high, low = rules.said(digits[:-2]), digits[-2:]
        if len(digits) == 4:
            ways.append(rules.said(f"{int(digits):,}"))
        if not digits[:-2].endswith("0"):
            ways.append((*high, "hundred", *(rules.said(str(int(low))) if int(low) else ())))
        if int(low):
            ways.append(high + _ways(low, rules)[0])
    if "," not in number:
        ways.append(_digits(digits, rules))
    return list(dict.fromkeys(ways))


def _digits(number: str, rules: Orthography) -> Words:
    return _in_a_row(rules.said(digit) for digit in number if digit.isdigit())


def _in_a_row(parts: Iterable[Words]) -> Words:
    return tuple(word for part in parts for word in part)


def _english_variations(found: list[Words], token: str) -> list[Words]:
    texts = dict.fromkeys(map(" ".join, found))
    for pattern, replacement in _ENGLISH_VARIATIONS:
        if "half past" not in replacement or re.search(r"[:.]30", token):
            texts |= dict.fromkeys([re.sub(pattern, replacement, text) for text in texts])
    return [tuple(text.split()) for text in texts]
