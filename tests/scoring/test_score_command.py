import csv
import json

import pytest

from lvcsr.jobs.cli import main
from lvcsr.model.folder import BUNDLED

REFERENCES = {
    "text": "ann-1 The cat sat.\nbob-1 Un café\n",
    "trn": ";; comment\nThe cat sat. (ann-1)\nUn café (BOB-1)\n",
    "manifest": "id\taudio\ttext\nann-1\ta.wav\tThe cat sat.\nbob-1\tb.wav\tUn café\n",
    "no ids": "My corpus\naudio;text\nann-1.wav;The cat sat.\nbob-1.wav;Un café\n",
    "no audio": 'ID,Text\nann-1,"The cat, sat."\nbob-1,Un café\n',
    "json": '{"audio": "ann-1.wav", "text": "The cat sat."}\n'
    '{"audio": "bob-1.wav", "text": "Un café"}',
}
WORDS = [("the", 0.9), ("hat", 0.2), ("sat", 0.8)]
RESULTS = [
    {"id": "bob-1", "text": "un café noir", "gender": "female", "words": []},
    {
        "id": "ann-1",
        "text": "the hat sat",
        "gender": "female",
        "words": [
            {"word": word, "start": n, "end": n + 1, "confidence": confidence}
            for n, (word, confidence) in enumerate(WORDS)
        ],
    },
]
HYPOTHESES = {
    "text": "bob-1 un café noir\n\nann-1\tthe hat sat\n",
    "trn": "un café noir (bob-1 -3021)\nthe hat sat (ann-1)\n",
    "ctm": "".join(
        f"{name} 1 {n}.0 1.0 {word}\n"
        for name, text in (("ann-1", "the hat sat"), ("bob-1", "un café noir"))
        for n, word in enumerate(text.split())
    ),
    "results": "".join(json.dumps(record) + "\n" for record in RESULTS),
    "array": json.dumps(RESULTS, indent=2),
}
STM = """\
f A ann 0.0 2.0 <o,female> a b
f A x 2.0 3.0 ignore_time_segment_in_scoring
f A bob 3.0 4.0 5
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Write the files `ref` and `hyp`, score them, and return the status and both outputs."""
    monkeypatch.chdir(tmp_path)

    def run(reference, hypothesis, *flags, encoding="utf-8", newline="\n"):
        for name, text in ("ref", reference), ("hyp", hypothesis):
            if text is not None:
                (tmp_path / name).write_text(text, encoding, newline=newline)
        status = main(["score", "ref", "hyp", *flags])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def figures(run):
    def figures(*arguments, **options):
        status, output, errors = run(*arguments, "--json", **options)
        assert status == 0, errors
        return json.loads(output)

    return figures


def counts(found):
    return [found[key] for key in ("words", "substitutions", "deletions", "insertions")]


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_formats_are_told_by_content(figures, reference, hypothesis):
    for encoding, newline in ("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r"):
        found = figures(
            REFERENCES[reference], HYPOTHESES[hypothesis], encoding=encoding, newline=newline
        )
        assert (counts(found), found["wer"], found["gender"]) == ([5, 1, 0, 1], 40, None)


@pytest.mark.parametrize(
    "reference, hypothesis, expected",
    [
        ("a 1 2 3 4 5\nb 6 7 8 9 0\n", "a 1 2 3 4 5\nb 6 7 8 9\n", [10, 0, 1, 0]),
        ("a yes (uh)\nb no (um)\n", "a yes\nb no\n", [4, 0, 0, 0]),
        ("a text\nid text\n", "a text\nid audio\n", [2, 1, 0, 0]),
        ("{ a / b } c (u)\n", "b c (u)\n", [2, 0, 0, 0]),
        (STM, "f 1 0.1 0.5 a\nf 1 2.1 0.5 cough\nf 1 3.1 0.5 5 0.9\n", [3, 0, 1, 0]),
        (STM, "f A 3.1 0.5 5\nf A 0.1 0.5 a\nf A 0.7 0.5 b\n", [3, 0, 0, 0]),
        (STM, "f A 0 1 a\n", [3, 0, 2, 0]),
        ("f 1 1272 0.0 2.5 7\n", "f 1 0.1 0.5 7 1.0\n", [1, 0, 0, 0]),
        ("ann-1 1 ann 0 1.9 the hat\nann-1 1 bob 1.9 4 on\n", HYPOTHESES["results"], [3, 1, 0, 0]),
    ],
)
def test_formats_that_look_alike(figures, reference, hypothesis, expected):
    assert counts(figures(reference, hypothesis)) == expected


@pytest.mark.parametrize("reference", ["u At 10:30, Sam.\n", "u 1 ann 0.0 9.0 At 10:30, Sam.\n"])
def test_whisper_scores_the_written_form(figures, reference):
    text = "at ten thirty sam"
    words = [
        {"word": word, "start": n, "end": n + 1, "confidence": 0.9}
        for n, word in enumerate(text.split())
    ]
    result = json.dumps({"id": "u", "text": text, "written": "At 10:30, Sam.", "words": words})
    found = figures(reference, result, "--normalize", "whisper")
    assert counts(found) == [4, 0, 0, 0] and found["confidence"]
    assert figures(reference, result)["errors"] == 2


