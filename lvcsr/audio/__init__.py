"""Recordings as they come, turned into mono samples at 16 kHz and cut at pauses."""

from lvcsr.audio.formats import MEDIA_SUFFIXES
from lvcsr.audio.reading import channel_count, duration, read_audio, read_stretches
from lvcsr.audio.samples import SAMPLE_RATE, conform
from lvcsr.audio.vad import MAX_UNCUT_SECONDS, find_segments, split_samples

__all__ = [
    "MAX_UNCUT_SECONDS",
    "MEDIA_SUFFIXES",
    "SAMPLE_RATE",
    "channel_count",
    "conform",
    "duration",
    "find_segments",
    "read_audio",
    "read_stretches",
    "split_samples",
]
