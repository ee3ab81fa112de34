"""Recordings as they come, turned into mono samples at 16 kHz and cut at pauses."""

from lvcsr.audio.reading import duration, read_audio, read_stretches
from lvcsr.audio.samples import SAMPLE_RATE, conform

__all__ = ["SAMPLE_RATE", "conform", "duration", "read_audio", "read_stretches"]
