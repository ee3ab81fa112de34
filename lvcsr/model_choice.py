"""Which bundled model `--model auto` means, and what a name of Whisper's does.

`auto` is the language's model on an encoder, such as `en-base`. The classical model, such as `en`,
serves a command that was written for its search, and a machine that cannot get the encoder.
"""

import logging
import zipfile
from dataclasses import replace
from pathlib import Path

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.errors import InputError, ModelError
from lvcsr.model.names import AUTO, DEFAULT_MODEL, bundled_on, check_language, resolve_model
from lvcsr.model.whisper_names import is_english_only, whisper_checkpoint
from lvcsr.pretrained.sources import is_whisper_on_hub
from lvcsr.request import Request

logger = logging.getLogger(__name__)


def with_whisper_as_decoder(request: Request) -> Request:
    """Make a --model that is a Whisper the decoder of `auto`, unless a bundled head reads it."""
    checkpoint = whisper_checkpoint(request.model)
    if checkpoint is None and is_whisper_on_hub(request.model):
        checkpoint = request.model
    if checkpoint is None or bundled_on(checkpoint, request.language):
        return request
    if request.decoder:
        raise InputError(
            f"--model {request.model} already names the decoder. Leave out --model or --decoder."
        )
    if is_english_only(checkpoint):
        check_language(request.model, "en", request.language)
        request = replace(request, language=request.language or "en")
    if request.is_dictation and (request.all_passes or request.options.passes == 3):
        return replace(request, model=AUTO, decoder=checkpoint)
    model = resolve_model(AUTO, request.language)
    logger.warning("no pass 3 runs, so %s is not needed: using the model %s", checkpoint, model)
    return replace(request, model=model)


def choose_model(request: Request, begun_with: str | None = None) -> str:
    """Choose, and say which in one line. `begun_with` is the model of a run that is continued."""
    preferred = str(resolve_model(AUTO, request.language))
    classical = str(resolve_model(DEFAULT_MODEL, request.language))
    if _needs_encoder(request) or preferred in (begun_with, classical):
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
    by_decoder = request.decoder or request.escalate or options.passes == 3
    return bool(request.encoder or by_decoder or by_voice or by_profile)


def _tie_to_classical(request: Request) -> str | None:
    """The reason to keep the classical model, if there is one."""
    if request.prompt and request.is_dictation and not request.profile:
        return None  # the prompt is for pass 3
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
