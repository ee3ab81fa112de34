"""A book of known voices, and its file."""

import base64
import json
import logging
import os
import re
import shutil
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lvcsr.errors import InputError, ModelError
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders import VOICE
from lvcsr.recording.speakers.embeddings import Embeddings, concatenate
from lvcsr.recording.speakers.verification import VERIFIERS
from lvcsr.textfiles import read_text, replacing

logger = logging.getLogger(__name__)

FORMAT, VERSION = "lvcsr-voices", 2
MAX_BYTES = 100 << 20  # some 40,000 voices
MAX_NAME = 100  # characters
RENEW = "To renew a voice, run `lvcsr voices remove BOOK NAME` and then enrol the person again."
_LABEL = re.compile(r"(speaker|channel)-\d+")  # what strangers are called
_MISTAKES = (ValueError, LookupError, TypeError, OverflowError)  # of reading JSON of another shape


class Voice(NamedTuple):
    speech: Embeddings  # one, of all of a person's speech
    recordings: int = 1
    speaker_model: str = SPEAKER_MODEL


@dataclass
class Book:
    voices: dict[str, Voice] = field(default_factory=dict)  # by name

    def add(self, name: str, speech: Embeddings) -> None:
        """Enrol a person or refine their voice, from an embedding of each recording.

        A voice keeps the speaker model that it was enrolled with.
        """
        known = self.voices.get(name)
        model = known.speaker_model if known else SPEAKER_MODEL
        parts = [speech.columns(VERIFIERS[model].columns), *([known.speech] if known else [])]
        recordings = len(speech.seconds) + (known.recordings if known else 0)
        self.voices[name] = Voice(concatenate(parts).whole(), recordings, model)

    def only(self, *names: str) -> "Book":
        """Return a book of those of these people who are enrolled, in this order."""
        return Book({name: self.voices[name] for name in names if name in self.voices})

    def outdated(self) -> list[str]:
        """Return the names of the voices that an earlier speaker model made."""
        return sorted(x for x, voice in self.voices.items() if voice.speaker_model != SPEAKER_MODEL)

    def scores(self, speech: Embeddings) -> np.ndarray:
        """(speech, voices) log-likelihood ratios, for the voices in the order of `self.voices`."""
        voices = list(self.voices.values())
        scores = np.zeros((len(speech.seconds), len(voices)))
        for model, verifier in VERIFIERS.items():
            if own := [place for place, x in enumerate(voices) if x.speaker_model == model]:
                known = concatenate([voices[place].speech for place in own])
                scores[:, own] = verifier.log_likelihood_ratios(speech, known)
        return scores

    def find(self, name: str) -> str:
        """The name as the book spells it."""
        if (name := unicodedata.normalize("NFC", name).strip()) in self.voices:
            return name
        known = _some(sorted(self.voices))
        raise InputError(f"the book has no voice named {name!r}. It has: {known or 'none'}.")


def checked_name(name: str) -> str:
    """A name that can stand in a table's cell and in the place of a label."""
    name = unicodedata.normalize("NFC", name).strip()
    categories = set(map(unicodedata.category, name))
    if not 0 < len(name) <= MAX_NAME or categories & {"Cc", "Cs", "Zl", "Zp"}:
        raise InputError(
            f"{name[:MAX_NAME]!r} cannot be a name. Give 1 to {MAX_NAME} characters, "
            "without tabs or line breaks."
        )
    if _LABEL.fullmatch(name):
        raise InputError(f"{name} is a label for unknown speakers. Give another name.")
    return name


