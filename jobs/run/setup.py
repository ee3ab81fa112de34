"""A plan in the forms that a run needs: stored in its folder, compared, and sent to workers."""

import os
import uuid
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lvcsr.errors import InputError, ModelError
from lvcsr.jobs.run.bundles import Bundle, pack, pack_files
from lvcsr.jobs.run.upgrades import Provided
from lvcsr.model.folder import find_language_model, find_model
from lvcsr.model.languages import DETECT, NAMES
from lvcsr.model.names import BUNDLED
from lvcsr.options import Options
from lvcsr.plan import Plan, make_plan
from lvcsr.pretrained.external import ONNX_ASR, function_name
from lvcsr.pretrained.sources import checkpoint_of, onnx_asr_name
from lvcsr.pretrained.whisper.checkpoint import Checkpoint, find_copy
from lvcsr.request import Request

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer
    from lvcsr.recording.speakers.diarizer import Diarizer

_USERS_FILES = ("lm", "lexicon", "grammar", "hotwords", "names", "profile", "voices")
_DECODERS = ("decoder", "escalate")
_BASE_WEIGHTS = 75_000_000  # of whisper-base, which a worker's usual share of memory allows for
_BYTES_A_WEIGHT = 2  # one for the weight itself, and as much again for the work on a window
_OTHER_RECOGNIZER_BYTES = 3 << 30  # of a size that is not known; Parakeet's weights take 2.5 GB


@dataclass(frozen=True)
class Setup:
    """A plan, with the files behind it known by their content."""

    plan: Plan
    _serial: str = field(default_factory=lambda: uuid.uuid4().hex, compare=False, repr=False)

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
        names = "model", *_USERS_FILES, *_DECODERS, "escalate_threshold", "prompt"
        return {
            **{name: _as_json(vars(self.plan)[name]) for name in names},
            **{f"{name}_sha256": self.bundles[name].digest for name in self._decoders_with_files},
            "languages": self._named_languages,
            "device": self.plan.device,
            "channel": self.channel,
            **asdict(self.options),
        }

    @cached_property  # so it travels to workers, which may not be able to open the model
    def _named_languages(self) -> str | None:
        """What --language says beyond the choice of model."""
        plan = self.plan
        stops_finding = plan.model_is_automatic and plan.options.passes == 3
        matters = stops_finding or plan.other_languages or not plan.loader().folder.has_words
        if not plan.language_is_named or not matters:
            return None
        languages = plan.language, *plan.other_languages
        return DETECT if len(languages) == len(NAMES) else ",".join(sorted(languages))

    def identity(self) -> dict[str, Any]:
        """The settings, with files known by their content instead of their place."""
        digests = {name: f"sha256:{bundle.digest}" for name, bundle in self.bundles.items()}
        digests.pop("encoder", None)  # the model's description names its digest
        settings = self.settings().items()
        return {name: value for name, value in settings if not name.endswith("_sha256")} | digests

    def worker_key(self) -> object:
        """A value that two setups share only if a worker may use one recognizer for both."""
        has_function = callable(self.plan.decoder) or callable(self.plan.escalate)
        return self._serial if has_function else self.identity()  # functions may share a name

    def extra_worker_bytes(self) -> int:
        """About how much more memory a worker needs than with a model on whisper-base alone."""
        sources = [each for each in (self.plan.decoder, self.plan.escalate) if each]
        checkpoints = list(map(checkpoint_of, sources))
        weights = sum(
            _weights(each) for each in (self.plan.loader().checkpoint, *checkpoints) if each
        )
        others = checkpoints.count(None) * _OTHER_RECOGNIZER_BYTES
        return _BYTES_A_WEIGHT * max(0, weights - _BASE_WEIGHTS) + others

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
        """The files behind each setting. Each machine fetches a named CTC or onnx-asr model."""
        bundles = {}
        if folder := _model_folder(self.plan.model):
            bundles["model"] = pack(folder)
        if checkpoint := self.plan.loader().checkpoint:
            bundles["encoder"] = pack_files(checkpoint.folder, checkpoint.files, checkpoint.digest)
        for name in _DECODERS:
            source = vars(self.plan)[name]
            if checkpoint := checkpoint_of(source):
                bundles[name] = pack_files(checkpoint.folder, checkpoint.files, checkpoint.digest)
            elif (place := onnx_asr_name(source)) and os.path.isdir(place):
                bundles[name] = pack(Path(place), Path(place).rglob("*.onnx*"))
        for name in _USERS_FILES:
            if not isinstance(path := vars(self.plan)[name], str | os.PathLike):
                continue
            path = find_language_model(os.fspath(path)) if name == "lm" else path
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
            if not paths[name] and name in ("encoder", *_DECODERS):
                paths[name] = find_copy(bundle.root, bundle.names, bundle.digest)
        if None in paths.values():
            return None
        for name in self._decoders_with_files:
            if onnx_asr_name(vars(self.plan)[name]):
                paths[name] = f"{ONNX_ASR}{paths[name]}"
        return Setup(replace(self.plan, **paths))

    @property
    def _decoders_with_files(self) -> list[str]:
        return [name for name in _DECODERS if vars(self.plan)[name] and name in self.bundles]


def _as_json(setting: object) -> str | float | list[str] | None:
    if callable(setting):
        return f"function {function_name(setting)}"
    if isinstance(setting, int | float):
        return float(setting)
    if isinstance(setting, tuple):
        return list(setting)
    return None if setting is None else str(setting)


def _weights(checkpoint: Checkpoint) -> int:
    """A layer's attention has 4 square matrices, and a decoder's layer has two attentions."""
    config = checkpoint.config
    width = config["d_model"]
    encoder = config["encoder_layers"] * (4 * width + 2 * config["encoder_ffn_dim"])
    decoder = config["decoder_layers"] * (8 * width + 2 * config["decoder_ffn_dim"])
    return int(width * (encoder + decoder + config["vocab_size"]))


def _model_folder(model: str | Path) -> Path | None:
    try:
        return find_model(model)
    except ModelError:
        return Path(model) if os.path.isdir(model) else None


def _imports(grammar: Path) -> list[Path]:
    from lvcsr.grammar import grammar_files

    return list(grammar_files(grammar))
