from pathlib import Path

import pytest
import soxr

from lvcsr.audio import read_audio
from lvcsr.names import add_name

EXAMPLES = Path(__file__).parents[2] / "examples"
# Stretches of the examples stand in for names: (recording, start, end).
STRETCHES = {"Siobhán O'Neill": ("female-3", 0.0, 0.9), "李明": ("female-1", 1.0, 1.9)}


@pytest.fixture(scope="session")
def takes():
    """For each name, its stretch said a little faster and a little slower."""
    clips = {
        name: read_audio(EXAMPLES / f"{file}.flac", start=start, end=end)
        for name, (file, start, end) in STRETCHES.items()
    }
    return {
        name: [soxr.resample(clip, rate, 16000) for rate in (15200, 16800)]
        for name, clip in clips.items()
    }


@pytest.fixture(scope="session")
def book(tmp_path_factory, takes):
    path = tmp_path_factory.mktemp("names") / "friends.book"
    for name, own in takes.items():
        assert add_name(path, name, own) == []
    return path
