import json
from pathlib import Path

import pytest

from lvcsr import ModelError, Recognizer
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score
from lvcsr.training.gmm import stages

EXAMPLES = Path(__file__).parents[2] / "examples" / "examples.tsv"


def write_manifest(path, rows):
    lines = ["id\taudio\tspeaker\tsex\ttext", *("\t".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return str(path)


def rows_of(utterances):
    return [(u.id, u.audio, u.speaker, u.sex, u.text) for u in utterances]


def test_a_third_of_an4_trains_a_usable_model_from_nothing(corpora, tmp_path):
    an4, model = corpora / "an4", tmp_path / "model"
    manifest = write_manifest(tmp_path / "train.tsv", rows_of(read_corpus(an4 / "train.tsv")[::3]))
    words = "--lexicon", str(an4 / "an4.dic"), "--lm", str(an4 / "an4.lm")
    assert (
        main(["train", manifest, "-o", str(model), *words, "--epochs", "2", "--workers", "2"]) == 0
    )
    recognizer, test = Recognizer.load(model), read_corpus(an4 / "test.tsv")
    report = score({u.id: u for u in test}, {u.id: recognizer.transcribe(u.audio) for u in test})
    assert report.wer < 20
    assert report.gender.accuracy > 90


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    """The examples, with one of each thing that training must report."""
    folder = tmp_path_factory.mktemp("flawed")
    rows = rows_of(read_corpus(EXAMPLES))
    (folder / "notes.wav").write_text("not audio")
    audio, text = rows[0][1], rows[0][4]
    rows += [
        ("unreadable", folder / "notes.wav", "", "", "some words"),
        ("wordless", audio, "", "", ""),
        ("mismatched", audio, "", "", " ".join([text] * 9)),
        ("strange", audio, "", "", f"{text} blorptastic слово"),
    ]
    command = [
        "train",
        write_manifest(folder / "train.tsv", rows),
        "--copies",
        "1",
        "--workers",
        "1",
    ]
    assert main([*command, "-o", str(folder / "model")]) == 1
    return command, folder / "model"


def test_what_training_cannot_use_is_listed(flawed):
    def listed(name):
        lines = (flawed[1] / "training" / name).read_text("utf-8").splitlines()
        return {line.split("\t")[0] for line in lines}

    assert listed("left-out.txt") >= {"unreadable", "wordless", "mismatched"}
    assert "blorptastic" in listed("guessed-words.txt")
    assert listed("unpronounced-words.txt") == {"слово"}


def test_an_interrupted_run_resumes_and_ends_with_the_same_model(flawed, tmp_path, monkeypatch):
    command, whole = flawed

    def failing(name, error):
        def stage(*_):
            raise error

        stage.__name__ = name
        return stage

    with monkeypatch.context() as patch:
        patch.setattr(stages, "unadapted", failing("unadapted", KeyboardInterrupt()))
        assert main([*command, "-o", str(tmp_path)]) == 130
    with pytest.raises(ModelError, match="holds no model.json"):
        Recognizer.load(tmp_path)
    monkeypatch.setattr(stages, "monophones", failing("monophones", AssertionError("done twice")))
    assert main([*command, "-o", str(tmp_path)]) == 1
    assert (tmp_path / "acoustic.npz").read_bytes() == (whole / "acoustic.npz").read_bytes()


def test_other_settings_in_the_same_folder_are_refused(flawed, capsys):
    command, model = flawed
    assert main([*command, "-o", str(model), "--no-lda"]) == 2
    assert "another corpus, dictionary or settings" in capsys.readouterr().err
    assert json.loads((model / "model.json").read_text())["version"] == 1


def test_the_1994_recipe_learns_its_own_sentences(tmp_path):
    switches = "--tying", "frequency", "--no-lda", "--no-speaker-adaptive", "--two-means"
    assert main(["train", str(EXAMPLES), "-o", str(tmp_path), *switches, "--workers", "1"]) == 0
    recognizer, said = Recognizer.load(tmp_path), {u.id: u for u in read_corpus(EXAMPLES)}
    assert score(said, {name: recognizer.transcribe(u.audio) for name, u in said.items()}).wer < 15


def test_a_folder_of_other_files_is_not_written_into(tmp_path, capsys):
    (tmp_path / "thesis.txt").write_text("mine")
    assert main(["train", str(EXAMPLES), "-o", str(tmp_path)]) == 2
    assert "holds something else" in capsys.readouterr().err
