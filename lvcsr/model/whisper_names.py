"""The names by which Whisper, faster-whisper and the Hugging Face hub know a checkpoint."""

import json
import os
import re
from pathlib import Path

_SIZE = r"(?P<size>(?:tiny|base|small|medium|large(?:-v\d(?:\.\d)?)?(?:-turbo)?|turbo)(?:\.en)?)"
# Those who publish the original weights, or conversions of them that lvcsr does not read.
_PUBLISHERS = "openai|systran|xenova|onnx-community|mlx-community"
_ORIGINAL = re.compile(
    rf"(?:(?:(?:{_PUBLISHERS})/)?whisper-|(?:[\w.-]+/)?faster-whisper-)?{_SIZE}(?:-ct2|-mlx)?"
)
_DISTILLED = re.compile(
    rf"(?:distil-whisper/|systran/)?(?:faster-)?distil-(?:whisper-)?{_SIZE}(?:-ct2)?"
)
_DERIVED = re.compile(r"\w[\w.-]*/(?:distil-)?whisper\b[\w.-]*")
_ALIASES = {"large": "large-v3", "turbo": "large-v3-turbo", "large-turbo": "large-v3-turbo"}


def whisper_checkpoint(name: str | Path) -> str | Path | None:
    """Return the repository or the folder of the Whisper that `name` means, if it means one.

    A folder of the user's own comes first. No network is used, so a repository whose name does not
    start with "whisper" is not recognized.
    """
    if os.path.isfile(config := os.path.join(name, "config.json")):
        return name if describes_whisper(Path(config)) else None
    if not isinstance(name, str) or os.path.isfile(os.path.join(name, "model.json")):
        return None
    if name.lower() == "openai/whisper-large":  # on the hub this is the first version
        return name.lower()
    if found := _ORIGINAL.fullmatch(name.lower()):
        size = _ALIASES.get(found["size"], found["size"])
        return f"openai/whisper-{size.removesuffix('-v1')}"
    if found := _DISTILLED.fullmatch(name.lower()):
        return f"distil-whisper/distil-{found['size']}"
    return name if _DERIVED.fullmatch(name.lower()) and not os.path.exists(name) else None


def describes_whisper(config: Path) -> bool:
    """Say whether a config.json is that of a Whisper in the layout of transformers."""
    try:
        return bool(json.loads(config.read_bytes())["model_type"] == "whisper")
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False


def is_english_only(checkpoint: str | Path) -> bool:
    return isinstance(checkpoint, str) and checkpoint.endswith(".en")
