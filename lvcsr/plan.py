"""The model and the options of a run, resolved once.

The recognizer, the run folder, spotting and the workers all read the same `Plan`, so they cannot
disagree. Making one loads no compiled code, so wrong usage is refused at once.
"""

import logging
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.loader import Loader
from lvcsr.errors import InputError
from lvcsr.model.languages import ANY, is_choice, known_language, read_choices, whisper_code
from lvcsr.model.names import AUTO, DEFAULT_MODEL, check_language, is_auto, resolve_model
from lvcsr.model.whisper_names import is_english_only, whisper_checkpoint
from lvcsr.model_choice import choose_model, with_whisper_as_decoder
from lvcsr.options import SEXES, Options
from lvcsr.pretrained.sources import checkpoint_of, is_whisper_on_hub, resolve_source
from lvcsr.request import Request

logger = logging.getLogger(__name__)

# Each flag, with those that it cannot be combined with.
_EXCLUSIONS = {
    "--grammar": ("--lm", "--hotwords", "--phones"),
    "--hotwords": ("--phones",),
    "--names": ("--lm", "--hotwords", "--phones", "--voices", "--speakers"),
    "--speakers channels": ("--channel",),
    "--decoder": ("--grammar", "--names", "--phones"),
    "--escalate": ("--grammar", "--names", "--phones"),
}


@dataclass(frozen=True, kw_only=True)
class Plan(Request):
    """A request with nothing left open: one model, its language, and options that it can follow.

    It is plain data, but for a decoder that is a function, so it can be sent to a worker.
    """

    language: str
    other_languages: tuple[str, ...] = ()  # speech that is found to be in one is written in it
    model_is_automatic: bool = False  # it was chosen for the language, and not named
    language_is_named: bool = False  # as opposed to being the model's own

    def loader(self) -> Loader:
        return choose_loader(self.model, self.language).with_encoder(self.encoder)


def make_plan(request: Request, begun_with: str | None = None) -> Plan:
    """Choose the model and settle the options. Raises `InputError` for flags that conflict.

    `begun_with` names the bundled model of a run that is continued, which `auto` then keeps.
    """
    _check_flags(request)
    asked, request = request, with_whisper_as_decoder(_in_first_language(request))
    automatic = is_auto(request.model)
    model = choose_model(request, begun_with) if automatic else request.model
    loader = choose_loader(model, request.language).with_encoder(request.encoder)
    if loader.folder.language == ANY:
        _check_one_language_is_not_needed(request, f"{loader.model} without --language")
        loader = choose_loader(model, "en").with_encoder(request.encoder)
    options = _options(request, loader)
    resolved: dict[str, Any] = {
        "other_languages": _other_languages(asked, loader, options),
        **_decoders(request, loader, options.passes),
        "model": loader.model,
        "language": loader.folder.language,
        "options": options,
        "all_passes": False,
        "model_is_automatic": automatic,
        "language_is_named": asked.language is not None,
    }
    return Plan(**{each.name: getattr(request, each.name) for each in fields(Request)} | resolved)


def _check_flags(request: Request) -> None:
    options = request.options
    if request.channel is not None and request.channel < 1:
        raise InputError(f"channel is {request.channel}; channels are counted from 1.")
    given = {
        "--lm": request.lm,
        "--grammar": request.grammar,
        "--hotwords": request.hotwords,
        "--names": request.names,
        "--voices": request.voices,
        "--channel": request.channel,
        "--decoder": request.decoder,
        "--escalate": request.escalate,
        "--phones": options.phones,
        "--speakers": options.speakers not in (None, "channels"),
        "--speakers channels": options.speakers == "channels",
    }
    for flag, others in _EXCLUSIONS.items():
        for other in others:
            if given[flag] and given[other]:
                raise InputError(f"{flag} and {other} cannot be combined. Leave out one of them.")
    if request.escalate_threshold is not None and not request.escalate:
        raise InputError("--escalate-threshold needs --escalate, such as --escalate small.")
    if request.names and options.lattices and not request.grammar:
        raise InputError("--names alone makes no lattices. Leave out --lattices, or add --grammar.")


def _in_first_language(request: Request) -> Request:
    """Return a request that leaves the language to be found as one for the first of them."""
    if not is_choice(request.language):
        return request
    _check_one_language_is_not_needed(request, f"--language {request.language}")
    choices = read_choices(request.language)
    if _leaves_model_open(request.model):
        model = resolve_model(AUTO, choices[0]) if request.model is DEFAULT_MODEL else request.model
        return replace(request, model=model, language=choices[0])
    own = choose_loader(request.model).folder.language
    return replace(request, language=own if whisper_code(own) in choices else choices[0])


