"""Files that grow or shrink between their measuring and their decoding."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.audio import SAMPLE_RATE, read_audio
from lvcsr.jobs import stages
from lvcsr.jobs.batch import transcribe_corpus

ROOT = Path(__file__).parents[3]
MODEL = ROOT / "tests/data/formats/model"
SENTENCES = [read_audio(path) for path in sorted(ROOT.glob("examples/*.flac"))]


def record(path, sentences):
    soundfile.write(path, np.concatenate(SENTENCES[:sentences]), SAMPLE_RATE)


def run_while_changing(folder, lengths, monkeypatch):
    """The file has the first length at the start, and the next one before each decoding."""
    decode, (first, *later) = stages.decode, lengths

    def decode_after_change(*arguments):
        if later:
            record(folder / "talk.wav", later.pop(0))
        return decode(*arguments)

    record(folder / "talk.wav", first)
    monkeypatch.setattr(stages, "decode", decode_after_change)
    transcribe_corpus(folder / "talk.wav", folder / "run", model=MODEL)
    return json.loads((folder / "run/results.jsonl").read_text())


@pytest.mark.parametrize("lengths", [(10, 12), (12, 2), (1, 12)])
def test_a_file_that_changes_gives_the_words_of_what_it_became(lengths, tmp_path, monkeypatch):
    found = run_while_changing(tmp_path, lengths, monkeypatch)
    summary = transcribe_corpus(tmp_path / "talk.wav", tmp_path / "calm", model=MODEL)
    assert found == json.loads((tmp_path / "calm/results.jsonl").read_text())
    assert found["words"][-1]["end"] == pytest.approx(summary.audio_seconds, abs=1)


def test_a_file_that_keeps_growing_gets_a_warning_and_is_finished_later(tmp_path, monkeypatch):
    found = run_while_changing(tmp_path, (1, 2, 3), monkeypatch)
    assert "keeps changing" in found["warnings"][0]
    assert transcribe_corpus(tmp_path / "talk.wav", tmp_path / "run", model=MODEL).words > 35
    assert "warnings" not in json.loads((tmp_path / "run/results.jsonl").read_text())
