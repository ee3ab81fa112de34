"""Any file is scored or refused with a message, and a long one does not take quadratic time."""

import random
from contextlib import suppress

import pytest

from lvcsr.errors import InputError
from lvcsr.jobs.scoring import score_files
from lvcsr.jobs.scoring.equivalents import read_equivalents
from lvcsr.jobs.scoring.figures import all_figures
from lvcsr.jobs.scoring.rttm import score_rttm
from lvcsr.scoring import score

SAMPLES = {
    "text": "f the cat { a / b } (uh) 25\ng-2 [noise] 你好\n",
    "prose": "The cat sat.\nIt cost $5 (or so).\n",
    "trn": "the { cat / @ } sat;x (f)\n(uh) no (g-2)\n",
    "stm": "f A ann 0.0 2.0 <o,female> the cat\nf B bob 2.0 3.0 { a / b }\n",
    "ctm": "f A 0.1 0.5 the 0.9\nf A * * <ALT_BEGIN>\nf A 1.0 0.5 cat\nf A * * <ALT_END>\n",
    "results": '{"id": "f", "text": "the", "written": "The.", "words": [{"word": "the", '
    '"start": 0, "end": 1, "confidence": 0.5, "speaker": "1"}]}\n',
    "nemo": '{"audio_filepath": "f.wav", "text": "the cat", "pred_text": "a cat"}\n',
    "turns": "speaker\ttext\nD\tThe cat.\nP\tNo (uh).\n",
    "srt": "1\n00:00:00,200 --> 00:00:04,300\n<i>The cat</i>\n",
    "rttm": "SPEAKER f 1 0.5 2.0 <NA> <NA> ann <NA> <NA>\nSPEAKER f 1 1 3 <NA> <NA> b <NA> <NA>\n",
}
PIECES = [*'{}()[]<>/@*;:,"\\ \t\n\n-.0', "nan", "1e999", "null", "{ ", "\u0301", "\\ud800", "好"]


def damaged(text, generator):
    for _ in range(generator.randint(0, 3)):
        start = generator.randint(0, len(text))
        end = start + generator.choice([0, 0, 1, 3, 30])
        text = text[:start] + generator.choice(["", generator.choice(PIECES)]) + text[end:]
    return text


def fuzz(folder, seed, rounds):
    """How many pairs of damaged files were scored. Any error but InputError is a fault."""
    generator, scored = random.Random(seed), 0
    paths = folder / "ref", folder / "hyp"
    for _ in range(rounds):
        kinds = generator.choices(list(SAMPLES), k=2)
        kinds = ["rttm"] * 2 if kinds[0] == "rttm" else kinds
        for path, kind in zip(paths, kinds, strict=True):
            path.write_text(damaged(SAMPLES[kind], generator), "utf-8")
        with suppress(InputError):
            if kinds[0] == "rttm":
                assert score_rttm(*paths, collar=generator.choice([0, 0.25])).der >= 0
            else:
                mode = generator.choice(["none", "basic", "whisper"])
                report = score_files(*paths, normalize=mode, drop_tags=generator.random() < 0.3)
                assert all_figures([("hyp", report)], None, 3)["wer"] >= 0
            scored += 1
    return scored


def test_damaged_files_are_scored_or_refused(tmp_path):
    assert 150 < fuzz(tmp_path, seed=0, rounds=500) < 450


@pytest.mark.parametrize("mode", ["basic", "whisper"])
@pytest.mark.parametrize("mark", ["[", "<a", "(a", " "])
def test_marks_that_are_never_closed(mode, mark):
    sides = {"u": f"cat {mark * 30_000}"}, {"u": "cat"}
    report = score(*sides, normalize=mode, drop_tags=True, costs="unit")
    assert report.correct == 1


def test_a_long_chain_of_equivalents(tmp_path):
    (tmp_path / "same").write_text("".join(f"w{n} => w{n + 1}\n" for n in range(20_000)))
    equivalents = read_equivalents(tmp_path / "same")
    assert score({"u": "w0"}, {"u": "w777"}, equivalents=equivalents).errors == 0


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("{" + "a/" * 2000 + "b} {" + "c/" * 2000 + "d}", {}, "too many choices"),
        ("a" + "\u0301\u0316" * 1000, {}, "1,000 marks"),
        ("a" * 400_000, {}, "over 300,000 characters"),
        ("9" * 5000, {"normalize": "whisper"}, "fails on a number"),
        ("a", {"equivalents": {"a " * 21: "b"}}, "over 20 words"),
    ],
    ids=range(5),
)
def test_limits(text, options, message):
    with pytest.raises(InputError, match=message):
        assert score({"u": text}, {"u": "b" * len(text)}, **options).cer
