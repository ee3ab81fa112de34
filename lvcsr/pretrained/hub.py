"""Files of a repository on the Hugging Face hub: finding them in its cache, or downloading them.

The hub's client locks each file, and gives it its name only when it is whole.
"""

import errno
import os
import queue
import tempfile
import threading
from functools import cached_property
from pathlib import Path

from lvcsr.errors import DownloadError

PATIENCE = 6.0  # seconds for the hub's first answer. Its client would go on trying for minutes
_DISK_ERRORS = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.ENOTDIR


class Repository:
    """`revision` is the commit to download. A mirror that lacks it is asked for `main`."""

    def __init__(self, name: str, revision: str = "main") -> None:
        from huggingface_hub import constants

        self.name, self._pinned = name, revision
        self._cache, self._endpoint = Path(constants.HF_HUB_CACHE), constants.ENDPOINT
        self._offline = constants.HF_HUB_OFFLINE
        self._folder = self._cache.expanduser() / f"models--{name.replace('/', '--')}"

    def snapshots(self) -> list[Path]:
        """Return the folders of the cached revisions: the pinned one, `main`, then the others."""
        main = self._folder / "refs" / "main"
        try:
            latest = main.read_text(errors="replace").strip() if main.is_file() else ""
            folders = sorted((self._folder / "snapshots").iterdir())
        except OSError:
            return []
        return sorted(folders, key=lambda each: (each.name != self._pinned, each.name != latest))

    def is_known_to_lack(self, snapshot: Path, file: str) -> bool:
        return (self._folder / ".no_exist" / snapshot.name / file).exists()

    def download(self, file: str, again: bool = False) -> Path | None:
        """Return the file's path in the cache, or None if the repository has no such file."""
        from huggingface_hub import hf_hub_download

        revision = self._revision
        try:
            return Path(hf_hub_download(self.name, file, revision=revision, force_download=again))
        except Exception as error:  # the client passes on those of its HTTP library too
            if _status(error) == 404:
                return None
            if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
                raise self._unwritable(error) from None
            raise self._unanswered(error) from None

    @cached_property
    def _revision(self) -> str:
        """The revision that the hub serves. Whatever prevents a download is found out here."""
        if self._offline:
            raise self.failure("offline mode is on", "Unset HF_HUB_OFFLINE.")
        try:
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            writable = self._folder if self._folder.exists() else self._folder.parent
            tempfile.TemporaryFile(dir=writable).close()
        except OSError as error:
            raise self._unwritable(error) from None
        answers: queue.Queue[str | Exception] = queue.Queue()
        # A time-out does not cover the look-up of a host's name, so the waiting is done here.
        threading.Thread(target=lambda: answers.put(self._ask()), daemon=True).start()
        try:
            answer = answers.get(timeout=PATIENCE)
        except queue.Empty:
            answer = TimeoutError()
        if isinstance(answer, Exception):
            raise self._unanswered(answer)
        return answer

    def _ask(self) -> str | Exception:
        from huggingface_hub import get_hf_file_metadata, hf_hub_url

        for revision in dict.fromkeys([self._pinned, "main"]):
            try:
                url = hf_hub_url(self.name, "config.json", revision=revision)
                get_hf_file_metadata(url, timeout=PATIENCE)
                return revision
            except Exception as error:
                refusal = error
                if not _status(error):
                    break
        return refusal

    def failure(self, cause: str, advice: str) -> DownloadError:
        return DownloadError(
            f"{self.name} cannot be downloaded: {cause}. {advice} To work without the hub, run "
            f"`hf download {self.name} --include '*.json' --include merges.txt --include "
            "'model*.safetensors' --local-dir DIR` elsewhere, copy DIR here, and give "
            "--encoder DIR or --decoder DIR.",
            cause,
        )

    def _unwritable(self, error: OSError) -> DownloadError:
        cause = f"the cache {self._cache} cannot be written ({os.strerror(error.errno or 0)})"
        return self.failure(cause, "Set HF_HUB_CACHE to a folder that you can write and has room.")

    def _unanswered(self, error: Exception) -> DownloadError:
        status = _status(error)
        if status in (401, 403, 404) or type(error).__name__ == "HFValidationError":
            cause = f"it is not a folder here, and {self._endpoint} has no such public model"
            return self.failure(cause, "Check the name. For a private model, run `hf auth login`.")
        if status:
            return self.failure(f"{self._endpoint} answered with error {status}", "Try later.")
        cause = f"{self._endpoint} cannot be reached ({type(error).__name__})"
        return self.failure(cause, "Check the network and the proxy.")


def _status(error: BaseException | None) -> int | None:
    """Return the HTTP status behind an error, if the server answered at all."""
    from huggingface_hub.errors import HfHubHTTPError

    while error is not None:
        if isinstance(error, HfHubHTTPError) and error.response is not None:
            return int(error.response.status_code)
        error = error.__cause__
    return None
