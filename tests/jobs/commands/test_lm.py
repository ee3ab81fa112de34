import json
import shutil
from pathlib import Path

import pytest

from lvcsr.jobs.cli import main
from lvcsr.lm.formats.load import load_ngram
from lvcsr.model import folder as model_folder

NEWS = "Mr. Smith paid $5 for the book. The bank raised its rate. The bank paid Mr. Smith.\n"
FIELD = "The patient has tachycardia. The patient was given metoprolol.\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in ("news", NEWS), ("field", FIELD):
        (tmp_path / f"{name}.txt").write_text(text)
        assert lm(f"build {name}.txt -o {name}.arpa") == 0
    return tmp_path


def lm(command):
    return main(["lm", *command.split()])


def ppl(command, capsys):
    capsys.readouterr()
    assert lm(f"ppl {command} --json") == 0
    return json.loads(capsys.readouterr().out)


def test_build_normalizes_and_keeps_every_word():
    model = load_ngram("news.arpa")
    assert model.order == 3
    assert model.find([model.ids[word] for word in ("paid", "five", "dollars")]) >= 0


def test_normalized_text_is_taken_as_it_is(folder, capsys):
    (folder / "ready.txt").write_text("CALL 911 NOW\n")
    assert lm("build ready.txt --normalized --order 2 -o ready.arpa") == 0
    assert "CALL 911" in (folder / "ready.arpa").read_text()
    assert ppl("ready.arpa ready.txt --normalized", capsys)["oov_rate"] == 0


@pytest.mark.parametrize(
    "words",
    [
        "bank\nnew\n",
        "Bank 12\r\n\r\nNEW 3",
        ";;; note\nbank B AE NG K\nnew(2) N UW\n",
        '"bank",1\nnew;2',
    ],
)
def test_a_vocabulary_may_be_a_list_a_table_or_a_dictionary(words, folder):
    (folder / "words").write_text(words)
    assert lm("build news.txt --vocab words --closed --smoothing katz -o closed.npz") == 0
    assert set(load_ngram("closed.npz").words) == {"<s>", "</s>", "bank", "new"}


def test_mixing_and_pruning(capsys):
    assert ppl("news.arpa field.txt", capsys)["oov_rate"] == pytest.approx(100 * 7 / 9)
    assert lm("mix news.arpa field.arpa --weights 9,1 -o given.arpa") == 0
    assert lm("mix news.arpa field.arpa --tune field.txt -o fitted.npz") == 0
    assert "weight 0.999: field.arpa" in capsys.readouterr().err
    assert lm("prune fitted.npz --size 24 -o pruned.arpa") == 0
    assert sum(load_ngram("pruned.arpa").sizes) == 24
    results = [
        ppl(f"{name} field.txt", capsys) for name in ("fitted.npz", "pruned.arpa", "given.arpa")
    ]
    assert {result["oov_rate"] for result in results} == {0}
    assert results[0]["perplexity"] < min(result["perplexity"] for result in results[1:])


def test_a_recognizer_is_named_for_its_trigram(folder, monkeypatch):
    small = shutil.copytree(Path(__file__).parents[2] / "data/formats/model", folder / "bundled")
    assert lm("build news.txt -o bundled/trigram.npz") == 0
    monkeypatch.setattr(model_folder, "find_model", {"en": small}.get)
    assert lm("mix en field.arpa -o mixed.npz") == 0
    assert {"bank", "metoprolol"} <= set(load_ngram("mixed.npz").words)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("build absent.txt -o out.arpa", "absent.txt"),
        ("build news.txt -o .", "not a file's name"),
        ("build news.txt -o news.txt/out.arpa", "cannot write"),
        ("build news.txt -o news.txt", "is also an input"),
        ("build -o news.txt field.txt", "is not a language model, and would be lost"),
        ("normalize news.txt -o news.txt", "is also an input"),
        ("build news.txt -o out.arpa --normalize", "unrecognized arguments: --normalize"),
        ("build news.txt -o out.arpa --memory 4", "such as 4G"),
        ("build news.txt -o out.arpa --vocab-size 0", "not a count"),
        ("mix news.arpa -o out.arpa", "two models"),
        ("mix news.arpa absent.arpa -o out.arpa", "absent.arpa: no such file or model"),
        ("mix news.arpa field.arpa --weights 1 -o out.arpa", "one for each"),
        ("prune news.arpa --size 3 -o out.arpa", "keeps them all"),
        ("ppl news.txt news.arpa", "not an ARPA model"),
    ],
)
def test_mistakes_are_explained_and_nothing_is_written(command, message, folder, capsys):
    assert lm(command) == 2
    assert message in capsys.readouterr().err
    assert not (folder / "out.arpa").exists()
    assert (folder / "news.txt").read_text() == NEWS
