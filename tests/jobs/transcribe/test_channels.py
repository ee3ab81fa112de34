"""A call with a speaker on each side, through each command that reads a corpus."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.run.groups import Piece, key_of
from lvcsr.jobs.scoring import score_files
from lvcsr.training.data import extraction
from lvcsr.training.gmm import enrolment
from tests.jobs.transcribe.conftest import EXAMPLES

SAID = {each.id: each for each in read_corpus(EXAMPLES / "examples.tsv")}
SIDES = SAID["female-1"], SAID["male-1"]
SECONDS, DELAY = 10, 2  # the second side starts late


@pytest.fixture
def call(tmp_path):
    samples = np.zeros((16000 * SECONDS, 2), np.float32)
    rows = ["id\taudio\tchannel\tstart\tend\ttext\n"]
    for number, (side, name) in enumerate(zip(SIDES, ("Side", "side"), strict=True)):
        speech, start = read_audio(side.audio), DELAY * number
        samples[16000 * start :, number][: len(speech)] = speech
        rows.append(f"{name}\tcall.wav\t{number + 1}\t{start}\t{SECONDS}\t{side.text}\n")
    soundfile.write(tmp_path / "call.wav", samples, 16000)
    (tmp_path / "call.tsv").write_text("".join(rows))
    return tmp_path / "call.tsv"


def ctm(path):
    return [line.split() for line in path.read_text().splitlines()]


def test_each_side_is_transcribed_rescored_and_aligned_on_one_clock(call, monkeypatch, capsys):
    monkeypatch.chdir(call.parent)
    assert main(["transcribe", "call.tsv", "-o", "run", "--format", "ctm", "--lattices"]) == 0
    heard = ctm(Path("run/by-recording/results.ctm"))
    for channel, side in zip("12", SIDES, strict=True):
        assert " ".join(f[4] for f in heard if f[:2] == ["call", channel]) == side.text

    lines = (f"call {c} {c} {DELAY * n} {SECONDS} {SIDES[n].text}\n" for n, c in enumerate("AB"))
    Path("call.stm").write_text("".join(lines))
    assert main(["score", "call.stm", "run", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["wer"] == 0
    assert score_files("call.tsv", "run").oracle  # the lattices of `Side` and `side` are found

    assert main(["rescore", "run", "-o", "again", "--format", "ctm"]) == 0
    assert [f[:5] for f in ctm(Path("again/by-recording/results.ctm"))] == [f[:5] for f in heard]

    Path("said.srt").write_text(f"1\n00:00:02,000 --> 00:00:08,000\n{SIDES[1].text}\n")
    assert main(["align", "call.wav", "said.srt", "--channel", "2", "-o", "aligned"]) == 0
    aligned, second = ctm(Path("aligned/words.ctm")), [f for f in heard if f[1] == "2"]
    assert [(*f[:2], f[4]) for f in aligned] == [(*f[:2], f[4]) for f in second]
    assert [float(f[2]) for f in aligned] == pytest.approx([float(f[2]) for f in second], abs=0.1)


def test_training_and_enrolment_read_the_side_that_is_named(call):
    class Samples:
        def encode(self, group, gender):
            return group

    spoken = [(each, [0]) for each in read_corpus(call)]
    trained = [samples for _, samples in extraction._read(spoken, {})]
    for found in trained, enrolment._encode(Samples(), spoken, "auto"):
        for samples, side in zip(found, SIDES, strict=True):
            speech = read_audio(side.audio)
            assert np.allclose(samples[: len(speech)], speech, atol=1e-4)


def test_standard_input_is_refused_for_aligning(capsys):
    assert main(["align", "-", "talk.txt"]) == 2
    assert "Save it as a file" in capsys.readouterr().err


def test_a_channel_changes_a_journal_s_key_and_its_absence_does_not():
    piece = Piece(0, "a", Path("a.wav"), (1, 2), 0.0, None)
    released = hashlib.sha256(b"[('a', 'a.wav', (1, 2), 0.0, None)]").hexdigest()[:32]
    assert key_of("group", [piece]) == f"group-{released}"
    assert len({key_of("group", [piece._replace(channel=n)]) for n in (None, 1, 2)}) == 3
