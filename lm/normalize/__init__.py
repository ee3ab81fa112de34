"""Turns written text into the words that a reader says."""

from functools import cache
from importlib import import_module

from lvcsr.lm.normalize.engine import Normalizer
from lvcsr.lm.normalize.paragraphs import paragraphs

__all__ = ["normalize", "spoken_words"]

# Language code -> the module that holds its `Rules`, a subclass of Normalizer.
_MODULES = {"en": "english", "fr": "french"}


def normalize(text: str, language: str = "en") -> list[str]:
    """The sentences of `text`, each as lower-case words joined by spaces."""
    return normalize_paragraphs("\n".join(paragraphs(text.splitlines())), language).splitlines()


def spoken_words(text: str, language: str = "en") -> list[str]:
    """The words of a transcript, whatever its sentences and lines."""
    return normalize_paragraphs(text.replace("\n", " "), language).split()


def normalize_paragraphs(text: str, language: str = "en") -> str:
    """From one paragraph a line to one sentence a line, each line ending in `\\n`."""
    return _normalizer(language)(text)


def has_rules(language: str) -> bool:
    """Whether a language has rules of its own, rather than the general ones."""
    return _module(language) != "generic"


def _code(language: str) -> str:
    return language.lower().replace("_", "-").partition("-")[0]


def _module(language: str) -> str:
    code = _code(language)
    return _MODULES.get(code) or (code if code in _MODULES.values() else "generic")


@cache
def _normalizer(language: str) -> Normalizer:
    return import_module(f"{__name__}.{_module(language)}").Rules(_code(language))
