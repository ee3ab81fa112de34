"""The names of the bundled models, and the names and languages that lead to them."""

import logging
import os
from functools import cache
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.lexicon.phones import language_code
from lvcsr.model.languages import ANY, known_language, whisper_code
from lvcsr.model.whisper_names import is_english_only, whisper_checkpoint

logger = logging.getLogger(__name__)

BUNDLED = Path(__file__).parents[1] / "models"  # a folder for each, named LANGUAGE or LANGUAGE-SIZE


class _LeftOut(str):
    """A default that can be told from the same name given on purpose."""


DEFAULT_MODEL = _LeftOut("en")
AUTO = "auto"
GENERAL_MODEL = f"{ANY}-base"  # for the languages that have none of their own


def bundled_names() -> list[str]:
    return sorted(folder.name for folder in BUNDLED.iterdir() if folder.is_dir())


def resolve_model(model: str | Path, language: str | None = None) -> str | Path:
    """The bundled model that a language or a name of Whisper's means. Others stay as they are.

    For a Whisper that no bundled head was trained on, it is the model that `auto` prefers.
    """
    if isinstance(model, _LeftOut):
        return _bundled_for(language or model)
    checkpoint = whisper_checkpoint(model)
    if checkpoint is None and not is_auto(model):
        return model
    preferred = _bundled_for(language or DEFAULT_MODEL, "-base")
    if checkpoint is None:
        return preferred
    if is_english_only(checkpoint):
        check_language(model, "en", language)
    name = bundled_on(checkpoint, language) or preferred
    _note_once(str(model), name)
    return name


def bundled_on(checkpoint: str | Path, language: str | None = None) -> str | None:
    """The bundled model of a language whose head reads that size of Whisper, if there is one."""
    size = str(checkpoint).removeprefix("openai/whisper-").removesuffix(".en")
    name = f"{_code(language or DEFAULT_MODEL)}-{size}"
    return name if size != str(checkpoint) and name in bundled_names() else None


def is_auto(model: str | Path) -> bool:
    return model == AUTO and not _is_model_folder(AUTO)


def _is_model_folder(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("model.json", "config.json"))


def check_language(model: str | Path, own: str, wanted: str | None) -> None:
    """Refuse a model whose `own` language is not the one that was asked for."""
    if wanted and _code(own) != _code(wanted):
        raise InputError(
            f"the model {model} recognizes {own}, but --language is {wanted}. "
            "Leave out --model or --language."
        )


def _code(language: str) -> str:
    return whisper_code(language) or language_code(language)


def _bundled_for(language: str, suffix: str = "") -> str:
    name = known_language(language) + suffix
    return name if name in bundled_names() else GENERAL_MODEL


@cache  # one command looks its model up several times
def _note_once(given: str, name: str) -> None:
    logger.warning("%s is a name of Whisper's: using lvcsr's own model %s", given, name)
