import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def sentences():
    """The example recordings, read without the code under test."""
    return [soundfile.read(path, dtype="float32")[0] for path in sorted(EXAMPLES.glob("*.flac"))]


@pytest.fixture(scope="session")
def speech(sentences):
    return np.concatenate(sentences[:2])


@pytest.fixture
def ffmpeg(speech, tmp_path):
    """Converts `speech`: `ffmpeg(name, *options)`. With `piped`, no length can be written."""
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    source = tmp_path / "source.wav"
    soundfile.write(source, speech, 16000)

    def convert(name, *options, piped=False):
        command = ["ffmpeg", "-v", "error", "-i", source, *options]
        done = subprocess.run(
            [*command, "-" if piped else tmp_path / name], check=True, stdout=subprocess.PIPE
        )
        if piped:
            (tmp_path / name).write_bytes(done.stdout)
        return tmp_path / name

    return convert
