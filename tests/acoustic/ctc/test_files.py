import subprocess
import sys
from pathlib import Path

import pytest

from lvcsr import ModelError, Recognizer
from lvcsr.acoustic.ctc import files


def test_what_counts_as_a_hugging_face_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in map(Path, ["saved/config.json", "models/ours/model.json"]):
        path.parent.mkdir(parents=True)
        path.touch()
    assert all(map(files.is_neural, ["facebook/wav2vec2-base-960h", "saved", Path("saved")]))
    assert not any(map(files.is_neural, ["en", "models/ours", "./lost", "/a/b", Path("a/b")]))


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(files, "find_spec", lambda name: None)
    with pytest.raises(ModelError, match=r'pip install ".\[neural\]"'):
        Recognizer.load("facebook/wav2vec2-base-960h")


def test_the_base_install_never_imports_torch():
    check = (
        "import sys, lvcsr.recognizer, lvcsr.jobs.run.setup;"
        "sys.exit(bool({'torch', 'transformers', 'huggingface_hub'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
