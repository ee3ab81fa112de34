"""The forms in which a program may hand over a recording."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Protocol, runtime_checkable

import numpy as np

from lvcsr.audio.samples import conform, conform_channels
from lvcsr.errors import AudioError

Audio = str | os.PathLike[str] | BinaryIO | bytes | np.ndarray


@runtime_checkable
class _Readable(Protocol):
    def read(self, size: int = -1, /) -> bytes: ...


@contextmanager
def opened(
    audio: Audio, sample_rate: int, channel: int | None, keep_channels: bool
) -> Iterator[Path | np.ndarray]:
    """Yield a file's path, or samples at 16 kHz: (channels, samples) or else (samples,)."""
    if isinstance(audio, bytes):
        audio = io.BytesIO(audio)
    if isinstance(audio, str | os.PathLike):
        yield Path(audio)
    elif isinstance(audio, _Readable):
        with _copied(audio) as path:
            yield path
    elif keep_channels:
        yield conform_channels(audio, sample_rate)
    else:
        yield conform(audio, sample_rate, channel=channel)


@contextmanager
def _copied(stream: _Readable) -> Iterator[Path]:
    """A long recording is read several times, which a pipe or a download does not allow."""
    if isinstance(stream, io.TextIOBase):
        raise AudioError('the audio file is open as text. Open it with the mode "rb".')
    with tempfile.TemporaryDirectory(prefix="lvcsr-") as folder:
        path = Path(folder, "audio")
        try:
            with open(path, "wb") as copy:
                shutil.copyfileobj(stream, copy)
        except (OSError, ValueError) as error:
            raise AudioError(f"the audio file object cannot be read: {error}.") from None
        if not path.stat().st_size:
            raise AudioError("the audio file object is empty, or at its end. Call its seek(0).")
        try:
            yield path
        except AudioError as error:
            raise AudioError(str(error).replace(str(path), "the audio file object")) from None
