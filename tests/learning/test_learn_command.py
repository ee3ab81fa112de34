"""`lvcsr learn` after `transcribe` and `revise`, on models with few words so that it is quick."""

import json
import re
import shutil
from pathlib import Path

import pytest
from rapidfuzz.distance import Levenshtein

import lvcsr
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.learning.ngrams import MOST_WEIGHT
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.load import load_ngram, save_ngram
from lvcsr.model.folder import BIGRAM, LEXICON, TRIGRAM, find_model
from lvcsr.model.learnt import PROFILE, read_learnt
from lvcsr.writing.evidence import COMMON_LOG10

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/data/formats"
SMALL = STORED / "model"
SAID = {each.id: each.text for each in read_corpus(ROOT / "examples/examples.tsv")}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return main(list(map(str, arguments)))


def corrected(folder, model, texts, speakers=None):
    """Transcribe copies of examples, and revise them to `texts`."""
    Path(f"{folder}-audio").mkdir()
    rows = ["id\taudio\tspeaker"]
    for name, text in texts.items():
        audio = shutil.copy(ROOT / f"examples/{name.partition('+')[0]}.flac", f"{folder}-audio")
        rows.append(f"{name}\t{audio}\t{(speakers or {}).get(name, '')}")
        Path(f"{name}.txt").write_text(text, "utf-8")
    Path(f"{folder}.tsv").write_text("\n".join(rows) + "\n")
    assert run("transcribe", f"{folder}.tsv", "--model", model, "-o", folder, "--workers", 1) == 0
    assert run("revise", folder, *(f"{name}.txt" for name in texts)) == 0
    return folder


def heard(model, name, **settings):
    return lvcsr.load(model, **settings).transcribe(ROOT / f"examples/{name}.flac")


def forgetful(model, word):
    """A copy of a model, with the examples' own words but for one."""
    folder = shutil.copytree(find_model(model), Path("base").absolute())
    text = "".join(f"{each}\n" for each in SAID.values()).replace(f" {word}", "")
    for name, order in (BIGRAM, 2), (TRIGRAM, 3):
        save_ngram(estimate(text, order), folder / name)
    shutil.copy(SMALL / LEXICON, folder)
    return folder


@pytest.fixture
def without_morning(encoder):
    return forgetful("en-base", "morning")


def test_a_model_without_pass_3_is_taught_a_word():
    texts = {"male-5": SAID["male-5"].replace("first", "Qaxelm")}
    assert run("learn", corrected("run", forgetful("en", "first"), texts), "-o", "mine") == 0
    assert heard("mine", "male-2").text == SAID["male-2"].replace("first", "qaxelm")


def test_a_word_is_taught_by_voice_and_written_as_the_user_spells_it(encoder, capsys):
    text = "The old man told us a long story about his Qaxélm voyage around the world."
    model = forgetful("en-base", "first")
    assert run("learn", corrected("run", model, {"male-5": text}), "-o", "mine") == 0
    report = capsys.readouterr().out
    assert "Terms (1): Qaxélm" in report and "it takes 30 s of corrected speech" in report
    [phones] = read_learnt(Path("mine")).pronunciations["qaxelm"]
    assert Levenshtein.distance(phones, ("F", "ER", "S", "T")) <= 1
    assert "the qaxelm train" in heard("mine", "male-2", passes=2).text  # another sentence
    assert "took the Qaxélm train" in heard("mine", "male-2").written
    assert heard("mine", "male-4").text == SAID["male-4"]


def test_a_spelling_reaches_the_written_text(without_morning):
    texts = {
        "male-2": "He left the house early in the morn-ing and took the first train to the coast.",
        "female-6": "Doctors say that a short walk every morn-ing is good for the heart.",
    }
    assert run("learn", corrected("run", without_morning, texts), "-o", "mine") == 0
    assert not read_learnt(Path("mine")).terms
    assert "every morn-ing is" in heard("mine", "female-6").written


def test_a_term_that_the_learnt_ngrams_make_common_still_overrules_the_decoder(encoder):
    text = "He left the house early in the morning and took the first Trane to the coast."
    model = forgetful("en-base", "train")
    assert run("learn", corrected("run", model, {"male-2": text}), "-o", "mine") == 0
    assert load_ngram(Path("mine", BIGRAM)).score([], "trane") > COMMON_LOG10
    assert heard("mine", "male-2").written == text


def test_hesitations_are_not_learnt_but_repeats_are(without_morning, capsys):
    texts = {
        name: re.sub(r"(\S+) (\S+ \S+ \S+)", r"\1, uhm, \1 \2", SAID[name])
        for name in ("male-1", "male-3", "male-5", "male-6")
    }
    assert run("learn", corrected("run", without_morning, texts), "-o", "mine") == 0
    report = capsys.readouterr().out
    assert "uhm" not in report and "--fillers" in report and "repeats and false starts" in report
    assert read_learnt(Path("mine")).is_verbatim
    assert heard("mine", "male-4").text == SAID["male-4"]


