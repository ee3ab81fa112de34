"""Where lvcsr keeps what it derives: search tables, received models, and perhaps compiled code."""

import getpass
import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from lvcsr.errors import InputError


def cache_folder() -> Path:
    """LVCSR_CACHE, else the user's cache folder, else a private temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("LVCSR_CACHE") or Path(home, "lvcsr"))
    if _is_usable(folder):
        return folder
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    spare = Path(tempfile.gettempdir(), f"lvcsr-{owner}")
    # Compiled code is loaded from here, so another user's folder of that name must not be used.
    if _is_usable(spare) and (isinstance(owner, str) or spare.lstat().st_uid == owner):
        return spare
    raise InputError(f"cannot write to {folder}. Set LVCSR_CACHE to a folder that you can write.")


def place_compiled_code() -> None:
    """Where the package is read-only, have numba keep machine code in the cache folder.

    Its own second choice is the home folder, which services and containers often lack.
    """
    if os.environ.get("NUMBA_CACHE_DIR") or os.access(Path(__file__).parent, os.W_OK):
        return
    with suppress(InputError):  # said later, by whatever needs the folder
        os.environ["NUMBA_CACHE_DIR"] = str(cache_folder() / "compiled")
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()


def _is_usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