def load_book(path: str | Path) -> Book:
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist. Make it with `lvcsr voices add`.")
    try:
        if not os.path.isfile(path) or os.path.getsize(path) > MAX_BYTES:
            raise _Damage(f"it is no file of at most {MAX_BYTES >> 20} MB")
        stored = json.loads(read_text(Path(path).absolute()))
        if stored["format"] != FORMAT or not isinstance(stored["version"], int):
            raise _Damage("its format or version is wrong")
        if stored["version"] == 1:  # all its voices had one speaker model
            stored["voices"] = [
                x | {"speaker_model": stored["speaker_model"]} for x in stored["voices"]
            ]
        if stored["version"] > VERSION or any(
            entry["speaker_model"] not in VERIFIERS for entry in stored["voices"]
        ):
            raise ModelError(f"{path} was made by a later lvcsr. Upgrade, or enrol in a new book.")
        return _parsed(stored["voices"])
    except _Damage as error:
        cause = str(error)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno} is not JSON"
    except (InputError, RecursionError, *_MISTAKES):
        cause = "it lacks a format, version, speaker_model or list of voices"
    raise ModelError(
        f"{path} is not a book of voices, or is damaged: {cause}. Give a file that "
        "`lvcsr voices add` wrote, or a new name."
    )


def warn_if_outdated(book: Book, path: str | Path) -> None:
    if names := book.outdated():
        logger.warning(
            "%s has voices from lvcsr 0.2, which are less surely known: %s. %s",
            *(path, _some(names), RENEW),
        )


def _some(names: list[str]) -> str:
    return ", ".join([*names[:20], *["..."] * (len(names) > 20)])


class _Damage(Exception):
    """Says what is wrong with a book."""


def _parsed(entries: list[dict]) -> Book:
    book = Book()
    for number, entry in enumerate(entries, 1):
        try:
            name = checked_name(entry[key := "name"])
            if name in book.voices:
                raise _Damage(f"voice {number} repeats the name {name}")
            recordings = int(entry[key := "recordings"])
            if not 0 < (seconds := float(entry[key := "seconds"])) < 1e9:
                raise ValueError
            vector = np.array(entry[key := "embedding"], float)
            if vector.shape != (VERIFIERS[entry["speaker_model"]].size,):
                raise ValueError
            if not 0 < np.abs(vector).max() < 1e4:
                raise ValueError
        except (InputError, *_MISTAKES):
            raise _Damage(f'voice {number} has no valid "{key}"') from None
        speech = Embeddings(np.array([seconds], "f4"), np.array([vector], "f4"))
        book.voices[name] = Voice(speech, recordings, entry["speaker_model"])
    return book


def save_book(book: Book, path: str | Path) -> None:
    """JSON, with a line for each voice."""
    entries = [
        {
            "name": name,
            "recordings": voice.recordings,
            "seconds": round(float(voice.speech.seconds[0]), 2),
            "speaker_model": voice.speaker_model,
            "embedding": voice.speech.vectors[0].astype(float).round(4).tolist(),
        }
        for name, voice in sorted(book.voices.items())
    ]
    head = json.dumps({"format": FORMAT, "version": VERSION})
    lines = ",\n".join(json.dumps(entry, ensure_ascii=False) for entry in entries)
    path = Path(os.path.realpath(path))
    with replacing(path) as temporary:
        temporary.touch()
        if path.exists():  # its owner may have hidden it from others
            shutil.copymode(path, temporary)
        temporary.write_bytes(f'{head[:-1]}, "voices": [\n{lines}\n]}}\n'.encode())


def voice_as_text(speech: Embeddings) -> str:
    """Return one embedding as `Speaker.voice` holds it, so that it can be enrolled later."""
    vector = base64.b64encode(speech.vectors[0, VOICE].astype("<f2").tobytes()).decode()
    return f"{SPEAKER_MODEL} {speech.seconds[0]:.2f} {vector}"


def voice_from_text(text: str) -> Embeddings:
    try:
        model, seconds, packed = text.split()
        vectors = np.frombuffer(base64.b64decode(packed), "<f2").reshape(1, VOICE.stop).astype("f4")
        if model == SPEAKER_MODEL and 0 < float(seconds) < 1e9 and 0 < np.abs(vectors).max() < 1e4:
            return Embeddings(np.array([seconds], "f4"), vectors)
    except ValueError:
        pass
    raise InputError(
        "the run holds no voice of that speaker that this version can enrol. Transcribe the "
        "recording again with --speakers auto, or enrol from audio with `lvcsr voices add`."
    )
