"""The two ways to get frames out of a file: libsndfile, and ffmpeg for what that cannot read."""

import io
import os
import re
import shutil
import struct
import subprocess
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
import soundfile

from lvcsr.audio.headers import Header
from lvcsr.errors import AudioError

_UNKNOWN_LENGTH = 2**62
_RAW_SUBTYPES = ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_MP3_BIT_RATE_SPAN = 64  # no frame is this many times the size of another
_VORBIS_PAGE_FRAMES = 255 * 2048
# No playlist is among these, so a file cannot make ffmpeg open other files or addresses.
_FFMPEG_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dss,dts,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,"
    "nistsphere,ogg,rm,shn,tta,w64,wav,wv"
)
_standard_error_lock = threading.Lock()


class AudioDecoder(ABC):
    """Reads a recording forwards, in its own rate and channels."""

    rate: int
    channels: int

    def __init__(self, path: Path, name: str, header: Header) -> None:
        self.path, self.name, self.header = path, name, header
        self.position = 0  # the frame that `read` gives next
        self.damaged = header.truncated  # certain only once the end is reached
        self._resources = ExitStack()

    @abstractmethod
    def read(self, count: int) -> np.ndarray:
        """(count, channels) float32, or fewer frames at the end."""

    @abstractmethod
    def jump(self, frame: int) -> None:
        """Move to `frame` or to some place before it, decoding as little as the format allows."""

    @abstractmethod
    def stored_length(self) -> int | None:
        """The number of frames, if it can be known without decoding them."""

    def close(self) -> None:
        self._resources.close()


class _ForwardFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Or soundfile seeks after every read, which fails in a FLAC file that has no stored
        # length, and makes the MP3 decoder start afresh.
        return False


class _Tail(io.RawIOBase):
    """A file from byte `start` on, which claims to be `stretch` times as long as it is."""

    def __init__(self, stream: BinaryIO, start: int, stretch: int = 1) -> None:
        self._stream, self._start = stream, start
        self._size = stream.seek(0, os.SEEK_END)
        self._claimed_end = start + (self._size - start) * stretch
        self._position = start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (self._start, self._position, self._claimed_end)[whence]
        self._position = max(origin + offset, self._start)
        return self._position - self._start

    def readinto(self, buffer: Any) -> int:
        if self._position > self._size:  # the MP3 decoder looks for a tag at the claimed end
            data = bytes(max(0, min(len(buffer), self._claimed_end - self._position)))
        else:
            self._stream.seek(self._position)
            data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


@contextmanager
def _muted_standard_error() -> Iterator[None]:
    """The MP3 decoder prints false alarms of its own on opening and after each seek."""
    with _standard_error_lock, open(os.devnull, "wb") as nowhere:
        saved = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


