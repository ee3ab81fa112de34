"""The kinds of model, and the one place that tells which a `--model` is."""

from pathlib import Path

from lvcsr.acoustic.ctc.files import is_neural
from lvcsr.acoustic.ctc.loader import CtcLoader
from lvcsr.acoustic.gmm.loader import GmmLoader
from lvcsr.acoustic.loader import Loader
from lvcsr.model.folder import open_model

# By the `kind` in model.json. A Hugging Face CTC model has no such file.
LOADERS: dict[str, type[Loader]] = {
    "gmm": GmmLoader,
}


def choose_loader(model: str | Path) -> Loader:
    if is_neural(model):
        return CtcLoader(model)
    folder = open_model(model)
    return LOADERS[folder.kind](model, folder)
