"""What `lvcsr learn` adds to a model's folder, beside its new lexicon and n-grams."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lvcsr.errors import ModelError
from lvcsr.style.conventions import CONVENTIONS
from lvcsr.textfiles import read_text, write_text

FORMAT, VERSION = "lvcsr-learnt", 1
LEARNT, PROFILE = "learnt.json", "speaker.profile"
Words = tuple[str, ...]


class ProfileChoice(NamedTuple):
    """Whose profile the user wants. By default one is made if a single person speaks."""

    wanted: bool = True
    speaker: str | None = None  # only this one's speech is used
    is_one_speaker: bool = False  # the user says so, and the voices are not compared


@dataclass(frozen=True, kw_only=True)
class Learnt:
    """The default is that of a model which has learnt nothing."""

    base: str = ""  # the model that it was made from: a bundled name, or an absolute path
    # Each of these two has the user's spellings by the words that are said for them.
    terms: Mapping[Words, str] = field(default_factory=dict)  # favoured as hotwords are
    spellings: Mapping[Words, str] = field(default_factory=dict)  # used in the written text only
    mistakes: Mapping[str, Words] = field(default_factory=dict)  # words that stood for these terms
    pronunciations: Mapping[str, list[Words]] = field(default_factory=dict)  # also in the lexicon
    conventions: tuple[str, ...] = ()  # by their names in `lvcsr/style/conventions.py`
    is_verbatim: bool = False  # whether repeats and false starts are written
    profile_seconds: float = 0.0  # of the speech that PROFILE was made from; 0 if there is none
    profile_choice: ProfileChoice = ProfileChoice()

    def save(self, folder: Path) -> None:
        content = {
            "format": FORMAT,
            "version": VERSION,
            "base": self.base,
            "terms": {" ".join(words): text for words, text in self.terms.items()},
            "spellings": {" ".join(words): text for words, text in self.spellings.items()},
            "mistakes": {word: " ".join(term) for word, term in self.mistakes.items()},
            "pronunciations": {
                word: list(map(" ".join, own)) for word, own in self.pronunciations.items()
            },
            "conventions": self.conventions,
            "verbatim": self.is_verbatim,
            "profile_seconds": round(self.profile_seconds, 1),
            "profile_choice": self.profile_choice._asdict(),
        }
        write_text(folder / LEARNT, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_learnt(folder: Path) -> Learnt:
    if not (path := folder / LEARNT).is_file():
        return Learnt()
    try:
        content = json.loads(read_text(path))
        if (content["format"], content["version"]) != (FORMAT, VERSION):
            raise ModelError(
                f"{path} has format version {content['version']}, and this lvcsr reads version "
                f"{VERSION}. Upgrade lvcsr."
            )
        if not isinstance(content["verbatim"], bool):
            raise TypeError("it is neither true nor false")
        if unknown := set(content["conventions"]) - CONVENTIONS.keys():
            raise ModelError(
                f"{path} names the convention {min(unknown)!r}. This lvcsr knows "
                f"{', '.join(CONVENTIONS)}."
            )
        heard = content["pronunciations"].items()
        return Learnt(
            base=str(content["base"]),
            terms=_by_words(content["terms"]),
            spellings=_by_words(content["spellings"]),
            mistakes={word: tuple(term.split()) for word, term in content["mistakes"].items()},
            pronunciations={word: [tuple(each.split()) for each in own] for word, own in heard},
            conventions=tuple(content["conventions"]),
            is_verbatim=content["verbatim"],
            profile_seconds=float(content["profile_seconds"]),
            profile_choice=ProfileChoice(**content["profile_choice"]),
        )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ModelError(f"{path} is damaged. Mend it, or copy the model again.") from None


def _by_words(stored: Mapping[str, str]) -> dict[Words, str]:
    spellings = {tuple(words.split()): text.strip() for words, text in stored.items()}
    if not all(words and text for words, text in spellings.items()):
        raise ValueError("an entry is empty")
    return spellings
