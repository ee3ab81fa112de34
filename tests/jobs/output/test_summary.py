from dataclasses import replace
from pathlib import Path

import pytest

from lvcsr.jobs.cli import main
from lvcsr.jobs.output import summary
from lvcsr.jobs.output.results import failure, success
from lvcsr.transcript import Transcript, Word

EXAMPLES = Path(__file__).parents[3] / "examples"


def totals(*utterances):
    added = summary.Totals()
    added.add(failure("lost", "gone"), 1)
    for confidences in utterances:
        words = tuple(Word("a", 0, 1, confidence) for confidence in confidences)
        added.add(success("a", Transcript(text="", words=words)), 1)
    return added.summary(1, 1)


def test_the_mean_confidence_is_of_words():
    assert totals([0.2], [], [0.6] * 3).mean_confidence == 0.5
    assert totals([]).mean_confidence is None


def test_only_an_unsure_small_model_names_the_stronger_one(monkeypatch):
    monkeypatch.setattr(summary, "bundled_names", lambda: ["en", "en-base", "fr", "fr-base"])
    unsure = totals([0.7] * 100)
    for model in "en", "fr":
        assert f"--model {model}-base" in summary.model_advice(unsure, model)
    assert summary.model_advice(totals([0.3] * 5), "en")
    for model in "en-base", "my-model":
        assert summary.model_advice(unsure, model) is None
    for run in totals([0.83] * 100), replace(unsure, words=5), totals([]):
        assert summary.model_advice(run, "en") is None


def test_a_consultation_ends_with_the_advice(corpora, tmp_path, capsys):
    listing = tmp_path / "talk.tsv"
    listing.write_text(f"id\taudio\tstart\tend\na\t{corpora}/real/clinic/GAS0001.mp3\t60\t80\n")
    assert main(["transcribe", str(listing), "--model", "en", "--workers", "1"]) == 0
    shown = capsys.readouterr()
    assert "--model en-base" in shown.err.splitlines()[-1] and "en-base" not in shown.out


@pytest.mark.parametrize("flags", [["--phones"], ["--grammar", str(EXAMPLES / "orders.gram")]])
def test_no_advice_where_confidence_means_something_else(flags, monkeypatch, capsys):
    monkeypatch.setattr("lvcsr.jobs.transcription.Run.execute", lambda *_: totals([0.1] * 50))
    for given, is_advised in ([], True), (flags, False):
        main(["transcribe", str(EXAMPLES / "male-1.flac"), "--model", "en", *given])
        assert ("en-base" in capsys.readouterr().err) == is_advised