class Libsndfile(AudioDecoder):
    """WAV, FLAC, MP3, Ogg, Opus, AIFF, SPHERE and more. Raises LibsndfileError for others."""

    def __init__(self, path: Path, name: str, header: Header) -> None:
        super().__init__(path, name, header)
        self._quietly = _muted_standard_error if header.kind == "mp3" else nullcontext
        self._open()
        self.rate, self.channels = self._file.samplerate, self._file.channels

    def _open(self) -> None:
        self.close()
        self.position, self._failed = 0, False
        start = self.header.data_start
        with ExitStack() as resources, self._quietly():
            stream = resources.enter_context(open(self.path, "rb"))
            if self.header.kind == "mp3" and start is not None:
                # The decoder guesses the length from the first frame's bit rate, and stops there.
                file = _ForwardFile(_Tail(stream, start, _MP3_BIT_RATE_SPAN))
            else:
                # libsndfile closes the descriptor that it is given even when it fails.
                file = _ForwardFile(os.dup(stream.fileno()))
                if start is not None and file.subtype in _RAW_SUBTYPES:
                    file.close()
                    layout = file.samplerate, file.channels, file.subtype
                    file = _ForwardFile(_Tail(stream, start), "r", *layout, "LITTLE", "RAW")
            self._file = resources.enter_context(file)
            self._resources = resources.pop_all()

    def read(self, count: int) -> np.ndarray:
        frames = np.empty((0 if self._failed else count, self.channels), np.float32)
        try:
            frames = self._file.read(out=frames)
        except soundfile.LibsndfileError:
            frames = frames[: max(0, self._file.tell() - self.position)]
            self._failed = self.damaged = True
        self.position += len(frames)
        if len(frames) < count and self._file.format == "FLAC":
            self.damaged |= self.position < self._file.frames < _UNKNOWN_LENGTH
        return frames

    def jump(self, frame: int) -> None:
        if self._file.format in ("MP3", "OGG"):
            frame -= self.rate  # a lossy frame leans on those before it
        if self._file.subtype == "VORBIS":  # a seek into the last page lands beside its mark
            frame = min(frame, self._file.frames - _VORBIS_PAGE_FRAMES)
        frame = min(frame, self._file.frames)
        if frame <= 0 or self._failed or not self._seek(frame):
            self._open()

    def _seek(self, frame: int) -> bool:
        try:
            with self._quietly():
                self.position = self._file.seek(frame)
                if self.header.kind == "mp3":
                    self.read(self.rate // 2)
        except soundfile.LibsndfileError:
            return False
        return True

    def stored_length(self) -> int | None:
        frames = self._file.frames
        guessed = self.header.kind == "mp3" and self.header.data_start is not None
        if frames >= _UNKNOWN_LENGTH or guessed or self.header.truncated:
            return None
        if self._file.format == "FLAC" and not self._seek(frames - 1):
            self._open()
            return None
        return frames


class Ffmpeg(AudioDecoder):
    """The first audio stream of an M4A file, a video or a compressed SPHERE file."""

    def __init__(self, path: Path, name: str, header: Header) -> None:
        super().__init__(path, name, header)
        self._start(0)

    def _start(self, second: int) -> None:
        self.close()
        command = [shutil.which("ffmpeg") or "ffmpeg", "-nostdin", "-v", "error", "-threads", "1"]
        command += ["-protocol_whitelist", "file", "-format_whitelist", _FFMPEG_FORMATS]
        command += ["-ss", str(second)] if second else []
        command += ["-i", f"file:{self.path}", "-map", "0:a:0"]
        if self.header.kind == "container":  # fill gaps, so that times stay those of the video
            command += ["-af", "aresample=async=1:first_pts=0"]
        command += ["-map_metadata", "-1", "-c:a", "pcm_f32be", "-f", "au", "-"]
        self._messages = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = self._resources.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=self._messages)
        )
        self._resources.callback(self._process.kill)
        head = self._take(24)
        if len(head) < 24:
            self._process.wait()
            reason = last_line(self._messages)
            self.close()
            if "matches no streams" in reason:
                raise AudioError(f"{self.name} has no sound track. Give a file with audio.")
            raise AudioError(
                f"{self.name} is not audio, or is damaged ({reason}). Check that it plays."
            )
        _, data_start, _, _, self.rate, self.channels = struct.unpack(">4s5I", head)
        self._take(data_start - 24)
        self.position = second * self.rate

    def _take(self, count: int) -> bytes:
        assert self._process.stdout is not None
        return self._process.stdout.read(count)

    def read(self, count: int) -> np.ndarray:
        data = self._take(4 * self.channels * count)
        held = len(data) // (4 * self.channels)
        if held < count:
            self.damaged |= self._process.wait() != 0 or bool(last_line(self._messages))
        self.position += held
        frames = np.frombuffer(data, ">f4", held * self.channels)
        return frames.astype(np.float32).reshape(held, self.channels)

    def jump(self, frame: int) -> None:
        if self.header.kind == "container":
            self._start(max(0, frame // self.rate - 1))
        elif frame < self.position:  # the others have no index, and ffmpeg would guess
            self._start(0)

    def stored_length(self) -> int | None:
        return None


def last_line(messages: IO[bytes]) -> str:
    """What another program said last on standard error, which is usually the cause."""
    messages.seek(max(0, messages.seek(0, os.SEEK_END) - 1000))
    lines = messages.read().decode(errors="replace").strip().splitlines()
    lines = [line for line in lines if not line.startswith("To ignore this")]
    return re.sub(r"^\[.*?\] |^file:.*: ", "", lines[-1]) if lines else ""
