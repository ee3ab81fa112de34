"""What --decoder and --escalate may name, and how each kind is found and opened."""

import os
import re
from pathlib import Path

from lvcsr.errors import DownloadError, InputError, ModelError
from lvcsr.model.folder import ModelFolder
from lvcsr.model.whisper_names import describes_whisper, whisper_checkpoint
from lvcsr.pretrained.external import (
    ONNX_ASR,
    FunctionDecoder,
    TextFunction,
    onnx_asr_function,
    require_onnx_asr,
)
from lvcsr.pretrained.hub import Repository
from lvcsr.pretrained.interface import TextDecoder
from lvcsr.pretrained.whisper.checkpoint import CONFIG, Checkpoint, open_checkpoint

# A Whisper's name, repository or folder; `onnx-asr:NAME`; or a function from samples to text.
DecoderSource = str | Path | TextFunction

_REPOSITORY = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)


def resolve_source(source: DecoderSource, flag: str) -> DecoderSource:
    """Return the source with a short name spelled out. Nothing is downloaded."""
    if callable(source):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{flag} is a {type(source).__name__}. Give a name, a folder, or a function from "
            "samples to text."
        )
    if onnx_asr_name(source) is not None:
        require_onnx_asr()
        return source
    if found := whisper_checkpoint(source):
        return found
    if os.path.isdir(source) or isinstance(source, str) and _REPOSITORY.fullmatch(source):
        return source
    raise ModelError(
        f"{flag} {source} is neither a folder nor the name of a Whisper. Give a name such as "
        f"small, turbo or OWNER/NAME, a folder that transformers saved, or {ONNX_ASR}NAME."
    )


def onnx_asr_name(source: DecoderSource | None) -> str | None:
    is_theirs = isinstance(source, str) and source.startswith(ONNX_ASR)
    return str(source).removeprefix(ONNX_ASR) if is_theirs else None


def checkpoint_of(source: DecoderSource | None) -> Checkpoint | None:
    """Return the checkpoint of a source that is a Whisper. It may be downloaded now."""
    if source is None or callable(source) or onnx_asr_name(source) is not None:
        return None
    checkpoint = open_checkpoint(source)
    _ = checkpoint.config  # which refuses another kind of model
    return checkpoint


def open_source(
    source: DecoderSource, language: str, device: str = "cpu", folder: ModelFolder | None = None
) -> TextDecoder:
    """Return a decoder that writes `language`. `folder` is the model that it serves."""
    if checkpoint := checkpoint_of(source):
        from lvcsr.pretrained.whisper.opening import open_decoder

        return open_decoder(checkpoint, language, device, folder)
    if callable(source):
        return FunctionDecoder(source)
    return FunctionDecoder(onnx_asr_function(onnx_asr_name(source) or "", language, device))


def is_whisper_on_hub(name: str | Path) -> bool:
    """Say whether a repository holds a Whisper, whatever it is called.

    Its config.json is fetched if it is not cached. Where that fails, the answer is no.
    """
    if not isinstance(name, str) or os.path.exists(name) or not _REPOSITORY.fullmatch(name):
        return False
    repository = Repository(name)
    cached = (snapshot / CONFIG for snapshot in repository.snapshots())
    try:
        config = next(filter(Path.is_file, cached), None) or repository.download(CONFIG)
    except DownloadError:
        return False
    return config is not None and describes_whisper(config)
