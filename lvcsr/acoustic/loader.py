"""How a kind of model is opened. Loaders import compiled code only when they load a model."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from lvcsr.acoustic.voices import Embedder
from lvcsr.errors import InputError
from lvcsr.model.folder import ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options
from lvcsr.pretrained.whisper.checkpoint import Checkpoint

if TYPE_CHECKING:
    from lvcsr.acoustic.interface import Acoustics


class Loader(ABC):
    """`model` is what the user named; `folder` holds its language models and presets."""

    takes_profiles: ClassVar[bool] = True
    embedder: Embedder | None = None

    def __init__(self, model: str | Path, folder: ModelFolder) -> None:
        self.model, self.folder = model, folder

    def supported(self, options: Options) -> Options:
        """The options, without those that this kind of model cannot follow."""
        if options.passes > self.folder.passes:
            raise InputError(
                f"{self.model} has no third pass. Leave out --passes, or give --model en-base."
            )
        if options.speakers not in (None, "channels") and not self.folder.encoder:
            other = "fr-base" if self.folder.language == "fr" else "en-base"
            raise InputError(
                f"{self.model} cannot tell voices apart. Give --model {other}, or for a call "
                "with a channel for each person, --speakers channels."
            )
        return options

    def with_encoder(self, encoder: str | Path | None) -> "Loader":
        """The same loader, taking the encoder from a folder instead of the hub."""
        if encoder is not None:
            raise InputError(f"{self.model} has no encoder. Leave out --encoder, or add --model.")
        return self

    def with_embedder(self, embedder: Embedder) -> "Loader":
        """The same loader. If its model is on an encoder, that will run the embedder too."""
        loader = copy(self)
        loader.embedder = embedder
        return loader

    @cached_property
    def checkpoint(self) -> Checkpoint | None:
        """Pretrained weights that the model's own folder lacks. They may be downloaded now."""
        return None

    @abstractmethod
    def acoustics(
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "Acoustics": ...
