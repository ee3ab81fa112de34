"""Everything that decides the words, in a form that can be stored, compared and sent."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.errors import InputError, ModelError
from lvcsr.jobs.run.bundles import Bundle, pack, pack_files
from lvcsr.jobs.run.upgrades import Provided
from lvcsr.model.folder import find_language_model, find_model
from lvcsr.model.names import BUNDLED
from lvcsr.options import Options
from lvcsr.pretrained.whisper.checkpoint import FILES

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer
    from lvcsr.recording.speakers.diarizer import Diarizer

FILE_SETTINGS = ("model", "lm", "lexicon", "grammar", "hotwords", "names", "profile", "voices")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The arguments of `Recognizer.load`, and the channel to listen to."""

    model: str | Path = "en"
    lm: str | Path | None = None
    lexicon: str | Path | None = None
    grammar: str | Path | None = None
    hotwords: str | Path | None = None
    names: str | Path | None = None
    profile: str | Path | None = None
    voices: str | Path | None = None
    encoder: str | Path | None = None
    device: str = "cpu"
    options: Options = field(default_factory=Options)
    channel: int | None = None

    def __post_init__(self) -> None:
        if self.channel is not None and self.channel < 1:
            raise InputError(f"channel is {self.channel}; channels are counted from 1.")
        if self.channel and self.options.speakers == "channels":
            raise InputError("--speakers channels takes every channel. Leave out --channel or it.")
        if self.voices and not self.options.speakers:
            object.__setattr__(self, "options", replace(self.options, speakers="auto"))

    def load(self) -> "Recognizer":
        from lvcsr.recognizer import Recognizer

        files = {name: getattr(self, name) for name in FILE_SETTINGS}
        return Recognizer.load(
            **files, encoder=self.encoder, device=self.device, options=self.options
        )

    def diarizer(self) -> "Diarizer | None":
        """What gives words their speakers when a recording's pieces are joined."""
        if not self.options.speakers:
            return None
        from lvcsr.recording.speakers.book import load_book
        from lvcsr.recording.speakers.diarizer import Diarizer

        return Diarizer(self._supported_options, load_book(self.voices) if self.voices else None)

    def settings(self) -> dict[str, Any]:
        """The settings as the user gave them, but for those that the model cannot follow."""
        files = {name: getattr(self, name) for name in FILE_SETTINGS}
        return {
            **{name: None if path is None else str(path) for name, path in files.items()},
            "device": self.device,
            "channel": self.channel,
            **asdict(self._supported_options),
        }

    @cached_property
    def _supported_options(self) -> Options:
        return choose_loader(self.model).supported(self.options)

    def language(self) -> str | None:
        """The code that the model's description gives, if it has one."""
        if (folder := _model_folder(self.model)) is None:
            return None
        try:
            return json.loads((folder / "model.json").read_bytes())["language"]
        except (OSError, ValueError, KeyError):
            return None

    def identity(self) -> dict[str, Any]:
        """The settings, with files known by their content instead of their place."""
        digests = {name: f"sha256:{bundle.digest}" for name, bundle in self.bundles.items()}
        digests.pop("encoder", None)  # the model's description names its digest
        return self.settings() | digests

    def provided(self) -> Provided:
        """Each setting's value where only the model is given, and the bundled files in use."""
        defaults = Setup(model=self.model).settings()
        del defaults["model"]  # so that another model is never taken for a new default
        bundled = {}
        if (folder := _model_folder(self.model)) and folder.resolve().parent == BUNDLED.resolve():
            bundled["model"] = folder.resolve().name
        if self.lm and find_language_model(self.lm) != Path(self.lm):
            bundled["lm"] = str(self.lm)
        return Provided(defaults, bundled)

    @cached_property
    def bundles(self) -> dict[str, Bundle]:
        """The files behind each setting. A Hugging Face name has none: each machine fetches it."""
        bundles = {}
        if folder := _model_folder(self.model):
            bundles["model"] = pack(folder)
        if checkpoint := choose_loader(self.model).with_encoder(self.encoder).checkpoint:
            bundles["encoder"] = pack_files(checkpoint.folder, FILES, checkpoint.digest)
        for name in FILE_SETTINGS[1:]:
            if (path := getattr(self, name)) is None:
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
            paths[name] = bundle.locate(_model_folder(self.model) if name == "model" else None)
        return None if None in paths.values() else replace(self, **paths)


def _model_folder(model: str | Path) -> Path | None:
    try:
        return find_model(model)
    except ModelError:
        return Path(model) if os.path.isdir(model) else None


def _imports(grammar: Path) -> list[Path]:
    from lvcsr.grammar import grammar_files

    return list(grammar_files(grammar))
