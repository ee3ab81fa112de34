"""Which bundled model `--model auto` means.

It is the language's model on an encoder, such as `en-base`. The classical model, such as `en`,
serves a command that was written for its search, and a machine that cannot get the encoder.
"""

import logging
import zipfile
from pathlib import Path

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.errors import ModelError
from lvcsr.model.names import AUTO, DEFAULT_MODEL, resolve_model
from lvcsr.request import Request

logger = logging.getLogger(__name__)


def choose_model(request: Request, begun_with: str | None = None) -> str:
    """Choose, and say which in one line. `begun_with` is the model of a run that is continued."""
    preferred = str(resolve_model(AUTO, request.language))
    classical = str(resolve_model(DEFAULT_MODEL, request.language))
    if _needs_encoder(request) or begun_with == preferred:
        logger.info("using the model %s", preferred)
        return preferred
    tie = "this run began with it" if begun_with == classical else _tie_to_classical(request)
    if tie:
        logger.info("using the model %s and not %s, because %s", classical, preferred, tie)
        return classical
    try:
        _ = choose_loader(preferred).checkpoint
    except ModelError as error:
        message = "warning: using the model %s, which makes many more errors than %s, because %s"
        logger.warning(message, classical, preferred, error)
        return classical
    logger.info("using the model %s", preferred)
    return preferred


def _needs_encoder(request: Request) -> bool:
    """Whether the request asks for something that the classical model would refuse."""
    options = request.options
    by_voice = options.speakers not in (None, "channels") or request.voices and not options.speakers
    by_profile = request.profile and _is_profile_of_a_head(request.profile)
    return bool(request.encoder or options.passes == 3 or by_voice or by_profile)


def _tie_to_classical(request: Request) -> str | None:
    """The reason to keep the classical model, if there is one."""
    options = request.options
    switches = {
        "--profile": request.profile,
        "--grammar": request.grammar,
        "--names": request.names,
        "--phones": options.phones,
        "--nbest": options.nbest,
        "--lattices": options.lattices,
        "--passes 1": options.passes == 1,
    }
    numbers = {  # which are on the scale of that model's scores
        "--beam": options.beam,
        "--lattice-beam": options.lattice_beam,
        "--lm-weight": options.lm_weight,
        "--word-penalty": options.word_penalty,
        "--rejection-threshold": options.rejection_threshold,
    }
    flags = [flag for flag, value in switches.items() if value]
    flags += [flag for flag, value in numbers.items() if value is not None]
    return f"{flags[0]} is given" if flags else None


def _is_profile_of_a_head(path: str | Path) -> bool:
    """A damaged profile is reported later, by the model that tries to load it."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "halves.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
