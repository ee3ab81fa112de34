"""The usual mistakes, made with every command: each is named, and none ends in a traceback."""

import json
import shutil
from pathlib import Path

import pytest

from lvcsr.jobs.cli import main

ROOT = Path(__file__).parents[2]
USES_OF_A_MODEL = [
    "transcribe talk.flac --model model",
    "align talk.flac talk.txt --model model",
    "adapt talk.flac talk.txt --model model -o out",
    "train talk.tsv --init model -o out",
    "score talk.txt talk.txt --model model",
    "lexicon build --model model",
]


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/male-4.flac", "talk.flac")
    shutil.copytree(ROOT / "tests/data/formats/model", "model")
    Path("talk.txt").write_text("we have not yet decided\n")
    Path("talk.tsv").write_text("audio\ttext\ntalk.flac\twe have not yet decided\n")

    def run(line):
        assert main(line.split()) == 2
        printed, messages = capsys.readouterr()
        assert printed == "" and not Path("out").exists()
        return messages

    return run


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("transcribe absent.wav", "absent.wav: No such file"),
        ("transcribe talk.txt", "talk.txt has no header"),
        ("transcribe talk.flac --model english", "english is not a model"),
        ("transcribe talk.flac --model model --lm model", "model is a folder"),
        ("score talk.txt talk.flac", "order of the arguments"),
        ("lm build talk.flac -o out", "order of the arguments"),
        ("lexicon build talk.flac -o out", "order of the arguments"),
        ("rescore talk.flac", "order of the arguments"),
        ("align talk.txt talk.flac --model model", "the recording before its text"),
        ("adapt talk.txt talk.flac --model model -o out", "the recording before its text"),
        ("train talk.tsv -o out --states many", "not a whole number"),
    ],
)
def test_a_wrong_or_swapped_argument(refusal, line, message):
    assert message in refusal(line)


@pytest.mark.parametrize("line", USES_OF_A_MODEL)
def test_a_model_of_another_version(refusal, line):
    description = Path("model/model.json")
    description.write_text(json.dumps(json.loads(description.read_text()) | {"version": 3}))
    assert "format version 3" in refusal(line)


@pytest.mark.parametrize(
    "name", sorted(path.name for path in ROOT.glob("tests/data/formats/model/*"))
)
def test_a_file_of_a_model_that_is_cut_short_is_blamed_and_the_recording_is_not(refusal, name):
    path = Path("model", name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    messages = refusal(USES_OF_A_MODEL[0])
    assert f"error: {path}" in messages and "talk.flac" not in messages
