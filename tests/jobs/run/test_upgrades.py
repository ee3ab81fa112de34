"""Run folders that were begun by the first release, and by this one, after an upgrade."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
import soundfile

from lvcsr import InputError
from lvcsr.jobs.cli import main
from lvcsr.jobs.run import folder
from lvcsr.jobs.run.setup import Setup
from lvcsr.jobs.run.upgrades import Provided
from lvcsr.plan import make_plan
from lvcsr.request import Request

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests/data/formats"
RECORDINGS = [ROOT / f"examples/{name}.flac" for name in ("female-1", "male-1")]


def setup_of(**settings):
    return Setup(make_plan(Request(**settings)))


def first_releases_key(recording):
    """Keys hold paths and modification times, so those of the sample must be made again."""
    status = recording.stat()
    facts = [(recording.stem, str(recording), (status.st_size, status.st_mtime_ns), 0.0, None)]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]


@pytest.fixture
def half_done(tmp_path):
    """The stored run without its second result, as if that recording had been misread."""
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    (run / "summary.json").unlink()
    journal = run / ".lvcsr/journal"
    values = [line.partition(" ")[2] for line in journal.read_text().splitlines()]
    first, second = map(first_releases_key, RECORDINGS)
    marked = values[2].replace("council", "kept")
    journal.write_text(
        f"layout-{first} {values[0]}\nlayout-{second} [1.0,[[0.0,1.0]],[],null]\n"
        f"group-{first} {marked}\n"
    )
    return run


def transcribe(run, *flags):
    arguments = *RECORDINGS, "--model", STORED / "model", "--nbest", 2, "--lattices", "-o", run
    return main(["transcribe", *map(str, arguments), *flags])


def test_the_first_releases_run_continues(half_done, monkeypatch, capsys):
    monkeypatch.setattr(folder, "__version__", "9.0")
    assert transcribe(half_done, "--beam", "50") == 2
    assert "beam was null and is now 50.0. Use the same" in capsys.readouterr().err
    assert transcribe(half_done) == 0
    assert "lvcsr was 0.1.0 and is now 9.0" in capsys.readouterr().err
    expected = (STORED / "run/text").read_text().replace("council", "kept")
    assert (half_done / "text").read_text() == expected
    summary = json.loads((half_done / "summary.json").read_text())
    assert summary["reused_seconds"] == pytest.approx(soundfile.info(RECORDINGS[0]).duration, 1e-3)

    assert transcribe(half_done) == 0
    assert "upgrade" not in capsys.readouterr().err
    again = json.loads((half_done / "summary.json").read_text())
    assert again["reused_seconds"] == again["audio_seconds"]
    assert again["upgrades"] == summary["upgrades"] != []


@pytest.mark.parametrize(("now", "goes_on"), [("en", True), ("fr", False)])
def test_the_first_releases_english_model_is_known_by_its_digest(half_done, now, goes_on):
    path = half_done / ".lvcsr/run.json"
    content = json.loads(path.read_text())
    english = "sha256:36c1f385f0114b038fb93bd708610641c762b024a736ab29cad9c841cc0d1e73"
    content["settings"] |= {"model": english, "nbest": 0, "lattices": False}
    path.write_text(json.dumps(content))
    setup = setup_of(model=now)
    said = reopened(half_done, setup.settings() | {"model": "sha256:new"}, setup.provided())
    assert ("the bundled model en has changed" in said) == goes_on
    assert ("refused" in said and "model was en and is now fr" in said) != goes_on


def reopened(run, settings, provided):
    try:
        with folder.open_run_folder(run, settings, provided) as history:
            history.journal.put("group-1", [])
            return "; ".join(history.upgrades)
    except InputError as error:
        return f"refused: {error}"


def test_the_bundled_files_are_known_by_name_or_path():
    assert setup_of(lm="fr").provided().bundled == {"model": "en", "lm": "fr"}
    assert setup_of(model=setup_of().bundles["model"].root).provided().bundled == {"model": "en"}
    assert setup_of(model=STORED / "model", lm=STORED / "examples.npz").provided().bundled == {}


OWN, OURS = {}, {"x": "en"}


# Each side is the settings, their defaults, and the bundled files.
@pytest.mark.parametrize(
    ("before", "now", "is_upgrade", "said"),
    [
        (({}, {}, OWN), ({"x": (1, 2)}, {"x": (1, 2)}, OWN), True, "new settings at their"),
        (({}, {}, OWN), ({"x": True}, {"x": False}, OWN), False, "x was absent and is now true"),
        (({}, {}, OWN), ({"x": "sha256:1"}, {}, OWN), False, "x was absent and is now a file"),
        (({"x": 1}, {"x": 1}, OWN), ({}, {}, OWN), True, "settings now gone: x"),
        (({"x": 2}, {"x": 1}, OWN), ({}, {}, OWN), False, "x was 2 and is now absent"),
        (({"x": 2}, {"x": 2}, OWN), ({"x": 3}, {"x": 3}, OWN), True, "the default of x was 2"),
        (({"x": 2}, {"x": 2}, OWN), ({"x": None}, {}, OWN), True, "the default of x was 2"),
        (({"x": 1}, {"x": 2}, OWN), ({"x": 3}, {"x": 3}, OWN), False, "x was 1 and is now 3"),
        (({"x": 2}, {"x": 2}, OWN), ({"x": 1}, {"x": 3}, OWN), False, "x was 2 and is now 1"),
        (({"x": "sha256:1"}, {}, OURS), ({"x": "sha256:2"}, {}, OURS), True, "bundled x en"),
        (({"x": "sha256:1"}, {}, OWN), ({"x": "sha256:2"}, {}, OWN), False, "another file"),
        (
            ({"x": "sha256:1"}, {}, OWN),
            ({"x": "sha256:2"}, {}, OURS),
            False,
            "a file and is now en",
        ),
    ],
)
def test_an_upgrade_is_told_from_a_users_change(tmp_path, before, now, is_upgrade, said):
    assert reopened(tmp_path, before[0], Provided(*before[1:])) == ""
    answer = reopened(tmp_path, now[0], Provided(*now[1:]))
    assert said in answer and answer.startswith("refused") != is_upgrade
    # Asked again, it says the same: a refusal stores nothing, and an upgrade is stored once.
    assert reopened(tmp_path, now[0], Provided(*now[1:])) == answer
