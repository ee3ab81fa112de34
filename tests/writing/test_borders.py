"""A sentence that is cut between two groups, which other workers may decode."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr import Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.recording.joining import join_transcripts
from lvcsr.recording.segmenting import segment
from lvcsr.transcript import Transcript, Word

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_sentence_runs_on_across_two_groups(encoder, tmp_path, monkeypatch):
    monkeypatch.setattr("lvcsr.recording.grouping.GROUP_SECONDS", 30)
    recognizer = Recognizer.load("en-base", options=Options(passes=3))
    clips = [read_audio(EXAMPLES / f"male-{number}.flac") for number in (1, 2, 3, 4, 6, 5)]
    word = next(each for each in recognizer.transcribe(clips[-1]).words if each.word == "around")
    *others, last = (clip[5000:-5000] for clip in clips)
    before, after = np.split(last, [round(16000 * word.end) - 5000])
    opening = np.concatenate([*others, *others, before])[-22 * 16000 :]
    samples = np.concatenate([opening, np.zeros(14000), after, *others[:4]])
    soundfile.write(path := tmp_path / "talk.flac", samples, 16000)
    assert segment(path).segments[0][1] == pytest.approx(22.4, abs=0.3)
    written = recognizer.transcribe(path).written
    assert "a long story about his first voyage around the world." in written.replace(",", "")
    assert main(["transcribe", str(path), "--model", "en-base", "-o", str(tmp_path / "run")]) == 0
    [line] = (tmp_path / "run/results.jsonl").read_text().splitlines()
    assert json.loads(line)["written"] == written


@pytest.mark.parametrize(
    ("left", "right", "start", "joined"),
    [
        ("In the end,", "The rest left.", 3.5, "In the end, the rest left."),
        ("In the end,", "Tom left.", 3.5, "In the end, Tom left."),
        ("It is the end.", "The rest left.", 4.5, "It is the end. The rest left."),
        ("In the end,", "The rest left.", 9, "In the end, The rest left."),
    ],
)
def test_only_a_common_word_in_an_open_sentence_loses_its_capital(left, right, start, joined):
    def piece(text):
        words = tuple(Word(word, at, at + 1, 1.0) for at, word in enumerate(text.split()))
        return Transcript(text=text.lower(), words=words, written=text, written_words=words)

    pieces = [(0, piece(left)), (start, piece(right))]
    assert join_transcripts(pieces, Options(passes=3)).written == joined
