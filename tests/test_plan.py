"""Resolving a request into a plan: `--model auto`, conflicts, and what a run folder stores."""

import json
import logging
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvcsr import InputError, ModelError
from lvcsr.acoustic.encoder import loader as encoder_loader
from lvcsr.jobs.cli import main
from lvcsr.jobs.run.folder import open_run_folder
from lvcsr.jobs.run.setup import Setup
from lvcsr.plan import make_plan
from lvcsr.request import Request

EXAMPLES = Path(__file__).parents[1] / "examples"
TALK = EXAMPLES / "male-1.flac"


def plan_of(**flags):
    return make_plan(Request.from_flags({"model": "auto", **flags}))


@pytest.fixture
def online(monkeypatch):
    """The weights can be had, and nothing is fetched."""
    monkeypatch.setattr(encoder_loader.EncoderLoader, "checkpoint", None)


@pytest.fixture
def offline(monkeypatch):
    def fail(_):
        raise ModelError("there is no network.")

    monkeypatch.setattr(encoder_loader.EncoderLoader, "checkpoint", property(fail))


def transcribe(*arguments):
    return main(["transcribe", *map(str, arguments)])


@pytest.mark.parametrize(
    ("flags", "model", "passes"),
    [
        ({}, "en-base", 3),
        ({"language": "French"}, "fr-base", 3),
        ({"passes": 2}, "en-base", 2),
        ({"hotwords": ["Quilter"], "preset": "fast", "min_confidence": 0.5}, "en-base", 3),
        ({"lm": "en", "speakers": "channels", "fillers": True}, "en-base", 3),
        ({"grammar": "g"}, "en", 2),
        ({"names": "book"}, "en", 2),
        ({"phones": True}, "en", 2),
        ({"nbest": 2}, "en", 2),
        ({"lattices": True, "language": "fr"}, "fr", 2),
        ({"passes": 1}, "en", 1),
        ({"beam": 200}, "en", 2),
        ({"lattice_beam": 0}, "en", 2),
        ({"lm_weight": 12}, "en", 2),
        ({"word_penalty": 0}, "en", 2),
        ({"rejection_threshold": 7}, "en", 2),
        # `en` would refuse these, so no command that worked with it is among them.
        ({"nbest": 2, "speakers": 2}, "en-base", 3),
        ({"lattices": True, "voices": "book"}, "en-base", 3),
        ({"beam": 100, "passes": 3}, "en-base", 3),
        ({"grammar": "g", "encoder": "folder"}, "en-base", 2),
    ],
)
def test_what_auto_chooses(online, flags, model, passes, caplog):
    with caplog.at_level(logging.INFO, "lvcsr"):
        plan = plan_of(**flags)
    assert (plan.model, plan.options.passes, plan.language) == (model, passes, model[:2])
    (line,) = caplog.messages
    assert line.split()[3].rstrip(",;") == model
    assert pickle.loads(pickle.dumps(plan)) == plan


@pytest.mark.parametrize(
    ("flags", "model", "decoder"),
    [
        ({"model": "turbo"}, "en-base", "openai/whisper-large-v3-turbo"),
        ({"model": "small", "language": "fr"}, "fr-base", "openai/whisper-small"),
        ({"model": "tiny", "nbest": 2}, "en-base", "openai/whisper-tiny"),
        ({"decoder": "Systran/faster-whisper-medium"}, "en-base", "openai/whisper-medium"),
        ({"model": "small"}, "en-small", None),
        ({"model": "turbo", "passes": 2}, "en-base", None),
        ({"model": "turbo", "grammar": "g"}, "en-base", None),
        ({"initial_prompt": "A talk.", "nbest": 2}, "en-base", None),
    ],
)
def test_a_whisper_becomes_the_decoder(online, monkeypatch, flags, model, decoder):
    monkeypatch.setattr("lvcsr.plan.checkpoint_of", lambda source: None)
    plan = plan_of(**flags)
    assert (plan.model, plan.decoder) == (model, decoder)


def test_without_the_weights_a_prompt_is_dropped_and_a_decoder_is_not(offline, caplog):
    assert plan_of(prompt="A talk.").prompt is None
    assert "--prompt is ignored" in caplog.text
    with pytest.raises(ModelError, match="no network"):
        Setup(plan_of(decoder=str)).identity()


def test_a_profile_chooses_the_kind_of_model_that_it_is_for(online, tmp_path):
    from lvcsr.acoustic.encoder.profile import HeadProfile
    from lvcsr.acoustic.gmm.profile import FORMAT, write_profile

    HeadProfile("digest", "", np.zeros((2, 2))).save(tmp_path / "head")
    write_profile(FORMAT, {"model": "digest"}, tmp_path / "gaussians")
    assert plan_of(profile=tmp_path / "head").model == "en-base"
    assert plan_of(profile=tmp_path / "gaussians").model == "en"


