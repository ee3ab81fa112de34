"""Finding a Hugging Face model's files, and checking that they are only data.

A name is downloaded once, and then no network is used: `hf download NAME` updates it. A model with
only pytorch_model.bin is refused.
"""

import json
import logging
import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lvcsr.errors import ModelError
from lvcsr.model.folder import DESCRIPTION
from lvcsr.textfiles import read_text

logger = logging.getLogger(__name__)

CONFIG, WEIGHTS, SHARDS = "config.json", "model.safetensors", "model.safetensors.index.json"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_WANTED = ["*.json", "model*.safetensors", "tokenizer.model", "vocab.txt", "merges.txt"]


def is_neural(model: str | Path) -> bool:
    """Whether this is a folder that transformers saved, or else looks like `owner/name`."""
    if os.path.exists(model):
        return Path(model, CONFIG).is_file() and not Path(model, DESCRIPTION).exists()
    return isinstance(model, str) and bool(_HUB_NAME.fullmatch(model))


def find_files(model: str | Path) -> Path:
    """The model's folder. A name is downloaded once, and from then on needs no network."""
    if not all(map(find_spec, ("torch", "transformers"))):
        what = "is" if os.path.isdir(model) else "is not a folder here, so it is taken for"
        raise ModelError(
            f"{model} {what} a Hugging Face model, which needs torch and transformers. "
            'Install them with `pip install ".[neural]"` in lvcsr\'s source folder.'
        )
    folder = Path(model) if os.path.isdir(model) else _cached(str(model)) or _download(str(model))
    config = _read_json(folder / CONFIG)
    if not _weights(folder):
        raise ModelError(
            f"{model} has no {WEIGHTS}, and other formats of weights can run code. If you trust "
            "it, load it in transformers, `save_pretrained` it and give that folder."
        )
    for setting in "quantization_config", "transformers_weights":
        if config.get(setting):
            raise ModelError(f"{model} sets {setting} in its {CONFIG}. Give the plain model.")
    return folder


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError):
        raise ModelError(f"{path} is damaged. Copy or download the model again.") from None


def _weights(folder: Path) -> bool:
    """Whether all the weights are there, as safetensors."""
    if (folder / WEIGHTS).is_file() or not (folder / SHARDS).is_file():
        return (folder / WEIGHTS).is_file()
    shards = _read_json(folder / SHARDS).get("weight_map")
    paths = [folder / str(name) for name in shards.values()] if isinstance(shards, dict) else []
    return bool(paths) and all(path.suffix == ".safetensors" and path.is_file() for path in paths)


def _cached(name: str) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    try:
        config = try_to_load_from_cache(name, CONFIG)
    except ValueError:  # not a valid name, which `_download` reports
        return None
    if not isinstance(config, str):
        return None
    # An interrupted download, or another program's, may have left only some of the files.
    folder = Path(config).parent
    needs = ("vocab.*", "tokenizer.*"), ("*processor_config.json",)
    complete = all(any(any(folder.glob(pattern)) for pattern in either) for either in needs)
    return folder if complete and _weights(folder) else None


def _download(name: str) -> Path:
    from huggingface_hub import snapshot_download

    logger.info("looking for %s on huggingface.co; it is downloaded once", name)
    try:
        return Path(snapshot_download(name, allow_patterns=_WANTED, ignore_patterns="*/*"))
    except Exception as error:  # the hub's client passes on those of its HTTP library too
        raise ModelError(
            f"{name} is not a folder here, is not in the Hugging Face cache, and could not be "
            f"downloaded ({type(error).__name__}). Check the name and the connection. To work "
            f"offline, run `hf download {name} --local-dir DIR` elsewhere and give --model DIR."
        ) from None
