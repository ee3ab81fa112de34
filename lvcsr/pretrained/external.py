"""Another recognizer as the text decoder of pass 3: a function, or a model of onnx-asr."""

import json
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from lvcsr.errors import InputError, ModelError
from lvcsr.pretrained.interface import WritingRequest, WrittenText, WrittenWord

# From float32 samples of one channel at 16 kHz, at most 30 s of them, to their text.
TextFunction = Callable[[np.ndarray], str]

ONNX_ASR = "onnx-asr:"
MOST_WORDS = 400  # in one answer; nobody says as many in 30 s, so the rest is a loop
_NOTES = re.compile(r"\[[^\[\]]{0,40}\]|<[^<>\s]{1,40}>|[♪♫]")  # [BLANK_AUDIO], <unk>, <|en|>
_MOST_CAPITALS = 3  # words; a longer text in capitals alone is from a model that has no case


class FunctionDecoder:
    """A `TextDecoder` that only writes. The function is given neither a prompt nor a draft."""

    longest_seconds = 30.0
    parameters = None

    def __init__(self, function: TextFunction) -> None:
        self._function = function

    def batch_size(self, requests: Sequence[WritingRequest]) -> int:
        return 1

    def write(self, requests: Sequence[WritingRequest]) -> list[WrittenText]:
        return [self._text(request.speech.samples) for request in requests]

    def _text(self, samples: np.ndarray) -> WrittenText:
        text = self._function(np.array(samples, np.float32))  # a copy, which it may change
        if not isinstance(text, str):
            raise InputError(
                f"the decoder {function_name(self._function)} returned a {type(text).__name__}. "
                "It must return the text of the samples as one string."
            )
        words = _NOTES.sub(" ", text).split()
        if len(words) > _MOST_CAPITALS and " ".join(words).isupper():
            words = [word.lower() for word in words]
        return WrittenText([WrittenWord(w) for w in words[:MOST_WORDS]], len(words) <= MOST_WORDS)


def function_name(function: TextFunction) -> str:
    """Return the name of a function, or else that of the class of a callable object."""
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}.{named.__qualname__}"


def onnx_asr_function(name: str, language: str, device: str = "cpu") -> TextFunction:
    """Load a model of onnx-asr by its name there, its repository, or its folder."""
    require_onnx_asr()
    import onnx_asr
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    provider = "CUDAExecutionProvider" if device == "cuda" else "CPUExecutionProvider"
    folder = Path(name) if os.path.isdir(name) else None
    kind = _model_type(folder) if folder else name
    try:
        model = onnx_asr.load_model(kind, folder, sess_options=options, providers=[provider])
    except Exception as error:  # it passes on those of ONNX Runtime and of the hub's client
        raise ModelError(
            f"onnx-asr cannot load {name}: {str(error).strip().rstrip('.')}. Give one of its "
            "models, such as onnx-asr:nemo-parakeet-tdt-0.6b-v3, or a folder that holds one."
        ) from None
    return lambda samples: str(model.recognize(samples, language=language))


def require_onnx_asr() -> None:
    try:
        import onnx_asr  # noqa: F401
    except ImportError:
        raise ModelError(
            'the package onnx-asr is not installed. Install it with `pip install ".[onnx-asr]"` '
            "in lvcsr's source folder."
        ) from None


def _model_type(folder: Path) -> str:
    try:
        return str(json.loads((folder / "config.json").read_bytes())["model_type"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise ModelError(
            f"{folder} has no config.json with a model_type, which tells onnx-asr how to run it. "
            "Copy the whole model."
        ) from None
