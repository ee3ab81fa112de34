"""The names of the bundled models, and the names and languages that lead to them."""

import logging
import os
import re
from functools import cache
from pathlib import Path

from lvcsr.errors import InputError, ModelError
from lvcsr.lexicon.phones import language_code

logger = logging.getLogger(__name__)

BUNDLED = Path(__file__).parents[1] / "models"  # a folder for each, named LANGUAGE or LANGUAGE-SIZE

# As Whisper, faster-whisper and the Hugging Face hub spell them.
_WHISPER_SIZE = re.compile(
    r"(?:(?:[\w.-]+/)?(?:faster-)?whisper-)?"
    r"(?P<size>tiny|base|small|medium|large(?:-v\d)?(?:-turbo)?|turbo)(?P<english>\.en)?"
)
_WHISPER_DERIVED = re.compile(
    r"(?:[\w.-]+/)?(?:(?:faster-|distil-)*whisper|distil-(?:small|medium|large))\b[\w.-]*"
)


class _LeftOut(str):
    """A default that can be told from the same name given on purpose."""


DEFAULT_MODEL = _LeftOut("en")
AUTO = "auto"


def bundled_names() -> list[str]:
    return sorted(folder.name for folder in BUNDLED.iterdir() if folder.is_dir())


def resolve_model(model: str | Path, language: str | None = None) -> str | Path:
    """The bundled model that a language or a name of Whisper's means. Others stay as they are."""
    if isinstance(model, _LeftOut):
        return _bundled_language(language or model)
    # A folder of the user's own keeps its name, even if that is `base`.
    if not isinstance(model, str) or _is_model_folder(model):
        return model
    if model == AUTO:
        return f"{_bundled_language(language or DEFAULT_MODEL)}-base"
    if whisper := _WHISPER_SIZE.fullmatch(model.lower()):
        code = _bundled_language(language or DEFAULT_MODEL)
        if whisper["english"]:
            check_language(model, "en", language)
        if (name := f"{code}-{whisper['size']}") in bundled_names():
            _note_once(model, name)
            return name
        problem = f"there is no {whisper['size']} model for {code}"
    elif _WHISPER_DERIVED.fullmatch(model.lower()) and not os.path.exists(model):
        problem = f"{model} is a Whisper model, which lvcsr cannot run"
    else:
        return model
    raise ModelError(f"{problem}. Give one of the bundled models: {', '.join(bundled_names())}.")


def is_auto(model: str | Path) -> bool:
    return model == AUTO and not _is_model_folder(AUTO)


def _is_model_folder(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("model.json", "config.json"))


def check_language(model: str | Path, own: str, wanted: str | None) -> None:
    """Refuse a model whose `own` language is not the one that was asked for."""
    if wanted and language_code(own) != language_code(wanted):
        raise InputError(
            f"the model {model} recognizes {own}, but --language is {wanted}. "
            "Leave out --model or --language."
        )


def _bundled_language(language: str) -> str:
    codes = [name for name in bundled_names() if "-" not in name]
    if (code := language_code(language)) not in codes:
        raise ModelError(
            f"no bundled model recognizes the language {language!r}. Give {' or '.join(codes)}, "
            "or with --model a folder that `lvcsr train` wrote."
        )
    return code


@cache  # one command looks its model up several times
def _note_once(given: str, name: str) -> None:
    logger.warning("%s is a name of Whisper's: using lvcsr's own model %s", given, name)