def test_line_by_line(run, figures):
    assert counts(figures("a b\n\nc\n\n\n", "a\nx\nc\n", "--no-ids")) == [3, 0, 1, 1]
    status, _, errors = run("a\nb\n", "a\n", "--no-ids")
    assert status == 2 and "ref has 2 lines and hyp has 1" in errors


def test_a_run_folder_against_a_kaldi_folder(figures, tmp_path):
    files = {
        "ref/text": "ann-1 the cat sat\nbob-1 un café\nbad l'eau\n",
        "ref/utt2spk": "ann-1 x\nbob-1 y\nbad y\n",
        "ref/spk2gender": "x f\ny m\n",
        "hyp/results.jsonl": HYPOTHESES["results"] + '{"id": "bad", "error": "unreadable"}\n',
        "hyp/summary.json": '{"settings": {"language": "fr"}}',
        "hyp/lattices/ann-1.slf": "N=3 L=3\nI=0\nI=1\nI=2\n"
        "J=0 S=0 E=1 W=the\nJ=1 S=1 E=2 W=hat\nJ=2 S=1 E=2 W=cat\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    found = figures(None, None)
    assert (counts(found), found["missing"]) == ([7, 1, 2, 1], ["bad"])
    assert (found["by_speaker"]["y"]["wer"], found["gender"]["accuracy"]) == (75, 50)
    assert (found["oracle"]["errors"], found["oracle"]["density"]) == (1, 1)
    assert found["confidence"]["nce"] > 0.5


@pytest.mark.skipif(not (BUNDLED / "en").is_dir(), reason="the English model is not built")
def test_a_models_vocabulary(figures):
    found = figures("u the Zzyzxqua road\n", "u the is road\n", "--model", "en")
    assert found["oov"]["commonest"] == [{"word": "zzyzxqua", "count": 1}]


def test_unpaired_ids_are_reported(run):
    status, output, _ = run("a1 x\nlost1 y\n", "a1 x\na1 z\nspare1 w\n")
    assert status == 0 and "50.00%" in output
    for note in "deletions: lost", "not scored: spare", "first is scored: a1":
        assert note in output


@pytest.mark.parametrize(
    "reference, hypothesis, message",
    [
        ("left a\n", "right a\n", "'left', and the hypothesis such as 'right'"),
        ("a b\n", "", "hypothesis holds no utterances"),
        ("a (x)\nb (y)\nc\n", "a (x)\n", "ref, line 3: no id"),
        ("{ a / b (x)\n", "a (x)\n", "ref, line 1: a '{' is never closed"),
        (
            STM,
            "f A 0.1 0.5 a\nf A soon 0.5 b\nf A 1.1 0.5 c\n",
            "hyp, line 2: 'soon' is not a time",
        ),
        (STM, "f A 0.1 0.5 a\nf A * * <ALT_BEGIN>\n", "hyp, line 2: <ALT_BEGIN> is never closed"),
        (STM, "g A 0.1 0.5 a\n", "'f A', and the hypothesis such as 'g A'"),
        ("id\taudio\na\ta.wav\n", "a x\n", "no column `text`"),
        ("bob-1 a\n", HYPOTHESES["results"][:-20], "hyp, line 2: not a result"),
    ],
)
def test_bad_input(run, reference, hypothesis, message):
    status, output, errors = run(reference, hypothesis)
    assert (status, output) == (2, "") and message in errors


def test_fail_above(run):
    statuses = [run("u a b\n", "u a\n", "--fail-above", limit)[0] for limit in ("50", "49.9", "0")]
    assert statuses == [0, 1, 1]


def test_a_report_never_replaces_an_input(run, tmp_path):
    assert run("u a\n", "u b\n", "--html", "./hyp")[0] == 2
    assert (tmp_path / "hyp").read_text() == "u b\n"


def test_comparing(run, figures, tmp_path):
    (tmp_path / "new").write_text("u a b c\nv d x\n")
    found = figures("u a b c\nv d e\n", "u a\nv d e\n", "new")
    assert [system["wer"] for system in found["systems"]] == [40, 20]
    assert (found["difference"], found["changes"][0]) == (-20, {"id": "u", "first": 2, "second": 0})
    assert "-20.00 points" in run(None, None, "new")[1]


def test_the_terminal_view_counts_cells_and_defuses_controls(run):
    flags = "--alignments", "--normalize", "none"
    _, output, _ = run("u 你好 cafe\u0301 b\n", "u a cafe\u0301 b \x1b[2J\n", *flags)
    assert output.splitlines()[1:4] == [
        "REF: 你好 cafe\u0301 b *******",
        "HYP: a    cafe\u0301 b \\x1b[2J",
        "     S           I",
    ]


def test_csv_runs_no_formula(run, tmp_path):
    run("=id @SUM(A1) é\n", 'x y\n=id -2+3,"x"\n', "--csv", "out.csv", "--normalize", "none")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["id"], row["reference"], row["hypothesis"]) == ("'=id", "'@SUM(A1) é", '\'-2+3,"x"')
    assert (row["words"], row["errors"]) == ("2", "2")
