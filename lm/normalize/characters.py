"""Reduces the many ways of typing a character to one."""

import re
import unicodedata
from functools import lru_cache

_PLAIN_FORMS = {
    **dict.fromkeys("‘’‚‛ʼʻ′´", "'"),
    **dict.fromkeys("“”„‟″‹›«»", '"'),
    **dict.fromkeys("‐‑‒–−", "-"),
    **dict.fromkeys("—―•", " ; "),
    **dict.fromkeys("。।۔", ". "),
    **{"؟": "? ", "º": "°", "⁄": "/", "²": "²", "³": "³", "™": "", "®": "", "\u200b": " "},
}
# Letters that Unicode does not take apart into a plain letter and an accent.
_UNACCENTED = str.maketrans(
    dict(zip("øØđĐłŁðÐı", "oOdDlLdDi", strict=True))
    | {"æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "ß": "ss", "þ": "th", "Þ": "Th"}
)
# A reader skips footnote marks and what an editor adds in brackets.
_NOTE = re.compile(
    r"\[(?:\d{1,3}|(?i:illustration|sidenote|transcriber|pg |citation needed|edit\b)"
    r"[^\][\n]{0,500})\]"
    r"|\[Footnote ?\w{0,4}:"
)
_COLOUR = re.compile(r"\x1b\[[\d;]{0,30}m")  # in text saved from a terminal
_MARKER = re.compile(r"(?i)</?(?:s|unk|i|b|em|p|br)>")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_NOT_LATIN = re.compile(r"[^\x00-\x7fÀ-ÿ]")


def simplify(text: str, *, fold_accents: bool = False) -> str:
    """Straight quotes, plain hyphens, ASCII digits, composed letters and nothing invisible."""
    for character in "’“”—":  # the commonest, which need not go one by one through the pattern
        text = text.replace(character, _PLAIN_FORMS[character])
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        unusual = _NOT_ASCII if fold_accents else _NOT_LATIN
        text = unusual.sub(lambda found: _simplest(found[0], fold_accents), text)
    if "[" in text:
        text = _NOTE.sub(" ", _COLOUR.sub("", text))
    if "<" in text:
        text = _MARKER.sub(" ", text)
    return text.replace("--", " ; ").replace("`", "'")


@lru_cache(maxsize=1 << 14)
def _simplest(character: str, fold_accents: bool) -> str:
    if character in _PLAIN_FORMS:
        return _PLAIN_FORMS[character]
    category = unicodedata.category(character)
    if category == "Cf":
        return ""
    if category == "Sk":  # an accent with no letter under it
        return " "
    if category == "Nd":
        return str(unicodedata.digit(character))
    plain = unicodedata.normalize("NFKC", character)
    if category[0] == "N":
        if "⁄" in plain:
            return " " + plain.replace("⁄", "/")
        return plain if plain.isascii() and plain.isalpha() else " "  # footnote marks are not read
    if fold_accents:
        parts = unicodedata.normalize("NFD", plain)
        plain = "".join(part for part in parts if unicodedata.category(part)[0] != "M")
        plain = unicodedata.normalize("NFC", plain.translate(_UNACCENTED))
    return plain
