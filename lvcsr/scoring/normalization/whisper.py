"""The text normalization of Whisper's paper (Radford et al., 2022), which published figures use."""

import re
from collections.abc import Callable
from functools import cache

from lvcsr.errors import InputError

_APOSTROPHES = str.maketrans(dict.fromkeys("‘’‛ʼ", "'"))
# Whisper drops what is in brackets, then what is in parentheses. Its own patterns search to the end
# from every mark that is never closed; these take such a mark and the rest of the text at once.
_ASIDES = (
    (re.compile(r"[<\[][^>\]]*+(?:[>\]]|(\Z))"), str.maketrans("<[", "||")),
    (re.compile(r"\([^)]++(?:\)|(\Z))"), str.maketrans("(", "|")),
)


def whisper_words(text: str, language: str | None = None) -> list[str]:
    """The words that Whisper's English normalizer leaves, or for other languages its basic one."""
    text = _without_asides(text.translate(_APOSTROPHES))
    try:
        return _normalizer(language in (None, "en"))(" ".join(text.split())).split()
    except (ValueError, AssertionError):  # such as a number of thousands of digits
        raise InputError(
            f"Whisper's normalizer fails on a number in the text that starts {text[:40]!r}. "
            "Use --normalize spoken or basic."
        ) from None


def _without_asides(text: str) -> str:
    for pattern, to_punctuation in _ASIDES:
        kept, position = [], 0
        for aside in pattern.finditer(text):
            is_closed = aside[1] is None
            kept.append(text[position : aside.start()])
            kept.append("" if is_closed else aside[0].translate(to_punctuation))
            position = aside.end()
        text = "".join(kept) + text[position:]
    return text


@cache
def _normalizer(is_english: bool) -> Callable[[str], str]:
    from whisper_normalizer.basic import BasicTextNormalizer
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer() if is_english else BasicTextNormalizer()
