"""The languages that Whisper knows, and the codes and names by which users ask for them."""

import difflib
import re

from lvcsr.errors import ModelError

ANY = "any"  # the language of a model that serves them all
DETECT = "auto"
TRADITIONAL_CHINESE = "zh-Hant"
# The decoder follows the script and the punctuation of the text before. These say "Hello, the
# following is in Mandarin" and the like, in languages for which it otherwise picks among scripts.
SCRIPT_PROMPTS = {
    "zh": "你好，以下是普通话的句子。",
    TRADITIONAL_CHINESE: "你好，以下是國語的句子。",
    "hi": "नमस्ते, यह हिंदी में है।",
}

_LISTED = """
    af Afrikaans, am Amharic, ar Arabic, as Assamese, az Azerbaijani, ba Bashkir, be Belarusian,
    bg Bulgarian, bn Bengali, bo Tibetan, br Breton, bs Bosnian, ca Catalan, cs Czech, cy Welsh,
    da Danish, de German, el Greek, en English, es Spanish, et Estonian, eu Basque, fa Persian,
    fi Finnish, fo Faroese, fr French, gl Galician, gu Gujarati, ha Hausa, haw Hawaiian,
    he Hebrew, hi Hindi, hr Croatian, ht Haitian Creole, hu Hungarian, hy Armenian,
    id Indonesian, is Icelandic, it Italian, ja Japanese, jw Javanese, ka Georgian, kk Kazakh,
    km Khmer, kn Kannada, ko Korean, la Latin, lb Luxembourgish, ln Lingala, lo Lao,
    lt Lithuanian, lv Latvian, mg Malagasy, mi Maori, mk Macedonian, ml Malayalam, mn Mongolian,
    mr Marathi, ms Malay, mt Maltese, my Burmese, ne Nepali, nl Dutch, nn Nynorsk, no Norwegian,
    oc Occitan, pa Punjabi, pl Polish, ps Pashto, pt Portuguese, ro Romanian, ru Russian,
    sa Sanskrit, sd Sindhi, si Sinhala, sk Slovak, sl Slovenian, sn Shona, so Somali,
    sq Albanian, sr Serbian, su Sundanese, sv Swedish, sw Swahili, ta Tamil, te Telugu,
    tg Tajik, th Thai, tk Turkmen, tl Tagalog, tr Turkish, tt Tatar, uk Ukrainian, ur Urdu,
    uz Uzbek, vi Vietnamese, yi Yiddish, yo Yoruba, yue Cantonese, zh Chinese
"""
NAMES = dict(entry.strip().split(" ", 1) for entry in _LISTED.split(","))  # by Whisper's code
_OTHER_NAMES = {
    "ca": "valencian",
    "es": "castilian",
    "fa": "farsi",
    "he": "iw",
    "ht": "haitian",
    "id": "in",
    "jw": "jv",
    "lb": "letzeburgesch",
    "my": "myanmar",
    "nl": "flemish",
    "no": "nb bokmal bokmål",
    "pa": "panjabi",
    "ps": "pushto",
    "ro": "mo moldavian moldovan",
    "si": "sinhalese",
    "sl": "slovene",
    "tl": "fil filipino",
    "yi": "ji",
    "zh": "cmn mandarin",
}
_CODES = {
    **{code: code for code in NAMES},
    **{name.lower(): code for code, name in NAMES.items()},
    **{name: code for code, names in _OTHER_NAMES.items() for name in names.split()},
}
# Whisper takes these for one another even when it is sure, and each one's model writes the others.
_RELATED = (
    *("bs hr sr sl", "hi ur", "id ms jw su", "no nn", "es gl", "pt gl", "zh yue", "as bn"),
    *("bg mk", "be ru", "de lb yi", "af nl", "az tr", "lo th", "fa tg", "ba tt", "ca oc"),
    *("cs sk", "ar mt"),
)


def whisper_code(language: str) -> str | None:
    """Return `no` for any of no, nb, nb-NO and Norwegian, and None for what Whisper lacks."""
    return _CODES.get(re.split("[-_]", language.strip().lower())[0])


def known_language(language: str) -> str:
    """Return a language's code, or TRADITIONAL_CHINESE where a region or script asks for that."""
    if not (code := whisper_code(language)):
        alike = difflib.get_close_matches(language.lower(), _CODES, n=1, cutoff=0.75)
        advice = f"Did you mean {NAMES[_CODES[alike[0]]]}?" if alike else ""
        raise ModelError(
            f"no bundled model recognizes the language {language!r}. "
            + (advice or "Give a code or a name, such as de or German.")
            + " For a language that Whisper lacks, give --model a folder that `lvcsr train` wrote."
        )
    variants = set(re.split("[-_]", language.strip().lower())[1:])
    is_traditional = code == "zh" and variants & {"hant", "tw", "hk", "mo"}
    return TRADITIONAL_CHINESE if is_traditional and "hans" not in variants else code


def language_name(language: str) -> str:
    return NAMES.get(whisper_code(language) or "", language)


def is_choice(language: str | None) -> bool:
    """Say whether a `--language` leaves the language to be found: `auto`, or a list."""
    return language is not None and (language.strip().lower() == DETECT or "," in language)


def read_choices(language: str | None) -> tuple[str, ...]:
    """Return the languages that a `--language` allows, with English first if it is among them."""
    if language is None or language.strip().lower() == DETECT:
        listed = list(NAMES)
    else:
        names = [name for name in language.split(",") if name.strip()] or [language]
        listed = list(dict.fromkeys(map(known_language, names)))
    return tuple(sorted(listed, key=lambda code: code != "en"))


def are_related(first: str, second: str) -> bool:
    """Say whether two of Whisper's codes are one language, or two that it cannot tell apart."""
    return first == second or any({first, second} <= set(group.split()) for group in _RELATED)
