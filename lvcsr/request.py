"""What a user asks for: a model, their own files, and options. `plan.make_plan` resolves it."""

import difflib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.model.languages import is_choice
from lvcsr.model.names import DEFAULT_MODEL, bundled_on
from lvcsr.model.whisper_names import whisper_checkpoint
from lvcsr.options import Options
from lvcsr.pretrained.sources import DecoderSource

MAX_PROMPT = 10_000  # characters; a decoder reads only the last few hundred


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each field is the flag of `lvcsr transcribe` of the same name. `lvcsr.load` explains them."""

    model: str | Path = DEFAULT_MODEL
    language: str | None = None
    lm: str | Path | None = None
    lexicon: str | Path | None = None
    grammar: str | Path | None = None
    hotwords: str | Path | Iterable[str] | None = None  # a file, or the terms themselves
    names: str | Path | None = None
    profile: str | Path | None = None
    voices: str | Path | None = None
    encoder: str | Path | None = None
    decoder: DecoderSource | None = None
    escalate: DecoderSource | None = None
    escalate_threshold: float | None = None
    prompt: str | None = None
    device: str = "cpu"
    channel: int | None = None
    options: Options = field(default_factory=Options)
    all_passes: bool = False  # run every pass that the model has, whatever `options.passes` is

    def __post_init__(self) -> None:
        if self.hotwords is not None and not isinstance(self.hotwords, str | os.PathLike):
            object.__setattr__(self, "hotwords", _listed_terms(self.hotwords))
        if self.prompt is not None:
            object.__setattr__(self, "prompt", _one_line(self.prompt))
        threshold = self.escalate_threshold
        if threshold is not None and not (math.isfinite(threshold) and threshold >= 0):
            raise InputError(f"escalate_threshold is {threshold}; give a number from 0 up.")

    @property
    def is_dictation(self) -> bool:
        """Whether any words may be said, as opposed to a grammar's, a book's names, or phones."""
        return not (self.grammar or self.names or self.options.phones)

    def with_implied_passes(self) -> "Request":
        """Return it with all passes to run if it names a decoder, unless it stops after pass 1.

        This is for callers with `Options`, whose default of two passes is not a choice.
        """
        checkpoint = whisper_checkpoint(self.model)
        in_model = checkpoint and not bundled_on(checkpoint, self.language)
        writes = (
            in_model or self.decoder or self.escalate or self.prompt or is_choice(self.language)
        )
        return replace(self, all_passes=True) if writes and self.options.passes == 2 else self

    @staticmethod
    def from_flags(flags: Mapping[str, Any]) -> "Request":
        """From the values of `FLAGS`, with the default for each that is None. All passes run."""
        flags = {_SPELLINGS.get(name, name): value for name, value in flags.items()}
        for name in flags.keys() - set(FLAGS):
            alike = difflib.get_close_matches(name, FLAGS, n=1)
            advice = f"Did you mean {alike[0]}?" if alike else f"They are {', '.join(FLAGS)}."
            raise InputError(f"{name} is not one of the settings. {advice}")
        given = {name: value for name, value in flags.items() if value is not None}
        options = Options(**{name: given.pop(name) for name in _OPTIONS if name in given})
        return Request(**given, options=options, all_passes=flags.get("passes") is None)


_SPELLINGS = {"initial_prompt": "prompt"}  # Whisper's
_OPTIONS = tuple(each.name for each in fields(Options))
FLAGS = (*(f.name for f in fields(Request) if f.name not in ("options", "all_passes")), *_OPTIONS)


def _one_line(prompt: str) -> str | None:
    if not isinstance(prompt, str):
        raise InputError(f"prompt is a {type(prompt).__name__}. Give a string.")
    if len(prompt) > MAX_PROMPT:
        raise InputError(
            f"the prompt has over {MAX_PROMPT:,} characters. Give a few sentences; for a long "
            "text use `lvcsr learn --text`."
        )
    return " ".join(prompt.encode(errors="replace").decode().split()) or None


def _listed_terms(terms: Iterable[str]) -> tuple[str, ...] | None:
    if isinstance(terms, Mapping | bytes) or not isinstance(terms, Iterable):
        raise InputError(f"hotwords is a {type(terms).__name__}. Give a list of terms, or a file.")
    listed = list(terms)
    for term in listed:
        if not isinstance(term, str):
            raise InputError(f"hotwords holds {term!r}, which is not text. Give a list of strings.")
    if isinstance(terms, set | frozenset):  # whose order differs from process to process
        listed.sort()
    return tuple(" ".join(term.split()) for term in listed if term.strip()) or None
