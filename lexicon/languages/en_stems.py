"""Pronounce an English word from a listed one: another spelling of it, or its stem and affixes."""

import re
from collections.abc import Iterator, Mapping

from lvcsr.lexicon.entries import Pronunciation
from lvcsr.lexicon.phones import phone_classes

Phones = tuple[str, ...]
Listed = Mapping[str, list[Pronunciation]]

_MAX_STEPS = 3  # "colourlessness" is "color" respelled, with two suffixes
_MAX_VARIANTS = 3
_MIN_STEM = 3  # letters; the dictionary lists almost any shorter string as a name
_MIN_HALF = 4  # letters in each half of a compound
_VOWELS = phone_classes("en")["vowel"]

# British and older spellings, each with the American one.
_RESPELLINGS = [
    (re.compile(pattern), american)
    for pattern, american in [
        (r"([aeiou][^aeiou]+i?)our", r"\1or"),
        (r"(.{3}[iy])s(e[dsr]?|ers|ing|ations?|abl[ey])$", r"\1z\2"),
        (r"(fen|ten|cen)c(e[ds]?)$", r"\1s\2"),
        (r"(.{2}[bgtv]|lch)re(s?)$", r"\1er\2"),
        (r"([aeiou].*[^aeiou][aeiou])ll(?=ed$|ing|ers?$|ous|est$)", r"\1l"),
        (r"([aeiou])l(?=ful|ment|ness)", r"\1ll"),
        (r"(?<=[^aeiou])(?:ae|oe)(?=u|[^aeiou]+[aeiou])|(?<=i)ae", "e"),
        (r"([aeiou][^aeiou]+)ick(s?)$", r"\1ic\2"),
        (r"mould", "mold"),
        (r"plough", "plow"),
        (r"^scep(?=tic)", "skep"),
        (r"^shew", "show"),
        (r"^des(?=patch)", "dis"),
        (r"(?<=[nl]e)xion", "ction"),
    ]
]

# A suffix's phones after each class of last phone; the first that fits is taken.
_S = {"sibilant": "IH Z", "voiceless": "S", "": "Z"}
_D = {"alveolar_stop": "IH D", "voiceless": "T", "": "D"}
_SUFFIXES: dict[str, dict[str, str] | str] = {
    "'s": _S, "es": _S, "s": _S, "ed": _D, "'d": _D, "ing": "IH NG", "e'er": "EH R", "er": "ER",
    "est": "AH S T", "eth": "AH TH", "'st": "S T", "'re": "ER", "'em": "AH M", "'n": "AH N",
    "'ll": {"vowel": "L", "": "AH L"}, "'ve": {"vowel": "V", "": "AH V"},
    "n't": {"vowel": "N T", "": "AH N T"}, "edly": {"vowel": "D L IY", "": "IH D L IY"},
    "ly": "L IY", "ness": "N AH S", "less": "L AH S", "ful": "F AH L", "ment": "M AH N T",
    "able": "AH B AH L", "ably": "AH B L IY", "ship": "SH IH P", "hood": "HH UH D",
    "like": "L AY K", "most": "M OW S T", "ward": "W ER D", "some": "S AH M",
}  # fmt: skip
_PREFIXES = {
    "un": "AH N", "non": "N AA N", "dis": "D IH S", "mis": "M IH S", "over": "OW V ER",
    "o'er": "AO R", "under": "AH N D ER", "out": "AW T", "up": "AH P", "fore": "F AO R",
    "inter": "IH N T ER", "super": "S UW P ER", "sub": "S AH B", "semi": "S EH M IY",
    "anti": "AE N T IY", "in": "IH N", "im": "IH M", "be": "B IH", "re": "R IY", "pre": "P R IY",
    "th'": "DH", "t'": "T", "d'": "D", "l'": "L", "o'": "OW",
}  # fmt: skip


def derive(word: str, listed: Listed) -> list[Phones]:
    """The pronunciations of the shortest derivation from a listed word, if there is one."""
    for steps in range(1, _MAX_STEPS + 1):
        if found := _derive(word, listed, steps):
            return list(dict.fromkeys(found))[:_MAX_VARIANTS]
    return []