def test_without_the_weights_auto_warns_and_uses_the_classical_model(offline, capsys):
    assert plan_of(language="fr").model == "fr"
    assert transcribe(TALK) == 0
    shown = capsys.readouterr()
    assert "warning: using the model en," in shown.err and "there is no network" in shown.err
    assert shown.out.startswith("male-1 the company said")
    for flags in ("--speakers", "auto"), ("--model", "en-base"):
        assert transcribe(TALK, *flags) == 2
        assert "error: there is no network" in capsys.readouterr().err


def test_a_run_goes_on_with_the_model_that_began_it(tmp_path, capsys):
    assert transcribe(TALK, "--model", "en", "-o", tmp_path / "run") == 0
    assert transcribe(TALK, "-o", tmp_path / "run") == 0
    assert "because this run began with it" in capsys.readouterr().err
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert summary["settings"]["model"] == "en" and summary["reused_seconds"] > 0
    assert not (tmp_path / "run/txt").exists()


def test_the_default_writes_text_but_leaves_the_users_txt_folder_alone(encoder, tmp_path):
    run, other = tmp_path / "run", tmp_path / "other"
    assert transcribe(TALK, "--output_dir", run, "--output_format", "srt") == 0
    assert (run / "txt/male-1.txt").read_text().startswith("The company said")
    assert (run / "srt/male-1.srt").is_file()

    (other / "txt").mkdir(parents=True)
    (other / "txt/notes.txt").write_text("mine")
    shutil.copytree(run / ".lvcsr", other / ".lvcsr", ignore=shutil.ignore_patterns("[!rj]*"))
    assert transcribe(TALK, "-o", other) == 0
    assert [path.name for path in (other / "txt").iterdir()] == ["notes.txt"]


def test_a_grammar_stores_two_passes_and_a_run_that_stored_three_goes_on(online, tmp_path):
    setup = Setup(plan_of(model="en-base", grammar=EXAMPLES / "orders.gram"))
    settings = setup.identity()
    assert settings["passes"] == 2
    for stored in settings | {"passes": 3}, settings:
        with open_run_folder(tmp_path, stored, setup.provided()) as history:
            history.journal.put("group-1", [])
            assert not history.upgrades


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"grammar": "g", "lm": "en"}, "--grammar and --lm cannot be combined"),
        ({"names": "book", "voices": "book"}, "--names and --voices cannot be combined"),
        ({"decoder": "small", "grammar": "g"}, "--decoder and --grammar cannot be combined"),
        ({"model": "turbo", "decoder": "small"}, "already names the decoder"),
        ({"model": "tiny.en", "language": "fr"}, "recognizes en, but --language is fr"),
        ({"model": "en", "escalate": "small"}, "pass 3, which en lacks"),
        ({"model": "en-base", "decoder": "small", "passes": 2}, "Leave out --passes"),
        ({"model": "en-base", "decoder": 3}, "Give a name, a folder, or a function"),
        ({"escalate_threshold": 0.1}, "needs --escalate"),
        ({"escalate": "small", "escalate_threshold": -1}, "from 0 up"),
        ({"prompt": "word " * 3000}, "over 10,000 characters"),
        ({"hotword": ["x"]}, "Did you mean hotwords"),
        ({"hotwords": ["x", 1]}, "holds 1, which is not text"),
        ({"hotwords": {"x": 2}}, "Give a list"),
    ],
)
def test_wrong_settings_are_refused_before_any_download(offline, flags, message, caplog):
    with pytest.raises(InputError, match=message):
        plan_of(**flags)
    assert not caplog.messages


def test_whispers_flags_are_answered_with_ours(capsys):
    assert transcribe(TALK, "--beam_size", 5, "--temperature=0", "--word-timestamps", "True") == 2
    assert capsys.readouterr().err.splitlines()[-3:] == [
        "--beam_size is a flag of Whisper's; use --preset accurate or --preset fast.",
        "--temperature is a flag of Whisper's; leave it out: lvcsr has no such setting.",
        "--word-timestamps is a flag of Whisper's; leave it out: words always have times, as in "
        "--format json.",
    ]


def test_a_terminal_shows_the_written_text_of_the_default_model(encoder, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert transcribe(TALK, EXAMPLES / "male-4.flac") == 0
    shown = capsys.readouterr().out
    assert shown.startswith("==> male-1 <==\nThe company said") and "We have not yet" in shown
