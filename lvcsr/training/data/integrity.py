"""Whether a file that an earlier run left in the work folder can still be used."""

import json
import logging
import zipfile
import zlib
from pathlib import Path

import numpy as np

logger = logging.getLogger(__name__)


def is_intact(path: Path) -> bool:
    """Whether the file exists and is whole. A damaged one is deleted, with a warning."""
    try:
        _check(path)
    except FileNotFoundError:
        return False
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        logger.warning("%s is damaged, so the work that made it is done again", path)
        path.unlink(missing_ok=True)
        return False
    return True


def _check(path: Path) -> None:
    if path.suffix == ".json":
        json.loads(path.read_text("utf-8"))
    elif path.suffix == ".npy":
        np.load(path, mmap_mode="r")  # compares the file's size with its header
    else:  # numpy's .npz and torch's .pt are both zip archives
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile
