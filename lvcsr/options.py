"""The settings of a recognition run."""

import math
from dataclasses import dataclass

from lvcsr.errors import InputError

SEXES = ("female", "male")
GENDERS = ("auto", "male", "female", "none")
PRESETS = ("fast", "balanced", "accurate")
MAX_NBEST = 1000
MAX_SPEAKERS = 100


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to recognize. `None` takes the value that the model stores for the preset."""

    preset: str = "balanced"
    passes: int = 2  # 1 stops after the bigram pass; 3 adds the written text
    gender: str = "auto"
    adapt: bool = True  # estimate a speaker transform between the passes
    lm_weight: float | None = None  # higher trusts the language model more
    word_penalty: float | None = None  # higher gives fewer, longer words
    beam: float | None = None  # wider is slower and makes fewer search errors
    lattice_beam: float | None = None  # wider gives pass 2 more to choose from
    nbest: int = 0  # how many alternatives to return
    lattices: bool = False  # whether to return the lattice
    min_confidence: float = 0.0  # utterances below this are marked as rejected
    rejection_threshold: float | None = None  # under a grammar; higher rejects less
    phones: bool = False  # recognize phones instead of words
    fillers: bool = False  # keep hesitations such as "um" among the words
    speakers: str | int | None = None  # who spoke: "auto", their number, or "channels"

    def __post_init__(self) -> None:
        for name, allowed in ("preset", PRESETS), ("passes", (1, 2, 3)), ("gender", GENDERS):
            if getattr(self, name) not in allowed:
                choices = ", ".join(map(str, allowed))
                raise InputError(f"{name} is {getattr(self, name)!r}; choose one of {choices}.")
        for name, low, high in (
            ("lm_weight", 0.001, 1000),
            ("word_penalty", -1000, 1000),
            ("beam", 0.001, 1e6),
            ("lattice_beam", 0, 1e6),
            ("nbest", 0, MAX_NBEST),
            ("min_confidence", 0, 1),
            ("rejection_threshold", 0, 1e6),
        ):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and low <= value <= high):
                raise InputError(f"{name} is {value}; give a number from {low} to {high:g}.")
        is_count = type(self.speakers) is int and 1 <= self.speakers <= MAX_SPEAKERS
        if not is_count and self.speakers not in (None, "auto", "channels"):
            raise InputError(
                f"speakers is {self.speakers!r}; give auto, channels, or a whole number "
                f"from 1 to {MAX_SPEAKERS}."
            )
        if self.speakers == "channels" and (self.nbest or self.lattices):
            raise InputError(
                "--speakers channels decodes each channel apart, so there is no one lattice or "
                "N-best list. Leave those out, or transcribe each --channel."
            )
