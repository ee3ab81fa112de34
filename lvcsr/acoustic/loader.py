"""How a kind of model is opened. Loaders import compiled code only when they load a model."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from lvcsr.model.folder import ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options

if TYPE_CHECKING:
    from lvcsr.acoustic.interface import Acoustics


class Loader(ABC):
    """`model` is what the user named; `folder` holds its language models and presets."""

    takes_profiles: ClassVar[bool] = True

    def __init__(self, model: str | Path, folder: ModelFolder) -> None:
        self.model, self.folder = model, folder

    def supported(self, options: Options) -> Options:
        """The options, without those that this kind of model cannot follow."""
        return options

    @abstractmethod
    def acoustics(
        self, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
    ) -> "Acoustics": ...
