"""The settings of a recognition run."""

import math
import re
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
    speakers: str | int | None = None  # who spoke: "auto", a number, "2-4", or "channels"
    resemblyzer: bool = False  # tell speakers apart with that package's network too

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
        fewest, most = self.speaker_range
        if not 1 <= fewest <= most <= MAX_SPEAKERS:
            raise InputError(
                f"speakers is {self.speakers!r}; give auto, channels, a whole number "
                f"from 1 to {MAX_SPEAKERS}, or a range such as 2-4."
            )
        if self.speakers == "channels" and (self.nbest or self.lattices):
            raise InputError(
                "--speakers channels decodes each channel apart, so there is no one lattice or "
                "N-best list. Leave those out, or transcribe each --channel."
            )

    @property
    def speaker_range(self) -> tuple[int, int]:
        """The fewest and the most speakers that a recording may have."""
        if self.speakers in (None, "auto", "channels"):
            return 1, MAX_SPEAKERS
        if type(self.speakers) is int:
            return self.speakers, self.speakers
        ends = re.fullmatch("([0-9]{1,9})[-–]([0-9]{1,9})", str(self.speakers))
        return (int(ends[1]), int(ends[2])) if ends else (0, 0)
