"""Large-vocabulary dictation: `lvcsr.load().transcribe("talk.mp3")`."""

import os
from typing import TYPE_CHECKING, Any

from lvcsr.errors import AudioError, InputError, LvcsrError, ModelError
from lvcsr.loading import load
from lvcsr.options import Options
from lvcsr.runtime.cache_folder import place_compiled_code
from lvcsr.transcript import Alternative, Segment, Speaker, Transcript, Word

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer

__version__ = "0.3.0"
__all__ = [
    "Alternative",
    "AudioError",
    "InputError",
    "LvcsrError",
    "ModelError",
    "Options",
    "Recognizer",
    "Segment",
    "Speaker",
    "Transcript",
    "Word",
    "load",
]

# ONNX Runtime reports its use to Microsoft unless it finds this when it starts.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# lvcsr/lm, lvcsr/lexicon and lvcsr/jobs are links to the folders beside this one. Where git
# cannot make links, as on most Windows machines, it writes small text files in their place.
if os.path.isfile(os.path.join(__path__[0], "jobs")):
    __path__.append(os.path.dirname(__path__[0]))

place_compiled_code()  # before any module with a kernel is imported


def __getattr__(name: str) -> Any:
    # Importing the recognizer loads numba, which `import lvcsr` must not pay for.
    if name == "Recognizer":
        from lvcsr.recognizer import Recognizer

        return Recognizer
    raise AttributeError(f"module 'lvcsr' has no attribute {name!r}")
