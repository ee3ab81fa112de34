"""`lvcsr.load`, and the forms of audio and hotwords that a program may give."""

import io
from pathlib import Path

import numpy as np
import pytest
import soundfile

import lvcsr
from lvcsr.request import FLAGS

ROOT = Path(__file__).parents[1]
TALK, OTHER = ROOT / "examples/male-1.flac", ROOT / "examples/female-1.flac"
SMALL = ROOT / "tests/data/formats/model"


@pytest.fixture(scope="module")
def recognizer():
    return lvcsr.load(SMALL)


def test_every_keyword_is_explained():
    explained = [line.strip().partition(": ")[0] for line in lvcsr.load.__doc__.splitlines()]
    assert [name for name in FLAGS if name not in explained] == []


def test_a_file_object_and_bytes_give_what_the_path_gives(recognizer):
    expected = recognizer.transcribe(TALK)
    assert len(expected.words) > 5 and expected.language == "en"
    assert expected.duration == pytest.approx(soundfile.info(TALK).duration)
    with open(TALK, "rb") as stream:
        assert recognizer.transcribe(stream) == expected
    assert recognizer.transcribe(TALK.read_bytes()) == expected


def test_a_file_object_that_cannot_be_used_is_explained(recognizer):
    written = io.BytesIO()
    written.write(TALK.read_bytes())
    for audio, message in (
        (written, r"seek\(0\)"),
        (io.StringIO("RIFF"), '"rb"'),
        (io.BytesIO(b"no recording" * 50), "the audio file object"),
    ):
        with pytest.raises(lvcsr.AudioError, match=message):
            recognizer.transcribe(audio)


def test_a_channel_is_taken_from_a_file_and_from_an_array(recognizer, tmp_path):
    right, left = (soundfile.read(path, dtype="int16")[0] for path in (TALK, OTHER))
    both = np.stack([np.resize(left, len(right)), right], axis=1)
    soundfile.write(tmp_path / "call.wav", both, 16000)
    second, expected = lvcsr.load(SMALL, channel=2), recognizer.transcribe(TALK)
    assert second.transcribe(tmp_path / "call.wav") == second.transcribe(both) == expected


def test_hotwords_in_a_list_act_like_those_in_a_file(recognizer, tmp_path):
    (tmp_path / "terms.txt").write_text("two hundred wurkers\n")
    from_file = lvcsr.load(SMALL, hotwords=tmp_path / "terms.txt").transcribe(TALK)
    from_list = lvcsr.load(SMALL, hotwords=["two  hundred wurkers", ""])
    assert from_list.transcribe(TALK) == from_file != recognizer.transcribe(TALK)
