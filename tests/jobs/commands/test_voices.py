import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr import InputError
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.voices import enrol_from_run

EXAMPLES = Path(__file__).parents[3] / "examples"
JOHN, LINDA = EXAMPLES / "male-4.flac", EXAMPLES / "female-4.flac"


@pytest.fixture
def voices(capsys, encoder):
    def run(*arguments, status=0):
        assert main(["voices", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        run.messages = printed.err
        return list(csv.DictReader(printed.out.splitlines(), delimiter="\t"))

    return run


@pytest.fixture
def book(tmp_path):
    """As the first release with voices wrote it, from male-1 to male-3. Never write it again."""
    return Path(shutil.copy(Path(__file__).parents[2] / "data/formats/examples.voices", tmp_path))


def accepted(rows):
    return [(row["id"], row["name"]) for row in rows if row["accepted"] == "true"]


def test_real_people_are_told_from_each_other_and_from_a_stranger(voices, corpora, tmp_path):
    own, book = {}, tmp_path / "book"
    for utterance in read_corpus(corpora / "dev.tsv"):
        if utterance.sex == "female" and 60 < len(utterance.text) < 110:
            own.setdefault(utterance.speaker, []).append(utterance.audio)
    ann, bo, stranger, *_ = own.values()
    voices("add", book, "Ann", *ann[:2])
    voices("add", book, "Bo Li", *bo[:2])
    rows = voices("check", book, ann[2], bo[2], stranger[0])
    assert len(rows) == 6 and list(rows[0]) == ["id", "name", "score", "accepted"]
    assert accepted(rows) == [(ann[2].stem, "Ann"), (bo[2].stem, "Bo Li")]
    assert voices("check", book, bo[2], "--name", "Ann") == [rows[2]]
    voices("remove", book, "Ann")
    assert [(row["name"], row["recordings"]) for row in voices("list", book)] == [("Bo Li", "2")]


def test_only_accepted_speech_refines_a_voice_and_only_when_asked(voices, book):
    stored = book.read_bytes()
    before = voices("check", book, JOHN, LINDA)
    assert accepted(before) == [("male-4", "John")]
    assert accepted(voices("check", book, JOHN, "--threshold", "99", "--update")) == []
    assert book.read_bytes() == stored
    assert voices("check", book, JOHN, LINDA, "--update") == before
    assert voices("list", book)[0]["recordings"] == "4"
    assert float(voices("check", book, JOHN)[0]["score"]) > float(before[0]["score"])


def test_a_released_book_says_how_to_renew_it_and_takes_new_voices(voices, book):
    voices("add", book, "Linda", EXAMPLES / "female-1.flac", EXAMPLES / "female-2.flac")
    assert "John. To renew" in voices.messages
    expected = [("male-4", "John"), ("female-4", "Linda")]
    assert accepted(voices("check", book, JOHN, LINDA)) == expected
    sample = Path(__file__).parents[2] / "data/formats/examples-2.voices"
    assert accepted(voices("check", sample, JOHN, LINDA)) == expected
    voices("remove", book, "John")
    voices("add", book, "John", EXAMPLES / "male-1.flac")
    assert accepted(voices("check", book, JOHN, LINDA)) == expected
    assert "renew" not in voices.messages


def test_a_phrase_must_be_said_word_for_word(voices, book):
    inputs = EXAMPLES / "male-1.flac", JOHN
    rows = voices("check", book, *inputs, "--phrase", "Hire 200 workers!")
    assert accepted(rows) == [("male-1", "John")] and float(rows[1]["score"]) > 3
    assert accepted(voices("check", book, inputs[0], "--phrase", "hire 300 workers")) == []


def test_inputs_without_speech_fail_and_change_nothing(voices, book, tmp_path):
    stored, silence, hiss = book.read_bytes(), tmp_path / "silence.wav", tmp_path / "hiss.wav"
    soundfile.write(silence, np.zeros(32000), 16000)
    soundfile.write(hiss, np.random.default_rng(0).normal(0, 0.1, 32000), 16000)
    assert len(voices("check", book, silence, JOHN, hiss, status=1)) == 1
    assert voices.messages.count("holds no speech") == 2
    voices("add", book, "Linda", LINDA, silence, status=2)
    assert book.read_bytes() == stored


def test_mistakes_are_explained(voices, book, tmp_path):
    recording = Path(shutil.copy(JOHN, tmp_path))
    for arguments, message in [
        (("add", recording, "Ann", LINDA), "not a book"),
        (("add", book, "Ann", EXAMPLES / "examples.tsv"), "2 speakers"),
        (("remove", book, "Ann"), "It has: John"),
        (("check", book, JOHN, "--phrase", "?"), "must be words"),
        (("list", tmp_path / "absent"), "does not exist"),
    ]:
        voices(*arguments, status=2)
        assert message in voices.messages
    assert recording.read_bytes() == JOHN.read_bytes()


def test_a_spreadsheet_runs_no_name_or_id_and_scores_stay_numbers(voices, book, tmp_path):
    voices("add", book, "=Ann", EXAMPLES / "female-1.flac")
    (row,) = voices("check", book, shutil.copy(JOHN, tmp_path / "@sum.flac"), "--name", "=Ann")
    assert (row["id"], row["name"]) == ("'@sum", "'=Ann") and float(row["score"]) < 0
    assert "'=Ann" in [row["name"] for row in voices("list", book)]


def test_a_speaker_of_a_run_is_enrolled_without_the_audio(voices, tmp_path, capsys):
    book, run = tmp_path / "book", tmp_path / "run"
    flags = "--model", "en-base", "--passes", "2", "--speakers", "1", "--workers", "1"
    assert main(["transcribe", str(EXAMPLES / "male-1.flac"), *flags, "-o", str(run)]) == 0
    (speaker,) = json.loads((run / "results.jsonl").read_bytes())["speakers"]
    enrol_from_run(book, "John", [speaker["voice"]])
    capsys.readouterr()
    assert accepted(voices("check", book, JOHN, LINDA)) == [("male-4", "John")]
    for damaged in "", speaker["voice"][:-9], "later-" + speaker["voice"]:
        with pytest.raises(InputError, match="holds no voice"):
            enrol_from_run(book, "John", [damaged])
