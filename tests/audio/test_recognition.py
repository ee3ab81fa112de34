"""Audio as it comes, through the whole command and the bundled model."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from lvcsr.jobs.cli import main
from lvcsr.scoring import score

SAID = [
    "the city council voted on monday to build a new bridge across the river",
    "she opened the window and listened to the rain falling in the garden",
]
GAP_SECONDS = 300


@pytest.fixture(scope="module")
def run(sentences, speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recognition")
    hiss = np.random.default_rng(0).normal(0, 3e-4, 16000 * GAP_SECONDS)
    first, second = sentences[:2]
    for name, samples in {
        "plain": speech,
        "quiet": speech * 1e-4,
        "offset": speech + 0.4,
        "clipped": np.clip(5 * speech, -1, 1),
        "silent": np.zeros(16000 * 3),
        "hiss": hiss[: 16000 * 10],
        "long hiss": hiss,
        "alone": second,
        "long": np.concatenate([first, hiss, second, hiss]),
    }.items():
        soundfile.write(folder / f"{name}.wav", samples, 16000, "FLOAT")
    inverted = np.outer(soxr.resample(speech, 16000, 44100), [1, -1])
    soundfile.write(folder / "inverted.flac", inverted, 44100)
    (folder / "cut.wav").write_bytes((folder / "plain.wav").read_bytes()[: 4 * len(first)])
    flags = ["--lattices", "--workers", "1", "-o", str(folder / "run")]
    assert main(["transcribe", str(folder), *flags]) == 0
    return folder / "run"


def record(run, name):
    records = map(json.loads, Path(run, "results.jsonl").read_text().splitlines())
    return next(record for record in records if record["id"] == name)


@pytest.mark.parametrize("name", ["plain", "quiet", "offset", "clipped", "inverted", "long"])
def test_the_words_are_heard(run, name):
    assert score({name: " ".join(SAID)}, {name: record(run, name)["text"]}).wer < 12


@pytest.mark.parametrize("name", ["silent", "hiss", "long hiss"])
def test_no_words_on_silence(run, name):
    assert record(run, name)["words"] == []


def test_a_truncated_file_gives_its_words_and_a_warning(run):
    cut = record(run, "cut")
    assert cut["text"].startswith("the city council") and "truncated" in cut["warnings"][0]


def test_times_count_from_the_start_of_a_long_recording(run, sentences):
    late, alone = (record(run, name)["words"][-1] for name in ("long", "alone"))
    offset = len(sentences[0]) / 16000 + GAP_SECONDS
    assert late["start"] - offset == pytest.approx(alone["start"], abs=0.05)


def test_the_best_paths_of_saved_lattices_are_the_transcripts(run, tmp_path):
    assert main(["rescore", str(run), "-o", str(tmp_path)]) == 0
    assert (tmp_path / "text").read_text() == (run / "text").read_text()
    before, after = (record(folder, "long")["words"] for folder in (run, tmp_path))
    assert [word["end"] for word in after] == [word["end"] for word in before]
