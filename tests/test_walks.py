"""The commands of the tutorial's walks run as the page gives them, and make what it promises."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvcsr.jobs.corpus import read_corpus

ROOT = Path(__file__).parents[1]
_, *SECTIONS = re.split(r"(?m)^## ", (ROOT / "docs/tutorial.md").read_text("utf-8"))
WALKS = {section.partition(",")[0]: section for section in SECTIONS}

pytestmark = [
    pytest.mark.skipif(not shutil.which("bash"), reason="the walks need bash"),
    pytest.mark.usefixtures("encoder"),
]


def commands(walk):
    """The lines of its `sh` blocks, and those after a prompt in its `console` blocks."""
    for kind, block in re.findall(r"(?ms)^```(sh|console)\n(.*?)^```", walk):
        lines = block.splitlines() if kind == "sh" else re.findall(r"(?m)^\$ (.*)", block)
        yield from (line for line in lines if not line.startswith("pip "))


def follow(walk, folder):
    """Run a walk in a folder that looks like a clone, and return what it prints."""
    for name in "examples", "tests/data/new_names":
        shutil.copytree(ROOT / name, folder / name)
    command = f'lvcsr() {{ {shlex.quote(sys.executable)} -m lvcsr "$@"; }}'
    script = "\n".join(["set -e", command, *commands(walk)])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = os.environ | {"PYTHONPATH": str(ROOT), "PATH": path}
    done = subprocess.run(
        ["bash", "-c", script], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_walk_has_a_test():
    assert list(WALKS) == ["An interview", "A corpus on a cluster", "Newspaper text"]


def test_an_interview_becomes_a_corrected_document_and_subtitles(tmp_path):
    turns = "female-1", "male-1", "female-2", "male-2"
    samples = np.concatenate([soundfile.read(ROOT / f"examples/{turn}.flac")[0] for turn in turns])
    soundfile.write(tmp_path / "interview.mp3", samples, 16000)
    printed = follow(WALKS["An interview"], tmp_path)
    assert re.search(r"word error .* 1 of \d+ words", printed)
    subtitles = (tmp_path / "interview/srt/interview.srt").read_text("utf-8")
    assert re.findall(r"(?m)^(\w+): ", subtitles) == ["Ann", "Bob"] * 2
    assert "footbridge" in subtitles
    assert (tmp_path / "interview/docx/interview.docx").read_bytes().startswith(b"PK")


def test_shards_become_a_training_set(tmp_path):
    assert "the city council voted" in follow(WALKS["A corpus on a cluster"], tmp_path)
    clips = read_corpus(tmp_path / "clips")
    said = " ".join(each.text for each in read_corpus(ROOT / "examples/examples.tsv"))
    assert len(clips) >= 6 and sum(clip.text not in said for clip in clips) <= 1


def test_newspaper_text_teaches_its_names(tmp_path):
    # The bundled bigram stands in for the trigram, which takes half a minute to mix.
    bigram = shlex.quote(str(ROOT / "lvcsr/models/en/bigram.npz"))
    printed = follow(WALKS["Newspaper text"].replace("lm mix en", f"lm mix {bigram}"), tmp_path)
    before, after = map(int, re.findall(r"word error .* (\d+) of 45 words", printed))
    assert after < before
    assert "Tarnovik" in (tmp_path / "second/txt/name-4.txt").read_text("utf-8")
    assert "tarnovik" in (tmp_path / "report.html").read_text("utf-8")
