"""A model's folder: where it is, and what its description says. Loads no compiled code."""

import gzip
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from lvcsr.errors import ModelError
from lvcsr.model.names import BUNDLED, bundled_names, resolve_model
from lvcsr.model.tuning import STORED_NAMES, Tuning
from lvcsr.model.weights import NAMED_WEIGHTS, read_weights
from lvcsr.options import PRESETS
from lvcsr.textfiles import read_lines, read_text

FORMAT, VERSION = "lvcsr-model", 1
# Of a model that a reader of version 1 would misread: another kind, or other features.
EXTENDED_VERSION = 2
DESCRIPTION, ACOUSTIC, PROBABILITIES = "model.json", "acoustic.npz", "habits.json.gz"
LEXICON, BIGRAM, TRIGRAM = "lexicon.txt.gz", "bigram.npz", "trigram.npz"
HEAD = "head.npz"  # takes the place of ACOUSTIC in a model on an encoder
# The head that a bundled model had in the second release, which is kept for the profiles of it.
EARLIER_HEAD = "earlier-head.npz"
LETTERS = "letters"  # the kind of model that has a head, and no words or n-grams
VERIFIER = "verifier.npz"  # a model may lack it


class EncoderSource(NamedTuple):
    """The pretrained weights that a head was trained on."""

    name: str  # on the Hugging Face hub, or a folder
    sha256: str


@dataclass(frozen=True)
class ModelFolder:
    path: Path
    language: str
    rules: bool  # whether the language's phonological rules apply
    presets: Mapping[str, Tuning]
    kind: str = "gmm"  # of `acoustic.kinds`

    fillers: tuple[str, ...] = ()  # hesitations, which stay out of the text and the history
    encoder: EncoderSource | None = None
    # How the encoder ran when the head was trained, and so how it must run now:
    tail: bool = False  # whether it attends to a stand-in for its padding
    levels: bool = False  # whether quiet speech is raised first
    head: str = HEAD  # the file that `file(HEAD)` gives; a profile may need EARLIER_HEAD
    passes: int = 2  # 3 if the encoder's own decoder writes the text
    shared: Path | None = None  # a bundled model, whose files serve where this one has none

    @property
    def has_words(self) -> bool:
        """Whether it has a lexicon and n-grams, which tie it to one language."""
        return self.kind != LETTERS

    def file(self, name: str) -> Path:
        if name in (LEXICON, BIGRAM, TRIGRAM) and not self.has_words:
            raise ModelError(f"{self.path.name} has no words or n-grams. Give another model.")
        own = self.path / (self.head if name == HEAD else name)
        return self.shared / name if self.shared and name != HEAD and not own.exists() else own

    def probabilities(self) -> dict[str, Any]:
        """The fields of `pronouncing.PronunciationProbabilities`."""
        try:
            probabilities = json.loads(gzip.decompress(self.file(PROBABILITIES).read_bytes()))
            return {
                "variants": dict(probabilities["variants"]),
                "pauses": dict(probabilities["pauses"]),
            }
        except (OSError, EOFError, ValueError, LookupError, TypeError, zlib.error):
            raise ModelError(
                f"{self.file(PROBABILITIES)} is damaged. Copy the model again."
            ) from None


def find_model(model: str | Path) -> Path:
    """The folder of a bundled model's name, or else the folder at that path."""
    model, bundled = resolve_model(model), bundled_names()
    folder = BUNDLED / model if model in bundled else Path(model)
    if not (folder / DESCRIPTION).is_file():
        problem = f"holds no {DESCRIPTION}" if folder.is_dir() else "is not a model"
        raise ModelError(
            f"{model} {problem}. Give {', '.join(bundled)} or a folder that `lvcsr train` wrote."
        )
    return folder


def open_model(model: str | Path) -> ModelFolder:
    folder = find_model(model)
    path = folder / DESCRIPTION
    try:
        description = json.loads(read_text(path))
        if description["format"] != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
        if description["version"] not in (VERSION, EXTENDED_VERSION):
            raise ModelError(
                f"{folder} is a model of format version {description['version']}, and this lvcsr "
                f"reads up to version {EXTENDED_VERSION}. Upgrade lvcsr, or train the model again."
            )
        language, kind = str(description["language"]), description.get("kind", ModelFolder.kind)
        if not isinstance(kind, str):
            raise ValueError(f"its kind is {kind!r}, not a name")
        presets, additions = read_presets(description), _read_additions(description)
        opened = ModelFolder(folder, language, description["rules"], presets, kind, **additions)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ModelError(f"{path} cannot be used: {reason}. Mend it or copy it again.") from None
    words = () if kind == LETTERS else (PROBABILITIES, LEXICON, BIGRAM, TRIGRAM)
    for name in HEAD if opened.encoder else ACOUSTIC, *words:
        if not opened.file(name).is_file():
            raise ModelError(f"{folder / name} is missing. Copy the whole model folder again.")
    return opened


def _read_additions(description: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `ModelFolder` that a description may leave out."""
    found: dict[str, Any] = {"fillers": tuple(map(str, description.get("fillers", ())))}
    if description.get("kind") in ("encoder", LETTERS):
        source = (str(description["encoder"][name]) for name in EncoderSource._fields)
        found |= {"encoder": EncoderSource(*source), "passes": description["passes"]}
        for name in "tail", "levels":
            found[name] = description["encoder"].get(name, False)
            if not isinstance(found[name], bool):
                raise ValueError(f"the encoder's {name} must be true or false")
        if found["passes"] not in (2, 3):
            raise ValueError("passes must be 2 or 3")
    if shared := description.get("shares"):
        if shared not in bundled_names():
            raise ValueError(f"it shares the files of {shared!r}, which is not a bundled model")
        found["shared"] = BUNDLED / shared
    return found


def find_language_model(lm: str | Path, which: str = TRIGRAM) -> Path:
    """The file at that path, or else the n-grams of the bundled model of that name."""
    if str(lm) in bundled_names() and not Path(lm).is_file():
        return open_model(str(lm)).file(which)
    return Path(lm)


def read_presets(description: Mapping[str, Any]) -> dict[str, Tuning]:
    """Each preset's values over those of `tuning`, over the defaults."""
    known = {STORED_NAMES.get(field.name, field.name): field.name for field in fields(Tuning)}
    presets = {}
    for preset in PRESETS:
        values = {**description["tuning"], **description["presets"][preset]}
        for name, value in values.items():
            if name not in known:
                raise ValueError(f"{name!r} is not a setting")
            if name in NAMED_WEIGHTS:
                values[name] = read_weights(NAMED_WEIGHTS[name], name, value)
                continue
            numbers = value if isinstance(getattr(Tuning, known[name]), tuple) else [value]
            if not all(isinstance(each, int | float) and math.isfinite(each) for each in numbers):
                raise ValueError(f"{name} is {value!r}, not a number")
            if name.endswith(("beam", "lm_weight", "max_tokens", "max_word_ends")) and value <= 0:
                raise ValueError(f"{name} must be above 0")
            if name.endswith(("weight", "margin", "share")) and value < 0:
                raise ValueError(f"{name} must not be below 0")
        values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
        presets[preset] = Tuning(**{known[name]: value for name, value in values.items()})
    return presets


def read_vocabulary(model: str | Path) -> set[str]:
    """The words that a model can recognize."""
    lines = read_lines(open_model(model).file(LEXICON))
    return {line.split()[0].partition("(")[0] for line in lines if line.strip()}
