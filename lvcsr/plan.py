"""The model and the options of a run, resolved once.

The recognizer, the run folder, spotting and the workers all read the same `Plan`, so they cannot
disagree. Making one loads no compiled code, so wrong usage is refused at once.
"""

import logging
from dataclasses import dataclass, fields, replace

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.loader import Loader
from lvcsr.errors import InputError
from lvcsr.model.names import is_auto
from lvcsr.model_choice import choose_model
from lvcsr.options import SEXES, Options
from lvcsr.request import Request

logger = logging.getLogger(__name__)

# Each flag, with those that it cannot be combined with.
_EXCLUSIONS = {
    "--grammar": ("--lm", "--hotwords", "--phones"),
    "--hotwords": ("--phones",),
    "--names": ("--lm", "--hotwords", "--phones", "--voices", "--speakers"),
    "--speakers channels": ("--channel",),
}


@dataclass(frozen=True, kw_only=True)
class Plan(Request):
    """A request with nothing left open: one model, its language, and options that it can follow.

    It is plain data, so it can be sent to a worker.
    """

    language: str
    model_is_automatic: bool = False  # it was chosen for the language, and not named
    language_is_named: bool = False  # as opposed to being the model's own

    def loader(self) -> Loader:
        return choose_loader(self.model).with_encoder(self.encoder)

    @property
    def is_dictation(self) -> bool:
        """Whether any words may be said, as opposed to a grammar's, a book's names, or phones."""
        return _is_dictation(self)

    @property
    def tells_voices_apart(self) -> bool:
        return self.options.speakers not in (None, "channels")


def make_plan(request: Request, begun_with: str | None = None) -> Plan:
    """Choose the model and settle the options. Raises `InputError` for flags that conflict.

    `begun_with` names the bundled model of a run that is continued, which `auto` then keeps.
    """
    _check_flags(request)
    automatic = is_auto(request.model)
    model = choose_model(request, begun_with) if automatic else request.model
    loader = choose_loader(model, request.language).with_encoder(request.encoder)
    resolved = {
        "model": loader.model,
        "language": loader.folder.language,
        "options": _options(request, loader),
        "all_passes": False,
        "model_is_automatic": automatic,
        "language_is_named": request.language is not None,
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
        "--phones": options.phones,
        "--speakers": options.speakers not in (None, "channels"),
        "--speakers channels": options.speakers == "channels",
    }
    for flag, others in _EXCLUSIONS.items():
        for other in others:
            if given[flag] and given[other]:
                raise InputError(f"{flag} and {other} cannot be combined. Leave out one of them.")
    if request.names and options.lattices and not request.grammar:
        raise InputError("--names alone makes no lattices. Leave out --lattices, or add --grammar.")


def _options(request: Request, loader: Loader) -> Options:
    asked = request.options
    if request.voices and not asked.speakers:
        asked = replace(asked, speakers="auto")
    if request.all_passes:
        asked = replace(asked, passes=loader.folder.passes)
    options = loader.supported(asked)
    if asked.gender in SEXES and options.gender != asked.gender:
        logger.warning("%s has no genders, so --gender %s is ignored", loader.model, asked.gender)
    if not _is_dictation(request):  # pass 3 would write whatever it heard
        options = replace(options, passes=min(options.passes, 2))
    return options


def _is_dictation(request: Request) -> bool:
    return not (request.grammar or request.names or request.options.phones)