def _leaves_model_open(model: str | Path) -> bool:
    """Say whether a --model leads to another bundled one for each language."""
    is_whisper = whisper_checkpoint(model) is not None or is_whisper_on_hub(model)
    return model is DEFAULT_MODEL or is_auto(model) or (is_whisper and not is_english_only(model))


def _flags_of_one_language(request: Request) -> list[str]:
    options = request.options
    given = {
        "--lm": request.lm,
        "--lexicon": request.lexicon,
        "--grammar": request.grammar,
        "--names": request.names,
        "--profile": request.profile,
        "--phones": options.phones,
        "--nbest": options.nbest,
        "--lattices": options.lattices,
    }
    for flag, source in ("--decoder", request.decoder), ("--escalate", request.escalate):
        given[f"{flag} {source}"] = isinstance(source, str | Path) and is_english_only(source)
    return [flag for flag, value in given.items() if value]


def _check_one_language_is_not_needed(request: Request, what: str) -> None:
    for flag in _flags_of_one_language(request):
        raise InputError(
            f"{flag} is for one language, so it cannot be combined with {what}. "
            "Give one, such as --language de."
        )


def _other_languages(asked: Request, loader: Loader, options: Options) -> tuple[str, ...]:
    """Return the languages that may be found besides the model's own."""
    if is_choice(asked.language) and options.passes < 3:
        advice = "--passes" if loader.folder.passes == 3 else "--model"
        raise InputError(f"--language {asked.language} needs pass 3. Leave out {advice}.")
    if not is_choice(asked.language):
        if asked.language or options.passes < 3 or _flags_of_one_language(asked):
            return ()
        if loader.folder.has_words and not _leaves_model_open(asked.model):
            return ()
    own = known_language(loader.folder.language)
    return tuple(language for language in read_choices(asked.language) if language != own)


def _options(request: Request, loader: Loader) -> Options:
    asked = request.options
    if (request.voices or asked.resemblyzer) and not asked.speakers:
        asked = replace(asked, speakers="auto")
    if request.all_passes:
        asked = replace(asked, passes=loader.folder.passes)
    if not loader.folder.has_words and request.is_dictation and not request.lm:
        asked = _without_search(request, loader, asked)
    options = loader.supported(asked)
    if asked.gender in SEXES and options.gender != asked.gender:
        logger.warning("%s has no genders, so --gender %s is ignored", loader.model, asked.gender)
    if not request.is_dictation:  # pass 3 would write whatever it heard
        options = replace(options, passes=min(options.passes, 2))
    return options


def _without_search(request: Request, loader: Loader, options: Options) -> Options:
    """Return the options for a model that has no n-grams, and so only the decoder's pass."""
    given = {
        "--lexicon": request.lexicon,
        "--nbest": options.nbest,
        "--lattices": options.lattices,
        "--passes 1": options.passes == 1,
    }
    for flag in (flag for flag, value in given.items() if value):
        raise InputError(
            f"{flag} is for the search, and {loader.model} has no words to search for. "
            "Leave it out, or give --lm a language model from `lvcsr lm build`."
        )
    return replace(options, passes=3)


def _decoders(request: Request, loader: Loader, passes: int) -> dict[str, object]:
    """Return the fields of pass 3. The decoders' checkpoints are downloaded now."""
    sources = {"decoder": request.decoder, "escalate": request.escalate}
    sources = {name: resolve_source(each, f"--{name}") for name, each in sources.items() if each}
    if passes < 3:
        for name in sources:
            if loader.folder.passes == 3:
                raise InputError(f"--{name} is for pass 3. Leave out --passes.")
            raise InputError(
                f"--{name} is for pass 3, which {loader.model} lacks. Leave out --model."
            )
        if request.prompt:
            logger.warning("no pass 3 runs, so --prompt is ignored")
        return {"prompt": None}
    for source in sources.values():
        if source and not callable(source) and is_english_only(source):
            check_language(source, "en", loader.folder.language)
    own = loader.folder.encoder.sha256 if loader.folder.encoder else None
    checkpoints = {name: checkpoint_of(source) for name, source in sources.items()}
    if (checkpoint := checkpoints.get("decoder")) and checkpoint.digest == own:
        sources["decoder"] = None  # the model's own needs no second copy of the encoder
    for name, role in ("decoder", "writes the text"), ("escalate", "writes doubtful speech again"):
        if isinstance(source := sources.get(name), str | Path):
            logger.info("%s %s", source, role)
    return dict(sources)
