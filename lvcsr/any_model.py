"""Opening what `--model` names, which is a model of ours or a Hugging Face CTC model."""

import logging
from pathlib import Path

from lvcsr.acoustic.gaussian import GaussianAcoustics
from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.profile import ProfiledAcoustics
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.model_folder import ModelFolder, open_model
from lvcsr.neural.acoustics import CtcAcoustics
from lvcsr.neural.files import is_neural
from lvcsr.neural.loading import language_folder, load_network, read_spellings
from lvcsr.tuning import Tuning

logger = logging.getLogger(__name__)


def open_folder(model: str | Path) -> ModelFolder:
    """Where the model's language and presets come from."""
    return language_folder() if is_neural(model) else open_model(model)


def load_acoustics(
    model: str | Path, tuning: Tuning, device: str = "cpu", profile: str | Path | None = None
) -> Acoustics:
    if is_neural(model):
        return CtcAcoustics(load_network(model, device), tuning)
    if device != "cpu":
        logger.warning("--device %s is for neural models: %s runs on the CPU", device, model)
    if profile:
        return ProfiledAcoustics(open_model(model), tuning, profile)
    return GaussianAcoustics(open_model(model), tuning)


def read_dictionary(path: str | Path | None, acoustics: Acoustics) -> Lexicon:
    """A user's dictionary in the model's units."""
    if path is None:
        return {}
    if isinstance(acoustics, CtcAcoustics):
        return read_spellings(path, acoustics.alphabet)
    return read_lexicon(path, acoustics.topology.units)
