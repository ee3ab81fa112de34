"""The kinds of model, and the one place that tells which a `--model` is."""

from dataclasses import replace
from pathlib import Path

from lvcsr.acoustic.ctc.files import is_neural
from lvcsr.acoustic.ctc.loader import CtcLoader
from lvcsr.acoustic.encoder.loader import EncoderLoader
from lvcsr.acoustic.gmm.loader import GmmLoader
from lvcsr.acoustic.letters.loader import LetterLoader
from lvcsr.acoustic.loader import Loader
from lvcsr.acoustic.semicontinuous.loader import SemiContinuousLoader
from lvcsr.errors import ModelError
from lvcsr.model.folder import DESCRIPTION, LETTERS, open_model
from lvcsr.model.languages import known_language
from lvcsr.model.names import check_language, resolve_model

# By the `kind` in model.json. A Hugging Face CTC model has no such file.
LOADERS: dict[str, type[Loader]] = {
    "gmm": GmmLoader,
    "semi-continuous": SemiContinuousLoader,
    "encoder": EncoderLoader,
    LETTERS: LetterLoader,
}


def choose_loader(model: str | Path, language: str | None = None) -> Loader:
    """`language` picks among the bundled models, and any other model must agree with it."""
    model = resolve_model(model, language)
    loader: Loader
    if is_neural(model):
        loader = CtcLoader(model)
    else:
        folder = open_model(model)
        if folder.kind not in LOADERS:
            raise ModelError(
                f"{folder.file(DESCRIPTION)} names the kind {folder.kind!r}, and this lvcsr knows "
                f"{', '.join(LOADERS)}. Upgrade lvcsr, or mend the file."
            )
        if language and not folder.has_words:
            folder = replace(folder, language=known_language(language))
        loader = LOADERS[folder.kind](model, folder)
    check_language(model, loader.folder.language, language)
    return loader
