"""`lvcsr spot`, on a run that is decoded once with `en`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.spotting import spot_corpus
from lvcsr.names import add_name
from lvcsr.recognizer import Recognizer

ROOT = Path(__file__).parents[3]
FIRST_RELEASE = ROOT / "tests/data/formats/run"
# Where the audio starts to play after a click on a hit, or None if the page has no audio.
CLICK = """new Promise((resolve) => {
    const audio = document.querySelector('audio');
    audio.onplaying = () => resolve([audio.currentSrc.split('/').pop(), audio.currentTime]);
    setInterval(() => document.getElementById('missing').hidden || resolve(null), 50);
    document.querySelectorAll('.hit')[%d].click();
})"""


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """Terms, a corpus of a recording and a part of another, and its run."""
    work = tmp_path_factory.mktemp("spot")
    (work / "terms.txt").write_text("City Council\n200 workers\nKumpany\nelephant\n")
    for name in "female-1", "male-1":
        shutil.copy(ROOT / f"examples/{name}.flac", work)
    (work / "corpus.tsv").write_text(
        "id\taudio\tstart\tend\ttext\n"
        "<b>whole\tfemale-1.flac\t\t\tThe City Council voted on Monday. An elephant!\n"
        "part\tmale-1.flac\t0.1\t3.4\tThe firm said it would hire 200 workers\n"
    )
    spot_corpus(work / "terms.txt", work / "corpus.tsv", work / "run")
    return work


@pytest.fixture
def spot(work, capsys):
    def spot(*arguments, terms=work / "terms.txt", status=0):
        assert main(["spot", *map(str, (terms, *arguments))]) == status
        out, err = capsys.readouterr()
        return [line.split("\t") for line in out.splitlines()], err

    return spot


@pytest.fixture
def copy(work, tmp_path):
    return shutil.copytree(work / "run", tmp_path / "run")


def test_recordings_a_continued_run_and_a_stored_one_give_one_table(spot, work, monkeypatch):
    rows, _ = spot(work / "corpus.tsv", "--workers", 1)
    assert rows[0] == ["id", "term", "start", "end", "score"]
    assert [row[:2] for row in rows[1:]] == [
        ["<b>whole", "City Council"],
        ["part", "Kumpany"],
        ["part", "200 workers"],
    ]
    assert [float(cell) for cell in rows[1][2:]] == pytest.approx([0.33, 1.13, 1], abs=0.1)
    monkeypatch.delattr(Recognizer, "load")
    assert spot(work / "corpus.tsv", "-o", work / "run")[0] == spot(work / "run")[0] == rows
    lowest = min(rows[1:], key=lambda row: row[4])
    higher, _ = spot(work / "run", "--threshold", float(lowest[4]) + 0.001)
    assert higher == [row for row in rows if row != lowest]


def test_a_run_of_the_first_release_is_searched(spot, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # where its model is not
    rows, err = spot(FIRST_RELEASE)
    assert {("female-1", "City Council"), ("male-1", "200 workers")} <= {(*r[:2],) for r in rows}
    assert "using the bundled dictionary" in err


def test_a_reference_gives_misses_false_alarms_and_the_value(spot, work):
    rows, err = spot(work / "run", "--reference", work / "corpus.tsv")
    assert len(rows) == 4
    figures = {line[:21].strip(): line[21:] for line in err.splitlines()}
    assert (figures["misses"], figures["false alarms"]) == ("1", "1")
    assert (figures["term-weighted value"], figures["most missed"]) == ("0.667", "elephant (1)")


@pytest.mark.parametrize(
    ("name", "text", "counts"),
    [
        ("a.ctm", "<b>whole 1 0.3 0.4 CITY\n<b>whole 1 0.7 0.4 COUNCIL\n", (1, 0, 0)),
        ("a.ctm", "<b>whole 1 3.3 0.4 city\n<b>whole 1 3.7 0.4 council\n", (1, 1, 1)),
        ("a.stm", "male-1 1 a 0 1.2 kumpany\nmale-1 1 a 9 12 200 workers\n", (2, 1, 1)),
        (
            "a.stm",
            "male-1 1 a 0 1.2 kumpany\nmale-1 1 a 1.2 9 IGNORE_TIME_SEGMENT_IN_SCORING\n",
            (1, 0, 0),
        ),
    ],
)
def test_the_times_of_a_reference_count(work, tmp_path, caplog, name, text, counts):
    (tmp_path / name).write_text(text)
    result = spot_corpus(work / "terms.txt", work / "run", reference=tmp_path / name).evaluation
    assert (result.occurrences, result.misses, result.false_alarms) == counts
    assert "1 inputs are not in" in caplog.text


def test_a_click_plays_the_hit_and_text_stays_text(spot, work, browser):
    rows, _ = spot(work / "run", "--html", work / "pages/hits.html")
    browser.open(work / "pages/hits.html")
    shown = "[...document.querySelectorAll('%s')].map((node) => node.textContent)"
    assert browser.evaluate(shown % "h2") == ["City Council", "200 workers", "Kumpany"]
    assert browser.evaluate(shown % "mark") == ["city council", "two hundred workers", "company"]
    assert browser.evaluate(shown % "small")[0] == "<b>whole · 00:00"
    name, time = browser.evaluate(CLICK % 1)
    assert name == "male-1.flac" and time >= 0.1 + float(rows[3][2]) - 0.701 > 0.5
    assert browser.evaluate(CLICK % 0)[0] == "female-1.flac"
    slide = "least.value = 1; least.dispatchEvent(new Event('input'))"
    assert browser.evaluate(f"{slide}; {shown % 'article:not([hidden])'}") == []


def test_an_input_that_fails_stops_no_other(spot, copy, tmp_path):
    (copy / "lattices/part.slf").write_text("N=3 L=2\n")
    (tmp_path / "broken.wav").write_text("no sound")
    rows, err = spot(copy, tmp_path / "broken.wav", status=1)
    assert [row[1] for row in rows[1:]] == ["City Council"]
    assert "part.slf" in err and err.count("broken: ") == 1 and "2 of 3 failed" in err


def rewrite(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda run: shutil.rmtree(run / "lattices"), "Transcribe with --lattices"),
        (lambda run: (run / "summary.json").unlink(), "unfinished run"),
        (lambda run: (run / "summary.json").write_text("[]"), "summary.json is damaged"),
        (lambda run: rewrite(run / "summary.json", 'version": 1', 'version": 9'), "version 9"),
        (lambda run: rewrite(run / "results.jsonl", '"end": ', '"end": -'), "line 1 is damaged"),
        (lambda run: rewrite(run / "results.jsonl", '"part"', '"<b>whole"'), "two inputs"),
    ],
)
def test_a_run_that_cannot_be_searched_says_why(spot, copy, damage, message):
    damage(copy)
    rows, err = spot(copy, status=2)
    assert rows == [] and message in err


def test_mistakes_are_refused_before_any_decoding(spot, work, tmp_path, monkeypatch):
    monkeypatch.delattr(Recognizer, "load")
    corpus, audio = work / "corpus.tsv", work / "male-1.flac"
    (empty := tmp_path / "empty.txt").write_text("# nothing\n")
    (other := tmp_path / "other.trn").write_text("some words (other-1)\n")
    assert "holds no terms" in spot(corpus, terms=empty, status=2)[1]
    assert "no id in common" in spot(corpus, "--reference", other, status=2)[1]
    assert "would be lost" in spot(corpus, "--html", audio, status=2)[1]
    assert "from 0 to 1" in spot(corpus, "--threshold", 50, status=2)[1]
    assert "needs no -o" in spot(work / "run", "-o", tmp_path / "new", status=2)[1]
    assert "--passes has no effect" in spot(work / "run", "--passes", 1)[1]
    assert json.loads((work / "run/summary.json").read_text())["failed"] == 0


def test_a_book_is_searched_by_its_takes_and_not_its_spelling(spot, work, tmp_path):
    said = read_audio(work / "female-1.flac", start=0.3, end=1.16)
    takes = [np.pad(take, 4000) for take in (said, np.roll(said, 80))]
    add_name(book := tmp_path / "names.book", "Company", takes)
    rows, _ = spot(work / "run", terms=book)
    assert [row[:2] for row in rows[1:]] == [["<b>whole", "Company"]]
    assert [float(cell) for cell in rows[1][2:4]] == pytest.approx([0.33, 1.13], abs=0.15)
    book.write_bytes(book.read_bytes()[:200])
    assert "damaged" in spot(work / "run", terms=book, status=2)[1]