def test_learning_goes_on_from_day_to_day_without_the_earlier_runs(capsys):
    monday = {"male-1": SAID["male-1"].replace("workers", "Werkerz")}
    assert run("learn", corrected("monday", SMALL, monday), "-o", "mine") == 0
    once = Path("mine", TRIGRAM).read_bytes()
    assert run("learn", "monday", "-o", "mine") == 0
    assert Path("mine", TRIGRAM).read_bytes() == once
    shutil.rmtree("monday"), shutil.rmtree("monday-audio")
    Path("mine/notes.txt").write_text("the user's")

    tuesday = corrected("tuesday", "mine", {"male-3": SAID["male-3"].replace("snow", "Snoe")})
    for output in "copy", "mine":
        assert run("learn", tuesday, "-o", output) == 0
        assert set(read_learnt(Path(output)).terms.values()) == {"Werkerz", "Snoe"}
    assert "The audio of 1 of the transcripts was not found" in capsys.readouterr().out
    assert read_learnt(Path("mine")).base == str(SMALL)
    assert Path("mine/notes.txt").read_text() == "the user's"


def test_documents_are_mixed_in_at_a_weight_that_follows_the_held_out_text(capsys):
    weights = {}
    for name, sentence in ("new", "Zylquist sold {} widgets."), ("old", SAID["male-3"] + "."):
        # The held-out end of both is the same kind of sentence.
        lines = [f"Zylquist sold {n} widgets." for n in range(400)]
        Path("notes.txt").write_text("\n\n".join(lines + [sentence.format(n) for n in range(100)]))
        assert run("learn", "--text", "notes.txt", "--model", SMALL, "-o", name) == 0
        weights[name] = float(capsys.readouterr().out.partition("weight ")[2].split()[0])
    assert weights["old"] < 0.05 and weights["new"] == MOST_WEIGHT
    before, after = (load_ngram(Path(each, TRIGRAM)) for each in (SMALL, "new"))
    expected = (1 - weights["new"]) * 10 ** before.score([], "snow")
    assert 10 ** after.score([], "snow") == pytest.approx(expected, rel=0.03)


def test_a_profile_is_made_of_one_speaker_only(capsys):
    texts = {f"{name}+{take}": text for name, text in SAID.items() for take in "ab"}
    speakers = {name: name.partition("-")[0] for name in texts}
    assert run("learn", corrected("run", SMALL, texts, speakers), "-o", "mine") == 0
    assert "give --speaker: female, male" in capsys.readouterr().out
    assert not heard("mine", "male-1").adapted
    assert run("learn", "run", "-o", "mine", "--speaker", "male") == 0
    assert heard("mine", "male-1").adapted
    profile = Path("mine", PROFILE).read_bytes()
    shutil.rmtree("run-audio")
    assert run("learn", "run", "-o", "mine") == 0
    assert Path("mine", PROFILE).read_bytes() == profile
    assert run("learn", "run", "-o", "mine", "--no-profile") == 0
    assert not Path("mine", PROFILE).exists()


def test_unnamed_voices_are_compared_before_a_profile_is_made(without_morning, capsys):
    corrected("both", without_morning, SAID)
    assert run("learn", "both", "-o", "two") == 0
    assert "several voices were heard" in capsys.readouterr().out
    texts = {f"male-{n}+{take}": SAID[f"male-{n}"] for n in range(1, 7) for take in "ab"}
    assert run("learn", corrected("his", without_morning, texts), "-o", "one") == 0
    assert heard("one", "male-1").adapted and not heard("one", "male-1", speakers=1).adapted


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-o mine", "Give a corrected run folder, or --text"),
        ("run -o mine --model small", "nothing to learn from"),
        ("notes.txt -o mine", "not the folder of a finished run"),
        ("run -o run --model small", "`lvcsr learn` did not write it"),
        ("run -o notes.txt", "is a file"),
        ("--text missing.txt --model small -o mine", "no such file"),
        ("--text notes.txt --model gone -o mine", "Name the model to start from"),
        ("--text notes.txt --model small -o mine --speaker Ann", "they name nobody"),
    ],
)
def test_mistakes_are_explained_and_leave_nothing_behind(line, message, capsys):
    shutil.copytree(STORED / "run", "run"), shutil.copytree(SMALL, "small")
    Path("notes.txt").write_text("Some notes.")
    assert run("learn", *line.split()) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["notes.txt", "run", "small"]


def test_a_failure_leaves_the_earlier_model_as_it_was():
    Path("notes.txt").write_text("Some notes.")
    assert run("learn", "--text", "notes.txt", "--model", SMALL, "-o", "mine") == 0
    before = {path: path.read_bytes() for path in Path("mine").rglob("*.*")}
    Path("more.txt").write_text("More notes.")
    assert run("learn", "--text", "more.txt", "missing.txt", "-o", "mine") == 2
    assert {path: path.read_bytes() for path in Path("mine").rglob("*.*")} == before


def test_the_stored_sample_works_and_can_learn_more(capsys):
    folder = shutil.copytree(SMALL, "mine")
    shutil.copytree(STORED / "learnt", folder, dirs_exist_ok=True)
    assert read_learnt(Path(folder)).terms == {("werkerz",): "Werkerz"}
    assert heard(folder, "male-2").text == SAID["male-2"]
    Path("notes.txt").write_text("Some notes.")
    assert run("learn", "--text", "notes.txt", "--model", SMALL, "-o", folder) == 0
    assert "Terms (1): Werkerz" in capsys.readouterr().out

    content = json.loads(Path(folder, "learnt.json").read_text())
    for change, message in ({"version": 2}, "Upgrade lvcsr"), ({"terms": [1]}, "is damaged"):
        Path(folder, "learnt.json").write_text(json.dumps(content | change))
        with pytest.raises(lvcsr.ModelError, match=message):
            lvcsr.load(folder)
