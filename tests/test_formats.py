"""Files that the first release wrote, which every later one must read. Never write them again.

The model was trained on the examples alone, so it knows only them.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from trials import retuned

from lvcsr import Options, Recognizer
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.output.results import Result, join_results
from lvcsr.jobs.run.journal import Journal
from lvcsr.jobs.scoring import score_files
from lvcsr.lattice.slf import read_slf, write_slf
from lvcsr.lm.formats.load import load_ngram

STORED = Path(__file__).parent / "data" / "formats"
EXAMPLES = Path(__file__).parents[1] / "examples"
SAID = {utterance.id: utterance.text for utterance in read_corpus(EXAMPLES / "examples.tsv")}


def records(folder):
    lines = (folder / "results.jsonl").read_text("utf-8").splitlines()
    return {record["id"]: record for record in map(json.loads, lines)}


def transcribe(output, *flags):
    recordings = (str(EXAMPLES / f"{name}.flac") for name in records(STORED / "run"))
    return main(
        ["transcribe", *recordings, "--model", str(STORED / "model"), "-o", str(output), *flags]
    )


def best_acoustic_score(model, **settings):
    recognizer = Recognizer.load(model, options=Options(nbest=1), **settings)
    result = recognizer.transcribe(EXAMPLES / "male-1.flac")
    assert result.text == SAID["male-1"]
    assert result.adapted == bool(settings)
    return result.alternatives[0].acoustic


def test_the_model_hears_what_it_heard_and_a_run_keeps_every_name(tmp_path):
    assert transcribe(tmp_path, "--lattices", "--nbest", "2", "--format", "trn,ctm,srt,vtt") == 0
    now = records(tmp_path)
    for name, then in records(STORED / "run").items():
        assert (now[name]["text"], now[name]["gender"]) == (SAID[name], then["gender"])
        assert now[name].keys() >= then.keys()
        for new, old in zip(now[name]["words"], then["words"], strict=True):
            assert new.keys() >= old.keys()
            assert new["start"] == pytest.approx(old["start"], abs=0.05)
    for path in (STORED / "run").rglob("*"):
        assert (tmp_path / path.relative_to(STORED / "run")).exists()
    new, old = (
        json.loads((run / "summary.json").read_text()) for run in (tmp_path, STORED / "run")
    )
    assert new.keys() >= old.keys() and new["settings"].keys() >= old["settings"].keys()


@pytest.mark.parametrize(("left_out", "gain"), [("perceptron", -1033), ("mixture", 221)])
def test_the_profile_still_changes_each_kind_of_score_as_it_did(left_out, gain):
    """Scores leave out the transform's Jacobian, so a gain may be negative."""
    model = retuned(STORED / "model", "balanced", {f"{left_out}_weight": 0})
    profiled = best_acoustic_score(model, profile=STORED / "john.profile")
    assert profiled - best_acoustic_score(model) == pytest.approx(gain, rel=0.2)


def test_the_compact_language_model_is_the_arpa_file_beside_it():
    compact, plain = (load_ngram(STORED / name) for name in ("examples.npz", "examples.arpa.gz"))
    assert compact.sizes == plain.sizes and compact.order == 3
    for sentence in SAID.values():
        words = ["<s>", *sentence.split(), "the", "unheard", "</s>"]
        for place in range(1, len(words)):
            ngram = words[:place], words[place]
            assert compact.score(*ngram) == pytest.approx(plain.score(*ngram), abs=0.005)


def test_a_lattice_is_read_and_written_back_the_same(tmp_path):
    stored = STORED / "run/lattices/male-1.slf"
    write_slf(read_slf(stored), tmp_path / "copy.slf", "male-1")
    assert (tmp_path / "copy.slf").read_text() == stored.read_text()


def test_the_run_folder_is_scored_and_rescored(tmp_path):
    report = score_files(STORED / "run/results.trn", STORED / "run")
    assert (report.sentences, report.errors) == (2, 0)
    assert (report.oracle.lattices, report.oracle.errors) == (2, 0)
    arguments = STORED / "run", "--lm", STORED / "examples.npz", "-o", tmp_path
    assert main(["rescore", *map(str, arguments)]) == 0
    assert (tmp_path / "text").read_text() == (STORED / "run/text").read_text()


def test_the_journal_gives_back_whole_results(tmp_path):
    path = Path(shutil.copy(STORED / "run/.lvcsr/journal", tmp_path))
    keys = [line.split()[0] for line in path.read_text().splitlines() if line.startswith("group")]
    with closing(Journal(path)) as journal:
        results = [Result(*fields) for key in keys for fields in journal.get(key)]
    assert len(results) == 2
    for result in results:
        name = result.record["id"]
        again = join_results(name, [(0.0, result)], [], Options(nbest=2))
        assert again.record["words"] == records(STORED / "run")[name]["words"]
        assert again.record["alternatives"][0]["text"] == SAID[name]
        assert result.lattice_text() == (STORED / f"run/lattices/{name}.slf").read_text()


def test_the_run_folder_remembers_its_settings_and_that_it_holds_words(tmp_path, capsys):
    shutil.copytree(STORED / "run", tmp_path / "run")
    assert transcribe(tmp_path / "run", "--passes", "1") == 2
    assert "passes was 2 and is now 1" in capsys.readouterr().err
