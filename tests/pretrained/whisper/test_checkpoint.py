import hashlib
import os
import subprocess
import sys

import pytest

from lvcsr import InputError, ModelError, Recognizer
from lvcsr.pretrained.whisper.checkpoint import FILES, WEIGHTS, open_checkpoint


@pytest.fixture
def folder(tmp_path):
    for name in FILES:
        (tmp_path / name).write_text('{"model_type": "whisper"}')
    return tmp_path


def test_other_weights_than_the_heads_are_refused(folder):
    with pytest.raises(ModelError, match="not the encoder that this model was trained on"):
        Recognizer.load("en-base", encoder=folder)


def test_the_digest_follows_the_file(folder):
    for content in b"one", b"other":
        (folder / WEIGHTS).write_bytes(content)
        assert open_checkpoint(folder).digest == hashlib.sha256(content).hexdigest()
    with pytest.raises(ModelError, match="Download or copy it again"):
        open_checkpoint(folder).weights("encoder.conv1.weight")


def test_only_safetensors_are_read(folder):
    (folder / WEIGHTS).rename(folder / "pytorch_model.bin")
    with pytest.raises(ModelError, match="lacks model.safetensors"):
        open_checkpoint(folder)


def test_a_model_with_no_encoder_refuses_one(folder):
    with pytest.raises(InputError, match="has no encoder"):
        Recognizer.load("en", encoder=folder)


def test_offline_with_nothing_cached_says_what_to_do(tmp_path):
    (tmp_path / "a.wav").touch()
    command = sys.executable, "-m", "lvcsr", "transcribe", "--model", "en-base", tmp_path / "a.wav"
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path)}
    done = subprocess.run(
        [*command, "-o", tmp_path / "run"], env=offline, capture_output=True, text=True
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "hf download openai/whisper-base" in done.stderr and "--encoder DIR" in done.stderr
