"""A Whisper checkpoint: finding or downloading its files, and checking them.

Weights are read as safetensors only, since the other formats can run code.
"""

import json
import logging
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.errors import ModelError
from lvcsr.runtime.cache import cached_arrays, fingerprint, pack_strings, unpack_strings
from lvcsr.textfiles import read_text

logger = logging.getLogger(__name__)

CONFIG, TOKENIZER, WEIGHTS = "config.json", "tokenizer.json", "model.safetensors"
FILES = CONFIG, TOKENIZER, WEIGHTS


@dataclass(frozen=True)
class Checkpoint:
    folder: Path

    @cached_property
    def config(self) -> dict[str, Any]:
        try:
            config = json.loads(read_text(self.folder / CONFIG))
            if config["model_type"] == "whisper":
                return config
        except (ValueError, LookupError, TypeError, RecursionError):
            pass
        raise ModelError(
            f"{self.folder / CONFIG} does not describe a Whisper model. "
            "Give --encoder a copy of one, such as openai/whisper-base."
        )

    @cached_property
    def digest(self) -> str:
        """Of the weights. It is remembered for as long as their file stays the same."""
        path = (self.folder / WEIGHTS).resolve()
        status = path.stat()
        key = str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
        arrays = cached_arrays("digest", key, lambda: {"hex": pack_strings([fingerprint(path)])})
        return unpack_strings(arrays["hex"])[0]

    def weights(self, name: str) -> np.ndarray:
        """One float32 tensor, named as in `model.encoder.conv1.weight` without the `model.`."""
        from safetensors import SafetensorError, safe_open

        try:
            with safe_open(self.folder / WEIGHTS, "numpy") as tensors:
                return tensors.get_tensor(f"model.{name}").astype(np.float32)
        except (SafetensorError, OSError, TypeError) as error:
            raise ModelError(
                f"{self.folder / WEIGHTS} cannot be used: {error}. Download or copy it again."
            ) from None


def open_checkpoint(source: str | Path, digest: str | None = None) -> Checkpoint:
    """From a folder, or by its name on the hub. With `digest`, no other weights are accepted."""
    if os.path.isdir(source):
        folder = Path(source)
    elif isinstance(source, str) and source.count("/") == 1 and source[0].isalnum():
        folder = _from_hub(source)
    else:
        raise ModelError(f"the encoder {source} is not a folder. Check the path.")
    if missing := [name for name in FILES if not (folder / name).is_file()]:
        raise ModelError(
            f"{folder} lacks {' and '.join(missing)}. An encoder's folder needs "
            f"{', '.join(FILES)}; weights in other formats can run code, and are not read."
        )
    checkpoint = Checkpoint(folder)
    if digest and checkpoint.digest != digest:
        raise ModelError(
            f"{folder / WEIGHTS} is not the encoder that this model was trained on, or is damaged. "
            "Give --encoder the one that its model.json names, or delete the file to download it."
        )
    return checkpoint


def _from_hub(name: str) -> Path:
    """The hub's client locks each file, and gives it its name only when it is whole."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    try:
        cached = [try_to_load_from_cache(name, file) for file in FILES]
        if all(isinstance(path, str) for path in cached):
            return Path(str(cached[0])).parent
        logger.info("downloading %s from huggingface.co; this is done once", name)
        return [Path(hf_hub_download(name, file)).parent for file in FILES][-1]
    except Exception as error:  # the client passes on those of its HTTP library too
        raise ModelError(
            f"{name} is not a folder here, is not in the Hugging Face cache, and could not be "
            f"downloaded ({type(error).__name__}). Check the connection. To work offline, run "
            f"`hf download {name} {' '.join(FILES)} --local-dir DIR` elsewhere, "
            "copy DIR here and give --encoder DIR."
        ) from None
