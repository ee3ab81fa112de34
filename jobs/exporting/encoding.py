"""What a worker does for an export: read the clips of one shard, and encode each as a file."""

import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile

from lvcsr.audio import SAMPLE_RATE, duration, read_stretches
from lvcsr.audio.pipes import Source
from lvcsr.errors import AudioError, InputError
from lvcsr.jobs.corpus.shards.members import Member, Unreadable
from lvcsr.jobs.exporting.clips import Clip
from lvcsr.recording.grouping import even_shares
from lvcsr.storage.addresses import Address
from lvcsr.storage.blocks import forget_blocks
from lvcsr.storage.stored import MissingExtra, Stored

_LENGTH_TOLERANCE = 0.25  # seconds by which a recording may differ from the one that was decoded
_CHANGED = "is not the recording that the run read. Restore it, or transcribe it again."

Encoded = bytes | str  # a clip's file, or why there is none


def encode_if_visible(suffix: str, clips: Sequence[Clip]) -> list[Encoded] | None:
    """None from a worker that lacks some of the client's files, which the client then reads."""
    return encode(suffix, clips) if all(map(_is_here, {clip.audio for clip in clips})) else None


def _is_here(audio: Source) -> bool:
    file = audio.file if isinstance(audio, Member) else audio
    return not isinstance(file, Path) or os.path.exists(file)


def encode(suffix: str, clips: Sequence[Clip]) -> list[Encoded]:
    """Each clip as mono 16-bit audio at 16 kHz, in the format that `suffix` names."""
    encoded: list[Encoded] = []
    stamped: dict[Address, Address] = {}
    for _, alike in groupby(clips, lambda clip: (clip.audio, clip.channel)):
        own = list(alike)
        try:
            encoded += [_as_file(samples, suffix) for samples in _read(own, stamped)]
        except MissingExtra:
            raise
        except (AudioError, InputError) as error:
            encoded += [str(error)] * len(own)
    forget_blocks()
    return encoded


def _read(clips: Sequence[Clip], stamped: dict[Address, Address]) -> Iterator[np.ndarray]:
    """The samples of clips of one recording. `stamped` spares a request for each member."""
    audio, expected = clips[0].audio, clips[0].expected_seconds
    if isinstance(audio, Unreadable):
        raise AudioError(audio.reason)
    if not _is_here(audio):
        raise AudioError(f"{audio} is not there. Give the run's inputs again, with --audio.")
    if isinstance(audio, Member) and isinstance(file := audio.file, Address):
        stamped[file] = stamped.get(file) or file.stamped()
        audio = replace(audio, file=stamped[file])
    elif isinstance(audio, Stored):
        audio = audio.stamped()
    if expected is not None and abs(duration(audio) - expected) > _LENGTH_TOLERANCE:
        raise AudioError(f"{audio} {_CHANGED}")
    for share in even_shares([clip.seconds for clip in clips]):  # a few minutes at a time
        stretches = [(clip.start, clip.end) for clip in clips[share]]
        arrays = read_stretches(audio, stretches, channel=clips[0].channel)
        for clip, samples in zip(clips[share], arrays, strict=True):
            length = round(clip.seconds * SAMPLE_RATE)
            if length - len(samples) > _LENGTH_TOLERANCE * SAMPLE_RATE:
                raise AudioError(f"{audio} {_CHANGED}")
            # Toolkits check a file's length against its manifest.
            yield np.pad(samples[:length], (0, max(0, length - len(samples))))


def _as_file(samples: np.ndarray, suffix: str) -> bytes:
    peak = max(1.0, float(np.abs(samples).max()))  # floats and decoded MP3 may pass full scale
    whole = np.clip(np.round(samples * (32768 / peak)), -32768, 32767).astype(np.int16)
    output = io.BytesIO()
    soundfile.write(output, whole, SAMPLE_RATE, "PCM_16", format=suffix[1:].upper())
    return output.getvalue()
