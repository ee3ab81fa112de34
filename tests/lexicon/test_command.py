import io
import json

import pytest

from lvcsr.jobs.cli import main
from lvcsr.model import folder as model_folder
from lvcsr.options import PRESETS

ARPA = "\\data\\\nngram 1=4\n\n\\1-grams:\n-99 <s>\n-0.5 </s>\n-0.5 CAT\n-0.5 BLINT\n\n\\end\\\n"
PRONOUNCED = "blint B L IH N T\ncat K AE T\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(command, status=0, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        assert main(["lexicon", *command.split()]) == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_build_says_what_it_generated_and_left_out(run):
    out, err = run("build words", words="Cat\nblint\ncat\n1994\n")
    assert out == PRONOUNCED
    assert "1 from a dictionary, 1 by rule" in err and "'1994'" in err


def test_build_from_a_language_model(run, tmp_path):
    run("build model -o out.dict", model=ARPA)
    assert (tmp_path / "out.dict").read_text() == PRONOUNCED


def test_build_from_standard_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"cat\nblint\n")))
    assert run("build").out == PRONOUNCED


def test_own_dictionary_adds_and_replaces(run):
    out, _ = run("build words --lexicon own", words="cat\nread\n", own="READ R IY1 D\nzz z iy\n")
    assert out == "cat K AE T\nread R IY D\nzz Z IY\n"


def test_build_from_a_recognizer(run, tmp_path):
    for name in "ACOUSTIC", "PROBABILITIES", "BIGRAM", "TRIGRAM":
        (tmp_path / getattr(model_folder, name)).touch()
    (tmp_path / model_folder.LEXICON).write_text("chat ch aa tt\n")
    description = {"format": model_folder.FORMAT, "version": model_folder.VERSION, "rules": True}
    description |= {"language": "fr", "tuning": {}, "presets": dict.fromkeys(PRESETS, {})}
    (tmp_path / model_folder.DESCRIPTION).write_text(json.dumps(description))
    assert run("build --model .").out == "chat ch aa tt\n"
    assert run("build words --model .", words="eau\nchat\n").out == "chat ch aa tt\neau au\n"


def test_a_dictionary_alone_is_converted(run):
    out, _ = run("build --lexicon own --format kaldi", own="A AH0\nA(2) EY1\n")
    assert out == "a AH\na EY\n"


def test_a_new_language_is_learnt_from_its_dictionary(run):
    own = "sala S A L A\nlos L O S\nosa O S A\nhola O L A\nhoso O S O\nal A L\n"
    out, _ = run("build words --language gl --lexicon own", words="halós\n", own=own)
    assert "halós A L O S\n" in out


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("build --lexicon file -o out", "a AH\nloch L AA X\n", "line 2: 'loch' has the phone 'X'"),
        ("build file -o out", "1\n2\n", "no word could be pronounced"),
        ("build absent -o out", "", "absent: No such file"),
        ("build file -o file", "cat\n", "is also an input"),
        ("stats file --normalized", "\n", "no words"),
        ("stats file --vocab-size 0", "a", "--vocab-size"),
    ],
)
def test_refusals(run, tmp_path, command, text, message):
    assert message in run(command, status=2, file=text).err
    assert not (tmp_path / "out").exists()


def test_stats_of_a_text_counted_on_paper(run):
    # a 3, sea 2, see 2, two 2, zebra 1; "to" and "too" are absent, so "two" has no homophone.
    text = "See a sea. See 2! A sea, a zebra, two."
    figures = json.loads(run("stats text --vocab-size 4 --json", text=text).out)
    assert figures == {
        "words": 10,
        "distinct_words": 5,
        "coverage": {"4": 90, "5000": 100, "20000": 100, "64000": 100},
        "lexicon_words": 4,
        "generated_words": 0,
        "homophones_in_lexicon": 50,
        "homophones_in_text": 40,
        "one_phone_words_in_text": 30,
    }
    assert "homophones in the text 40.0%" in " ".join(run("stats text").out.split())
