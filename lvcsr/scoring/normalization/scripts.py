"""Scripts that put no spaces between words, and are scored by character."""

import re
import unicodedata
from collections.abc import Iterable

# Thai and Lao, Tibetan, Burmese, Khmer, kana and Bopomofo, and Han.
_UNSPACED = (
    "\u0e00-\u0eff\u0f00-\u0fff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u312f\u31f0-\u31ff"
    "\uff66-\uff9f\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
)
# Left for `re` to compile at their first use: such ranges take it a while.
_UNSPACED_CHARACTER = f"[{_UNSPACED}]"
_NEEDLESS_SPACE = f"(?<=[{_UNSPACED}]) | (?=[{_UNSPACED}])"
_CHARACTER_OR_WORD = f"[{_UNSPACED}]|[^{_UNSPACED}]+"


def is_unspaced(texts: Iterable[str]) -> bool:
    """Whether a script without spaces makes up over a tenth of these texts."""
    text = "".join(texts)
    return not text.isascii() and 10 * re.subn(_UNSPACED_CHARACTER, "", text)[1] > len(text)


def without_needless_spaces(text: str) -> str:
    """Without the spaces next to a script that needs none."""
    return re.sub(_NEEDLESS_SPACE, "", text)


def split_characters(word: str) -> list[str]:
    """Each character of a script without spaces, with its marks, and the words between them."""
    parts: list[list[str]] = []
    for part in re.findall(_CHARACTER_OR_WORD, word):
        if parts and unicodedata.category(part[0]).startswith("M"):
            parts[-1].append(part)
        else:
            parts.append([part])
    return list(map("".join, parts))
