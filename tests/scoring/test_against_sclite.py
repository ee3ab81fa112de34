import random
import re
import shutil
import subprocess

import pytest

from lvcsr.jobs.scoring import score_files
from lvcsr.output.document import Document
from lvcsr.output.nist import format_ctm, format_trn
from lvcsr.scoring import compare
from lvcsr.transcript import Word
from tests.scoring.sclite import (
    our_counts,
    sclite,
    sclite_counts,
    write_random_timed,
    write_random_trn,
)

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="sctk is not installed")


def agreed_report(reference, hypothesis):
    theirs, nce = sclite_counts(reference, hypothesis)
    report = score_files(reference, hypothesis, normalize="case")
    assert our_counts(report) == theirs
    if nce is not None:
        assert report.confidence.nce == pytest.approx(nce, abs=0.001)
    return report


@pytest.mark.parametrize(
    "reference, hypothesis",
    [
        ("tests.ref", "tests.hyp"),
        ("lvc_ref.stm", "lvc_hyp.ctm"),
        ("test.turkish.ref", "test.turkish.hyp"),
        ("test.ukranian.ref", "test.ukranian.hyp"),
    ],
)
def test_nist_files(corpora, reference, hypothesis):
    agreed_report(corpora / "formats/sclite" / reference, corpora / "formats/sclite" / hypothesis)


@pytest.mark.parametrize("markup", [0, 0.1, 0.4])
def test_random_trn(tmp_path, markup):
    agreed_report(*write_random_trn(tmp_path, 100, markup))


@pytest.mark.parametrize("seed", [100, 101])
def test_random_stm_and_ctm(tmp_path, seed):
    assert agreed_report(*write_random_timed(tmp_path, seed)).confidence


def test_sclite_accepts_what_we_write(tmp_path):
    words = [Word("the", 0.1, 0.3, 0.9), Word("hat", 0.3, 0.7, 0.4), Word("sat", 0.7, 1.0, 0.8)]
    files = {
        "ref.trn": "the cat sat (s-1)\nno (s-2)\n",
        "hyp.trn": format_trn(Document(name="s-1", text="the hat sat"))
        + format_trn(Document(name="s-2", text="")),
        "ref.stm": "s-1 1 s 0 2 the cat sat\ns-2 1 s 0 2 no\n",
        "hyp.ctm": format_ctm(Document(name="s-1", words=words))
        + format_ctm(Document(name="s-2", words=[])),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert agreed_report(tmp_path / "ref.trn", tmp_path / "hyp.trn").wer == 50
    assert agreed_report(tmp_path / "ref.stm", tmp_path / "hyp.ctm").wer == 50


def test_matched_pairs_equal_sc_stats(tmp_path):
    generator = random.Random(1)
    for name, rate in ("ref", 0), ("a", 0.2), ("b", 0.15):
        lines = []
        for number in range(80):
            words = [
                generator.choice(["", "x", f"w{n} x"]) if generator.random() < rate else f"w{n}"
                for n in range(3 + number % 12)
            ]
            lines.append(f"{' '.join(words)} (s{number % 4}-{number})\n")
        (tmp_path / name).write_text("".join(lines))
    alignments = "".join(sclite(tmp_path / "ref", tmp_path / name, "sgml") for name in "ab")
    command = ["sctk", "sc_stats", "-p", "-t", "mapsswe", "-v", "-n", "-"]
    output = subprocess.run(
        command, input=alignments, capture_output=True, errors="replace", cwd=tmp_path
    )
    segments, z = re.search(r"# segs: (\d+).*Z Stat: (\S+)\)", output.stdout).groups()
    ours = compare(*(score_files(tmp_path / "ref", tmp_path / name) for name in "ab")).matched_pairs
    assert (ours.segments, -ours.z) == (int(segments), pytest.approx(float(z), abs=0.001))
