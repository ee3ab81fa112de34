"""A stored model with Mel features and a profile for it, which every later release must read.

The model was trained on the examples alone, so it knows only them. Never write either again.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvcsr import ModelError, Options, Recognizer
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.scorer import SILENCE_STATES, score_all
from lvcsr.acoustic.semicontinuous.codebooks import best_codewords
from lvcsr.aligning.aligner import Aligner
from lvcsr.audio import read_audio
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score
from lvcsr.search.alignment import force_align
from lvcsr.training.gmm.aligning import SETTINGS

FORMATS = Path(__file__).parents[2] / "data" / "formats"
MODEL, PROFILE = (FORMATS / "semi-continuous" / name for name in ("model", "john.profile"))
EXAMPLES = Path(__file__).parents[3] / "examples" / "examples.tsv"
SAID = {utterance.id: utterance for utterance in read_corpus(EXAMPLES)}
HIS = SAID["male-1"]


def changed(source, target, **changes):
    with np.load(source) as archive:
        arrays = dict(archive)
    arrays |= {name: change(arrays[name]) for name, change in changes.items()}
    with open(target, "wb") as stream:
        np.savez(stream, **arrays)


def test_two_workers_hear_the_words_and_the_genders_and_adapt(tmp_path):
    flags = "--model", str(MODEL), "-o", str(tmp_path), "--workers", "2"
    assert main(["transcribe", str(EXAMPLES), *flags]) == 0
    records = map(json.loads, (tmp_path / "results.jsonl").read_text("utf-8").splitlines())
    heard = {each["id"]: each for each in records}
    assert score(SAID, {name: each["text"] for name, each in heard.items()}).wer < 2
    assert all(heard[name]["gender"] == said.sex for name, said in SAID.items())
    assert all(each["adapted"] for each in heard.values())


@pytest.mark.parametrize("options", [Options(passes=1), Options(gender="none")])
def test_pass_1_alone_and_the_common_codebooks_hear_the_words(options):
    assert Recognizer.load(MODEL, options=options).transcribe(HIS.audio).text == HIS.text


def test_a_grammar_takes_its_sentence_and_rejects_another(tmp_path):
    grammar = tmp_path / "two.gram"
    grammar.write_text(f"#JSGF V1.0; grammar g; public <s> = {HIS.text} | {SAID['male-2'].text};")
    recognizer = Recognizer.load(MODEL, grammar=grammar)
    assert recognizer.transcribe(HIS.audio).text == HIS.text
    assert recognizer.transcribe(SAID["male-5"].audio).rejected


def test_words_are_aligned_where_the_english_model_puts_them(tmp_path, capsys):
    (tmp_path / "said.txt").write_text(HIS.text)
    starts = []
    for model in MODEL, "en":
        assert (
            main(["align", str(HIS.audio), str(tmp_path / "said.txt"), "--model", str(model)]) == 0
        )
        lines = [line.split() for line in capsys.readouterr().out.splitlines()]
        assert [fields[4] for fields in lines] == HIS.text.split()
        starts.append(np.array([float(fields[2]) for fields in lines]))
    assert np.median(abs(starts[0] - starts[1])) < 0.06


def test_the_stored_profile_serves_recognition():
    transcript = Recognizer.load(MODEL, profile=PROFILE).transcribe(HIS.audio)
    assert (transcript.text, transcript.gender, transcript.adapted) == (HIS.text, "male", True)


def test_moved_codebooks_and_moved_weights_each_fit_the_speaker_better(tmp_path):
    flags = "--speaker", "john", "--model", str(MODEL), "-o", str(tmp_path / "john")
    assert main(["adapt", str(EXAMPLES), *flags]) == 0
    loader, words = choose_loader(MODEL), HIS.text.split()
    profiled = loader.acoustics(loader.folder.presets["balanced"], profile=tmp_path / "john")
    (decodable,) = profiled.encode([read_audio(HIS.audio)], "auto")
    aligner = Aligner(profiled, profiled.tuning, words, {})
    ids = np.array([aligner.ids[word] for word in words])
    states = force_align(aligner.decoder, decodable.aligner(), ids, SETTINGS).state
    speech = states >= SILENCE_STATES

    def likelihood(densities):
        scores = score_all(densities.scorer(decodable.features))[speech, states[speech]]
        return (scores + best_codewords(densities.codebooks, decodable.features).fit[speech]).mean()

    before, after = profiled.density_sets["adapted"], profiled.densities("male", True)
    assert likelihood(before) < likelihood(before._replace(codebooks=after.codebooks))
    assert likelihood(after._replace(runs=before.runs)) < likelihood(after)


@pytest.mark.parametrize(
    ("model", "profile"), [(MODEL, FORMATS / "john.profile"), (FORMATS / "model", PROFILE)]
)
def test_a_profile_of_the_other_kind_of_model_is_refused(model, profile):
    with pytest.raises(ModelError, match="made for another model"):
        Recognizer.load(model, profile=profile)


@pytest.mark.parametrize("name", ["runs", "means", "transform"])
def test_a_damaged_profile_is_refused(tmp_path, name):
    changed(PROFILE, tmp_path / "cut", **{name: lambda array: array[:-1]})
    with pytest.raises(ModelError, match="cut is damaged"):
        Recognizer.load(MODEL, profile=tmp_path / "cut")


@pytest.mark.parametrize(
    ("file", "name", "change"),
    [
        ("codebooks.npz", "plain:runs", lambda runs: runs | 15),
        ("codebooks.npz", "plain.male:means", lambda means: means[:, :40]),
        ("codebooks.npz", "adapted:variances", np.negative),
        ("acoustic.npz", "features", lambda _: "plp"),
    ],
)
def test_a_damaged_model_is_named(tmp_path, file, name, change):
    model = shutil.copytree(MODEL, tmp_path / "model")
    changed(MODEL / file, model / file, **{name: change})
    with pytest.raises(ModelError, match=f"{file} is damaged"):
        Recognizer.load(model)


def test_missing_codebooks_are_named(tmp_path):
    shutil.copytree(MODEL, tmp_path / "model", ignore=shutil.ignore_patterns("codebooks.npz"))
    with pytest.raises(ModelError, match="codebooks.npz is missing"):
        Recognizer.load(tmp_path / "model")
