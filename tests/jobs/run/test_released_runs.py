"""Run folders as releases 0.1 and 0.2 left them, finished or killed, open and go on.

Each archive in tests/data/formats/runs is what that release's `transcribe` wrote for the command
in COMMANDS. A journal knows a recording by its path, size and date, so the recordings are made
again with the same date, and named through /proc/self/cwd.
"""

import json
import os
import tarfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.jobs.cli import main
from lvcsr.scoring import score

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests/data/formats"
HERE = "/proc/self/cwd"
ROWS = [line.split("\t") for line in (ROOT / "examples/examples.tsv").read_text().splitlines()[1:]]
# How many of the example sentences each recording holds. The first is two groups of pieces.
SENTENCES = {"long": 78, "medium": 12, "short": 1, "brief": 2}
COMMANDS = {
    "small-model": (("long", "medium", "short"), "--model", STORED / "model"),
    "en-base": (("short", "brief"), "--model", "en-base"),
}


def rows_of(name):
    return [ROWS[place % len(ROWS)] for place in range(SENTENCES[name])]


def make_recordings(folder):
    for name in SENTENCES:
        parts = [
            soundfile.read(ROOT / "examples" / row[1], dtype="int16")[0] for row in rows_of(name)
        ]
        soundfile.write(folder / f"{name}.wav", np.concatenate(parts), 16000)
        os.utime(folder / f"{name}.wav", (1e9, 1e9))


def command_of(kind):
    names, *flags = COMMANDS[kind]
    inputs = [f"{HERE}/{name}.wav" for name in names]
    return [
        "transcribe",
        *inputs,
        *map(str, flags),
        "-o",
        "run",
        "--format",
        "srt",
        "--workers",
        "1",
    ]


def results():
    records = map(json.loads, Path("run/results.jsonl").read_text().splitlines())
    return [(record["id"], record["words"]) for record in records]


def stored_words():
    """The words of the groups that the release had finished, without their times."""
    lines = Path("run/.lvcsr/journal").read_text().splitlines()
    groups = [json.loads(line.partition(" ")[2]) for line in lines if line.startswith("group")]
    return [
        [(w["word"], w["confidence"]) for piece in own for w in piece[0]["words"]] for own in groups
    ]


@pytest.fixture
def unpack(tmp_path, monkeypatch, request):
    if not os.path.isdir(HERE):
        pytest.skip("this system has no /proc")

    def unpack(release, kind, state):
        if kind == "en-base":
            request.getfixturevalue("encoder")
        make_recordings(tmp_path)
        with tarfile.open(STORED / f"runs/{release}-{kind}-{state}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        monkeypatch.chdir(tmp_path)

    return unpack


RUNS = [("0.1", "small-model"), ("0.2", "small-model"), ("0.2", "en-base")]


@pytest.mark.parametrize(("release", "kind"), RUNS)
def test_a_finished_run_keeps_every_result(unpack, release, kind, capsys):
    unpack(release, kind, "finished")
    before = results()
    assert main(command_of(kind)) == 0
    assert results() == before and "edited" not in capsys.readouterr().err
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["reused_seconds"] > 0.9 * summary["audio_seconds"] and summary["upgrades"]


@pytest.mark.parametrize(("release", "kind"), RUNS)
def test_a_killed_run_goes_on_with_nothing_lost_or_doubled(unpack, release, kind, capsys):
    unpack(release, kind, "killed")
    [kept] = stored_words()
    assert main(command_of(kind)) == 0
    assert "continuing" in (said := capsys.readouterr().err) and "edited" not in said
    found = results()
    assert [name for name, _ in found] == list(COMMANDS[kind][0])
    assert [(w["word"], w["confidence"]) for w in found[0][1][: len(kept)]] == kept
    for name, words in found:
        assert all(first["end"] <= second["start"] + 0.001 for first, second in pairwise(words))
        said = " ".join(row[4] for row in rows_of(name))
        report = score({name: said}, {name: " ".join(word["word"] for word in words)})
        # The shortest piece that could be lost or doubled is a sentence of ten words or more.
        runs = "".join(
            "x" if step != "C" else " " for step in report.alignments[name].steps
        ).split()
        assert max(map(len, runs), default=0) < 6 and report.wer < 10
