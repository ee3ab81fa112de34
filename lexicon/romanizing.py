"""Spelling words of any script in the letters a to z, as a rough guide to their sound.

anyascii gives each character's letters. It looks at no neighbours, so the rules here add what
depends on them: the inherent vowel of Indic scripts, and vowels that are written before their
consonant.
"""

import re
import unicodedata
from functools import lru_cache
from string import ascii_lowercase

from anyascii import anyascii

LETTERS = ascii_lowercase
UNREAD = "*"  # stands for a sign that is spoken but does not show its sound, such as a digit

# Letters that anyascii only strips of their marks, or spells apart from their sound.
_SOUNDS = {
    **dict.fromkeys("čćċ", "ch"),
    **dict.fromkeys("šśşșŝ", "sh"),
    **dict.fromkeys("žźżĵ", "zh"),
    **dict.fromkeys("ñňń", "ny"),
    **dict.fromkeys("țţ", "ts"),
    **dict.fromkeys("اآأإعאע", "a"),
    **dict.fromkeys("وו", "u"),
    **dict.fromkeys("يیىےי", "i"),
    **dict.fromkeys("ंঁংਂੰં", "n"),
    **{"ł": "w", "ğ": "", "ة": "a", "ου": "u", "ού": "u", "ー": ""},
}
_SOUND = re.compile("|".join(sorted(_SOUNDS, key=len, reverse=True)))
_OWN_SOUNDS = {"tr": {"c": "j", "ç": "ch"}, "az": {"c": "j", "ç": "ch"}}
_SPOKEN_SIGNS = re.compile(r"[\d%$€£¥₹₽&+=@°]")
_KANJI = re.compile("[\u3005\u3400-\u9fff]")  # anyascii reads them in Mandarin
_VOWEL_BEFORE_CONSONANT = re.compile("([เ-ไເ-ໄ])(.)")  # Thai and Lao
_WITHOUT_VOWELS = re.compile("[\u0590-\u06ff\u0750-\u077f\ufb1d-\ufefc]")  # Hebrew and Arabic
_INDIC = "\u0900-\u0dff"  # Devanagari to Sinhala
_DROPS_LAST_VOWEL = "\u0900-\u0aff"  # Devanagari, Bengali, Gurmukhi and Gujarati


@lru_cache(50_000)
def romanize(word: str, language: str = "") -> str:
    """Return the word in LETTERS and UNREAD. A doubled letter is one sound, so it comes once.

    >>> romanize("Привет"), romanize("कमल"), romanize("東京へ", "ja")
    ('privet', 'kamal', '**he')
    """
    text = unicodedata.normalize("NFKC", word).lower()
    text = _SPOKEN_SIGNS.sub("\0", text)
    if language == "ja":
        text = _KANJI.sub("\0", text)
    text = text.translate(str.maketrans(_OWN_SOUNDS.get(language, {})))
    text = _VOWEL_BEFORE_CONSONANT.sub(r"\2\1", _with_inherent_vowels(text))
    text = _SOUND.sub(lambda match: _SOUNDS[match[0]], text)
    spelled = ""
    for sign in text:
        if sign == "\0":
            spelled += UNREAD
        elif unicodedata.category(sign)[0] in "LM":
            letters = anyascii(sign).lower()
            if sign in "ゃゅょャュョ":  # き and ゃ make "kya", and し and ゃ make "sha"
                spelled = spelled.removesuffix("i")
                letters = letters[-1] if spelled.endswith(("sh", "ch", "j")) else letters
            spelled += letters
    return re.sub(r"([a-z])\1+", r"\1", re.sub(r"[^a-z*]", "", spelled))


def omits_vowels(word: str) -> bool:
    """Whether the word's script leaves short vowels unwritten, as Arabic and Hebrew do."""
    return bool(_WITHOUT_VOWELS.search(word))


def _with_inherent_vowels(text: str) -> str:
    """Add the "a" that an Indic consonant carries when no vowel sign or virama follows it."""
    if not re.search(f"[{_INDIC}]", text):
        return text
    text = re.sub("[\u093c\u09bc\u0a3c\u0abc\u0b3c\u200c\u200d]", "", text)  # nuktas and joiners
    spelled = ""
    for sign, following in zip(text, text[1:] + " ", strict=True):
        spelled += sign
        is_indic_letter = re.match(f"[{_INDIC}]", sign) and unicodedata.category(sign) == "Lo"
        if not is_indic_letter or anyascii(sign).lower()[-1:] in "aeiou":
            continue
        is_silenced = re.search("VOWEL SIGN|VIRAMA|AL-LAKUNA", unicodedata.name(following, ""))
        is_last = unicodedata.category(following)[0] not in "LM" and len(spelled) > 1
        if not is_silenced and not (is_last and re.match(f"[{_DROPS_LAST_VOWEL}]", sign)):
            spelled += "a"
    return spelled