def compose(word: str, listed: Listed) -> list[Phones]:
    """A prefix or a listed word, then another word. Less sure than `derive`: "be" + "aches"."""

    def known(part: str) -> list[Phones]:
        return _derive(part, listed, 0) or derive(part, listed)

    for prefix, sound in _PREFIXES.items():
        rest = word.removeprefix(prefix)
        if rest != word and len(rest) >= _MIN_HALF and (found := known(rest)):
            return [(*sound.split(), *found[0])]
    for cut in range(len(word) - _MIN_HALF, _MIN_HALF - 1, -1):
        if word[:cut] in listed and (found := known(word[cut:])):
            return [listed[word[:cut]][0].phones + found[0]]
    return []


def with_suffix(stem: Phones, suffix: str) -> Phones:
    """The phones of a stem and one of our suffixes."""
    sound = _SUFFIXES[suffix]
    if isinstance(sound, dict):
        classes = phone_classes("en")
        sound = next(s for name, s in sound.items() if not name or stem[-1] in classes[name])
    if suffix == "ly" and stem[-1] == "L":
        stem = stem[:-1]
    return (*stem, *sound.split())


def _derive(word: str, listed: Listed, steps: int) -> list[Phones]:
    if word in listed:
        return [variant.phones for variant in listed[word]]
    if not steps:
        return []
    for pattern, american in _RESPELLINGS:
        respelled, changes = pattern.subn(american, word)
        if changes and (found := _derive(respelled, listed, steps - 1)):
            return found
    for suffix in filter(word.endswith, _SUFFIXES):
        for stem in _stems(word.removesuffix(suffix), suffix):
            if found := _attach(word, stem, _derive(stem, listed, steps - 1), suffix):
                return found
    if re.search(r"[aeiou][^aeiou]+'(?!s$).", word):
        for vowel in "eoaiu":
            if found := _derive(word.replace("'", vowel, 1), listed, steps - 1):
                return [_elided(found[0]), found[0]]
    return []


def _stems(base: str, suffix: str) -> Iterator[str]:
    """How the word before a suffix may be spelled on its own, likeliest first."""
    if len(base) < _MIN_STEM:
        return
    if suffix == "s":
        if base[-1] not in "siu":
            yield base
    elif suffix == "es" and not re.search(r"(?:[iosxz]|[cs]h)$", base):
        return
    elif suffix == "e'er":
        yield from (base, base + "e")
    elif base[-1] == "i" and "'" not in suffix:
        yield base[:-1] + "y"
    elif suffix[0] not in "aei" and suffix != "'d":
        yield base
        if suffix == "ly":
            yield base + ("l" if base[-1] == "l" else "le")  # "dully", "nobly"
    elif re.search(r"([^aeiou])\1$", base):
        yield from (base, base[:-1]) if base[-1] in "fls" else (base[:-1], base)
    elif re.search(r"(?:(?:[^aeiou]|qu)[aeiouy][^aeiouwxy]|[cgsuvz]|th|[^aeiourw][lr])$", base):
        yield from (base + "e", base)
    else:
        yield from (base, base + "e")


def _attach(word: str, stem: str, sounds: list[Phones], suffix: str) -> list[Phones]:
    """Join a suffix to each pronunciation of its stem, with the changes made where they meet."""
    base = word.removesuffix(suffix)
    joined = []
    for phones in sounds:
        if stem == base + "e" and base[-1] not in "aeiouy" and phones[-1] in _VOWELS - {"ER"}:
            continue  # a name whose e is sounded, so not the stem
        if stem != base and stem.endswith("le") and phones[-2:] == ("AH", "L"):
            if suffix in ("ly", "ing", "er", "est"):
                phones = (*phones[:-2], "L")
        elif stem.endswith("ate") and phones[-2:] == ("AH", "T") and suffix in ("ed", "ing"):
            phones = (*phones[:-2], "EY", "T")  # the verb, where the noun is listed
        elif stem != base and phones[-1] == "IY" and suffix in ("ly", "ful", "ment"):
            phones = (*phones[:-1], "AH")
        joined.append(with_suffix(phones, suffix))
    return joined


def _elided(phones: Phones) -> Phones:
    """A word less the weak syllable that verse marks with an apostrophe: "wand'ring"."""
    for index in range(1, len(phones) - 1):
        if not _VOWELS.isdisjoint(phones[:index]):
            if phones[index] == "ER" and phones[index + 1] in _VOWELS:
                return (*phones[:index], "R", *phones[index + 1 :])
            if phones[index] == "AH" and phones[index + 1] in ("L", "N"):
                return phones[:index] + phones[index + 1 :]
    return phones
