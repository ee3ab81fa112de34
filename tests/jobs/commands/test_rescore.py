import gzip
import json
from pathlib import Path

import pytest

from lvcsr.jobs.cli import main

EXAMPLES = Path(__file__).parents[3] / "examples"
LATTICE = """lmscale=10
N=3 L=3
I=0 t=0
I=1 t=0.5
I=2 t=1.25
J=0 S=0 E=1 W=good a=-100 l=-1
J=1 S=0 E=1 W=could a=-95 l=-2
J=2 S=1 E=2 W=day a=-50 l=-3
"""
ARPA = "\\data\\\nngram 1=5\n\\1-grams:\n-99 <s>\n-1 </s>\n-2 good\n-1 could\n-1 day\n\\end\\\n"


@pytest.fixture
def lvcsr(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lattices").mkdir()
    Path("lattices/a.slf").write_text(LATTICE)
    Path("could.arpa").write_text(ARPA)

    def run(line, *paths):
        return main([*line.split(), *map(str, paths)]), *capsys.readouterr()

    return run


def records(folder):
    return list(map(json.loads, Path(folder, "results.jsonl").read_text().splitlines()))


def test_the_model_and_the_weights_decide(lvcsr):
    assert lvcsr("rescore lattices")[:2] == (0, "a good day\n")
    assert lvcsr("rescore lattices --lm-weight 2")[:2] == (0, "a could day\n")
    assert lvcsr("rescore lattices --lm could.arpa")[:2] == (0, "a could day\n")


def test_a_run_folder_that_can_be_rescored_again(lvcsr):
    Path("lattices/my talk.lat.gz").write_bytes(gzip.compress(LATTICE.encode()))
    Path("lattices/cut.slf").write_text(LATTICE.partition("J=2")[0])
    status, _, messages = lvcsr("rescore lattices --lm could.arpa -o run --lattices --nbest 5")
    assert status == 1 and "cut short" in messages
    assert Path("run/text").read_text() == "a could day\nmy%20talk could day\n"
    first, failed, _ = records("run")
    assert [(word["start"], word["end"]) for word in first["words"]] == [(0, 0.5), (0.5, 1.25)]
    assert [entry["text"] for entry in first["alternatives"]] == ["could day", "good day"]
    assert failed.keys() == {"id", "error"}
    assert json.loads(Path("run/summary.json").read_text())["failed"] == 1
    assert lvcsr("rescore run")[:2] == (1, Path("run/text").read_text())


def test_the_subtitles_of_an_input_that_is_gone_go_too(lvcsr):
    Path("lattices/b.slf").write_text(LATTICE)
    assert lvcsr("rescore lattices -o run --format srt")[0] == 0
    assert lvcsr("rescore lattices/b.slf -o run")[0] == 0
    assert [path.name for path in Path("run/srt").iterdir()] == ["b.srt"]


def test_a_rescored_run_is_scored_in_its_own_language(lvcsr):
    Path("lattices/a.slf").write_text(LATTICE.replace("good", "l'").replace("day", "eau"))
    Path("summary.json").write_text('{"settings": {"language": "fr"}}')
    Path("said").write_text("a l'eau\n")
    assert lvcsr("rescore lattices -o run")[0] == 0
    for flags in "", "--language French":
        report = json.loads(lvcsr(f"score said run --json {flags}")[1])
        assert (report["words"], report["errors"]) == (2, 0)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rescore lattices -o .", "holds the lattices that are read"),
        ("rescore lattices --lm absent.arpa -o run", "absent.arpa"),
        ("rescore lattices --nbest 2", "needs a folder"),
        ("rescore absent.slf", "No such file"),
        ("rescore could.arpa", "line 1"),
    ],
)
def test_mistakes_are_named_and_change_nothing(lvcsr, line, message):
    status, _, messages = lvcsr(line)
    assert status == 2 and message in messages
    assert Path("lattices/a.slf").read_text() == LATTICE and not Path("run").exists()


def test_other_tools_lattices_with_other_tools_models(lvcsr, corpora):
    formats = corpora / "formats"
    status, printed, messages = lvcsr("rescore --lm", formats / "arpa/turtle.lm", formats / "slf")
    assert status == 0 and "turtle.lm lacks" in messages
    names = [line.split()[0][:10] for line in printed.splitlines()]
    assert names == ["AMI-3E0501", "AMI-3E0501", "correct", "lattice"]
