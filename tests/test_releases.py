"""What was written with and for the first two releases, commits 5d58f75 and 9e2a0e2.

The profiles here are of the bundled models, which a later release may replace. test_formats.py has
the small models, language models and run folders; the tests of names and speakers have the books.
"""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
import soundfile
from distributed import LocalCluster

from lvcsr import Options, Recognizer
from lvcsr.jobs.cli import main

ROOT = Path(__file__).parents[1]
PROGRAMS = dict(
    re.findall(
        r"(?ms)^## (.*?)\n\n```python\n(.*?)^```",
        (ROOT / "tests/data/released_programs.txt").read_text("utf-8"),
    )
)
TALK = "the city council voted on monday to build a new bridge across the river"
# What each prints, or for one that prints nothing, an expression that is then true.
PRINTS = {
    "5d58f75 README.md 1": TALK,
    "5d58f75 docs/clusters.md 1": r"^1[56]\d 0$",
    "5d58f75 docs/grammars.md 1": r"^please send the letter .* \('.+\) False",
    "5d58f75 docs/python.md 1": rf"{TALK}\n0\.\d+ 0\.\d+ the [01]\.\d+\n",
    "5d58f75 docs/python.md 2": r"^\['the company said .*(\n\['.*){5}",
    "9e2a0e2 README.md 1": r"^The [Cc]ity [Cc]ouncil voted on Monday .* river\.$",
    "9e2a0e2 docs/names.md 1": r"""^siobhán o'neill \("Siobhán O'Neill",\)""",
    "9e2a0e2 docs/outputs.md 1": rf"^0\.\d+ \d\.\d+  {TALK}",
    "9e2a0e2 docs/speakers.md 1": r"(?s)^speaker-1 The\n.*\nspeaker-1 male \d\.\d+$",
    "9e2a0e2 docs/spotting.md 1": r"^female-1 bridge .*\nmale-1 workers .*\n1\.0$",
}
LEAVES = {
    "5d58f75 docs/scoring.md 1": "old.alignments['a'].steps == 'CSC' and report.correct == 14",
    "5d58f75 docs/text.md 1": "normalize('It cost $5.') == ['it cost five dollars']",
    "9e2a0e2 docs/scoring.md 1": "(round(old.wer), new.wer, report.correct) == (33, 0, 14)",
    "9e2a0e2 docs/spotting.md 2": "[hit.term for hit in hits] == ['workers']",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files that the programs name."""
    folder = tmp_path_factory.mktemp("programs")
    shutil.copytree(ROOT / "examples", folder / "examples")
    samples, rate = soundfile.read(folder / "examples/female-1.flac")
    name = samples[: 3 * rate // 2]
    for stem, sound in ("talk", samples), ("call", samples), ("first", name), ("second", name[99:]):
        soundfile.write(folder / f"{stem}.wav", sound, rate)
    (folder / "terms.txt").write_text("bridge\nworkers\n")
    inputs = folder / "talk.wav", folder / "examples/female-1.flac"
    flags = "--model", "en", "--workers", "1", "--format", "json", "-o", folder / "run"
    assert main(["transcribe", *map(str, inputs + flags)]) == 0
    return folder


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_of_a_released_manual_still_runs(name, folder, request, monkeypatch, capsys):
    program, variables = PROGRAMS[name], {}
    if "en-base" in program:
        request.getfixturevalue("encoder")
    monkeypatch.chdir(folder)
    with ExitStack() as stack:
        if "scheduler.json" in program:
            local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
            one = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
            file = {"scheduler_file": str(folder / "scheduler.json")}
            stack.enter_context(LocalCluster(**local, **one, scheduler_kwargs=file))
        capsys.readouterr()
        exec(program, variables)
    if name in LEAVES:
        assert eval(LEAVES[name], variables)
    else:
        assert re.search(PRINTS[name], capsys.readouterr().out)


@pytest.mark.parametrize(("model", "score"), [("en", -2489), ("en-base", 14099)])
def test_a_released_profile_still_adapts_the_bundled_model(model, score, request):
    """The first release wrote the one of `en`, whose acoustic model the second kept.

    The scores and the words are those that the second release gets with each profile.
    """
    if model == "en-base":
        request.getfixturevalue("encoder")
    profile = ROOT / f"tests/data/formats/john-{model}.profile"
    plain, adapted = (
        Recognizer.load(model, profile=each, options=Options(nbest=1, adapt=False)).transcribe(
            ROOT / "examples/male-3.flac"
        )
        for each in (None, profile)
    )
    assert re.fullmatch("heavy snow closed? several roads in the northern .* country", adapted.text)
    assert adapted.adapted and not plain.adapted
    assert adapted.alternatives[0].acoustic == pytest.approx(score, rel=0.03)
    assert adapted.alternatives[0].acoustic != plain.alternatives[0].acoustic
