"""Two-pass large-vocabulary dictation: `Recognizer.load().transcribe("talk.wav")`."""

from typing import TYPE_CHECKING, Any

from lvcsr.errors import AudioError, InputError, LvcsrError, ModelError
from lvcsr.options import Options
from lvcsr.runtime.cache_folder import place_compiled_code
from lvcsr.transcript import Alternative, Transcript, Word

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "AudioError",
    "InputError",
    "LvcsrError",
    "ModelError",
    "Options",
    "Recognizer",
    "Transcript",
    "Word",
]

place_compiled_code()  # before any module with a kernel is imported


def __getattr__(name: str) -> Any:
    # Importing the recognizer loads numba, which `import lvcsr` must not pay for.
    if name == "Recognizer":
        from lvcsr.recognizer import Recognizer

        return Recognizer
    raise AttributeError(f"module 'lvcsr' has no attribute {name!r}")
