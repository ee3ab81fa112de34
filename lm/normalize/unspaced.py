"""Scripts that put no space between words: cutting their text into short tokens, and joining it.

True words would need a dictionary for each language. A token here is a Chinese character, a
Japanese stem with its endings, or a cluster of Thai, Lao, Khmer, Burmese or Tibetan.
"""

import re
import unicodedata

_HAN = "\u3005\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_HIRAGANA, _KATAKANA = "\u3041-\u309f", "\u30a1-\u30fa\u30fc-\u30ff\uff66-\uff9f"
_CLUSTERED = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan; Burmese; Khmer
_WIDE_MARKS = "\u3001-\u303f\u30fb\uff01-\uff65"
_UNSPACED = re.compile(f"[{_HAN}{_HIRAGANA}{_KATAKANA}{_CLUSTERED}]")
_RUN = re.compile(f"{_UNSPACED.pattern}+")
_SPACE_WITHIN = re.compile(f"{_UNSPACED.pattern} +{_UNSPACED.pattern}")
_LONGEST_WORD, _LONGEST_CLUSTERED_WORD = 4, 8  # characters, on average over a line
_TAKES_NO_SPACE = re.compile(f"[{_HAN}{_HIRAGANA}{_KATAKANA}{_CLUSTERED}{_WIDE_MARKS}]")
_JAPANESE = re.compile(
    f"(?:[{_HAN}]{{1,4}}|[{_KATAKANA}]+|[{_HIRAGANA}])(?:[{_HIRAGANA}ー]{{0,5}}[ぁぃぅぇぉゃゅょー]*)"
)
# A consonant with the vowel before it, and with the vowels and stacked consonants after it.
_CLUSTER = re.compile("[เ-ไເ-ໄ]?.(?:[\u17d2\u1039].|[ะาำๅๆະາຳ]|.\u103a)*")


def split_unspaced(text: str, language: str) -> list[str]:
    """Cut what stands between two spaces into tokens. Punctuation stays with its token.

    >>> split_unspaced("他说：“好，GPS。”", "zh")
    ['他', '说：', '“好，', 'GPS。”']
    """
    if not _UNSPACED.search(text):
        return [text]
    tokens: list[str] = []
    opening, at = "", 0
    while at < len(text):
        piece = _piece(text, at, language)
        at += len(piece)
        category = unicodedata.category(piece[0])
        if category in ("Ps", "Pi") or (not tokens and category[0] not in "LN"):
            opening += piece
        elif category[0] not in "LN" or (tokens and not opening and _goes_on(tokens[-1], piece)):
            tokens[-1] += opening + piece
            opening = ""
        else:
            tokens.append(opening + piece)
            opening = ""
    return [*tokens[:-1], "".join(tokens[-1:]) + opening]


def with_spaces(line: str, language: str) -> str:
    """Put spaces between the tokens of a line, unless it has them between its words already.

    >>> with_spaces("你好，世界", "zh"), with_spaces("你好 世界", "zh")
    ('你 好， 世 界', '你好 世界')
    """
    if not (runs := _RUN.findall(line)):
        return line
    longest = _LONGEST_CLUSTERED_WORD if re.match(f"[{_CLUSTERED}]", runs[0]) else _LONGEST_WORD
    if _SPACE_WITHIN.search(line) and sum(map(len, runs)) <= longest * len(runs):
        return line
    return " ".join(token for text in line.split() for token in split_unspaced(text, language))


def needs_space(before: str, after: str) -> bool:
    """Say whether a space parts two tokens, as it does where neither is of an unspaced script."""
    if before.isascii() and after.isascii():
        return True
    last = next((sign for sign in reversed(before) if sign not in '"”’)'), "")
    first = next((sign for sign in after if sign not in '"“‘('), "")
    both_unspaced = _UNSPACED.search(before) and _UNSPACED.search(after)
    return not (both_unspaced or _TAKES_NO_SPACE.search(last + first))


def _piece(text: str, at: int, language: str) -> str:
    if language == "ja" and (match := _JAPANESE.match(text, at)):
        return match[0]
    if re.match(f"[{_CLUSTERED}]", text[at]) and (match := _CLUSTER.match(text, at)):
        return match[0]
    return text[at]


def _goes_on(token: str, piece: str) -> bool:
    """A number, a word of another script, and a vowel or a stack after a tone mark stay whole."""
    if not _UNSPACED.search(token + piece):
        return not _TAKES_NO_SPACE.match(token[-1])
    return piece[0] in "ะาำๅๆະາຳ" or token[-1] in "\u17d2\u1039"
