"""A plan in the forms that a run needs: stored in its folder, compared, and sent to workers."""

import os
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lvcsr.errors import InputError, ModelError
from lvcsr.jobs.run.bundles import Bundle, pack, pack_files
from lvcsr.jobs.run.upgrades import Provided
from lvcsr.model.folder import find_language_model, find_model
from lvcsr.model.names import BUNDLED
from lvcsr.options import Options
from lvcsr.plan import Plan, make_plan
from lvcsr.pretrained.whisper.checkpoint import FILES
from lvcsr.request import Request

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer
    from lvcsr.recording.speakers.diarizer import Diarizer

_USERS_FILES = ("lm", "lexicon", "grammar", "hotwords", "names", "profile", "voices")


@dataclass(frozen=True)
class Setup:
    """A plan, with the files behind it known by their content."""

    plan: Plan

    @property
    def options(self) -> Options:
        return self.plan.options

    @property
    def channel(self) -> int | None:
        return self.plan.channel

    def language(self) -> str:
        return self.plan.language

    def load(self) -> "Recognizer":
        from lvcsr.recognizer import Recognizer

        return Recognizer.from_plan(self.plan)

    def diarizer(self) -> "Diarizer | None":
        if not self.options.speakers:
            return None  # without importing the search, which a client may never need
        from lvcsr.builders import build_diarizer

        return build_diarizer(self.plan)

    def settings(self) -> dict[str, Any]:
        """The plan as JSON, with files under the names that the user gave."""
        files = {name: _as_json(getattr(self.plan, name)) for name in ("model", *_USERS_FILES)}
        return {
            **files,
            "device": self.plan.device,
            "channel": self.channel,
            **asdict(self.options),
        }

    def identity(self) -> dict[str, Any]:
        """The settings, with files known by their content instead of their place."""
        digests = {name: f"sha256:{bundle.digest}" for name, bundle in self.bundles.items()}
        digests.pop("encoder", None)  # the model's description names its digest
        return self.settings() | digests

    def provided(self) -> Provided:
        """Each setting's value where only the model is given, and the bundled files in use."""
        model, lm = self.plan.model, self.plan.lm
        defaults = Setup(make_plan(Request(model=model))).settings()
        del defaults["model"]  # so that another model is never taken for a new default
        bundled = {}
        if (folder := _model_folder(model)) and folder.resolve().parent == BUNDLED.resolve():
            bundled["model"] = folder.resolve().name
        if lm and find_language_model(lm) != Path(lm):
            bundled["lm"] = str(lm)
        return Provided(defaults, bundled)

    @cached_property
    def bundles(self) -> dict[str, Bundle]:
        """The files behind each setting. A CTC model's name has none: each machine fetches it."""
        bundles = {}
        if folder := _model_folder(self.plan.model):
            bundles["model"] = pack(folder)
        if checkpoint := self.plan.loader().checkpoint:
            bundles["encoder"] = pack_files(checkpoint.folder, FILES, checkpoint.digest)
        for name in _USERS_FILES:
            if not isinstance(path := getattr(self.plan, name), str | os.PathLike):
                continue
            path = find_language_model(path) if name == "lm" else path
            if not os.path.isfile(path) and not os.path.isdir(path):
                problem = "is not a plain file" if os.path.exists(path) else "does not exist"
                raise InputError(f"--{name} {path} {problem}. Check the path.")
            bundles[name] = pack(Path(path), _imports(Path(path)) if name == "grammar" else ())
        return bundles

    def on_this_machine(self) -> "Setup | None":
        """The setup with the paths that its files have here, or None if some are not here."""
        paths: dict[str, Any] = {}
        for name, bundle in self.bundles.items():
            paths[name] = bundle.locate(_model_folder(self.plan.model) if name == "model" else None)
        return None if None in paths.values() else Setup(replace(self.plan, **paths))


def _as_json(setting: object) -> str | list[str] | None:
    if isinstance(setting, tuple):
        return list(setting)
    return None if setting is None else str(setting)


def _model_folder(model: str | Path) -> Path | None:
    try:
        return find_model(model)
    except ModelError:
        return Path(model) if os.path.isdir(model) else None


def _imports(grammar: Path) -> list[Path]:
    from lvcsr.grammar import grammar_files

    return list(grammar_files(grammar))
