from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.training.data.surroundings import Surroundings
from lvcsr.training.data.tempo import at_tempo
from lvcsr.training.encoder.shards import _with_frames
from lvcsr.training.encoder.windows import HOP, Part


@pytest.mark.parametrize("tempo", [0.7, 1.15, 1.45])
def test_another_tempo_moves_the_times_and_keeps_the_pitch(tempo):
    burst = np.pad(np.sin(2 * np.pi * 200 * np.arange(8000) / 16000), (16000, 8000))
    found = at_tempo(burst.astype(np.float32), tempo)
    assert len(found) == int(len(burst) / tempo)
    loud = np.flatnonzero(np.abs(found) > 0.5)
    assert loud[[0, -1]] == pytest.approx([16000 / tempo, 24000 / tempo], abs=240)
    hertz = np.abs(np.fft.rfft(found, 64000)).argmax() / 4
    assert hertz == pytest.approx(200, abs=2)
    assert found[loud[0] + 480 : loud[-1] - 480].std() == pytest.approx(0.5**0.5, rel=0.05)


def test_a_room_does_not_delay_the_speech(tmp_path):
    random = np.random.default_rng(0)
    echoes = random.normal(0, 0.05, 8000) * np.exp(-np.arange(8000) / 2000)
    soundfile.write(tmp_path / "room.wav", np.concatenate([np.zeros(700), [0.9], echoes]), 16000)
    response = Surroundings(rooms=(Path(tmp_path / "room.wav"),)).room_response(random)
    assert np.abs(response).argmax() == 0 and response[100:].any()


def test_parts_are_placed_by_the_frame_rate_of_the_encoder():
    part = Part(np.zeros(20 * HOP), np.ones(20), (), np.zeros((0, 2)), "")
    assert [bounds for _, *bounds in _with_frames([part] * 2, 2)] == [[0, 10], [10, 20]]
    assert [bounds for _, *bounds in _with_frames([part] * 2, 8)] == [[0, 3], [3, 5]]
