import json
from pathlib import Path

import numpy as np
import pytest

from lvcsr import Options, Recognizer
from lvcsr.acoustic.gmm.model import load_model
from lvcsr.acoustic.semicontinuous.densities import CODEBOOKS, load_densities
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score
from tests.training.test_train_command import EXAMPLES, rows_of, write_manifest

STORED = Path(__file__).parents[3] / "data" / "formats" / "semi-continuous" / "model"
SEMI = "--densities", "semi-continuous"


def described(model):
    description = json.loads((model / "model.json").read_text())
    return description["version"], description.get("kind")


def test_a_third_of_an4_trains_a_usable_model_on_lpc(corpora, tmp_path):
    an4, model = corpora / "an4", tmp_path / "model"
    manifest = write_manifest(tmp_path / "train.tsv", rows_of(read_corpus(an4 / "train.tsv")[::3]))
    flags = "--lexicon", str(an4 / "an4.dic"), "--lm", str(an4 / "an4.lm"), "--features", "lpc"
    assert main(["train", manifest, "-o", str(model), *flags, *SEMI, "--workers", "1"]) == 0
    recognizer, test = Recognizer.load(model), read_corpus(an4 / "test.tsv")
    report = score({u.id: u for u in test}, {u.id: recognizer.transcribe(u.audio) for u in test})
    assert report.wer < 20
    assert report.gender.accuracy > 90
    states = len(load_model(model / "acoustic.npz").transitions.stay)
    for codebooks, runs in load_densities(model / CODEBOOKS, states).values():
        assert runs.nbytes < 0.65 * 4 * len(codebooks.means) * states


def test_one_folder_serves_both_densities_but_one_kind_of_features(tmp_path, capsys):
    command = ["train", str(EXAMPLES), "-o", str(tmp_path), "--no-speaker-adaptive"]
    command += ["--no-lda", "--workers", "1"]
    said = {u.id: u for u in read_corpus(EXAMPLES)[::3]}

    def word_error():
        recognizer = Recognizer.load(tmp_path, options=Options(gender="none"))
        return score(said, {name: recognizer.transcribe(u.audio) for name, u in said.items()}).wer

    assert main([*command, "--features", "mel", *SEMI]) == 0
    assert described(tmp_path) == (2, "semi-continuous") and word_error() < 15
    capsys.readouterr()
    assert main([*command, "--features", "mel"]) == 0
    assert "habits: done before" in capsys.readouterr().err
    assert described(tmp_path) == (2, None) and word_error() < 15
    assert not (tmp_path / CODEBOOKS).exists()
    with np.load(tmp_path / "acoustic.npz") as arrays:
        assert arrays["features"] == "mel"
    assert main(command) == 2
    assert "another corpus, dictionary or settings" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*SEMI, "--epochs", "1"), "has no DNN"),
        (("--init", "en", "--features", "mel"), "has bark features"),
        (("--init", str(STORED)), "continuous Gaussians"),
        (("--encoder", "openai/whisper-base", "--features", "lpc"), "no cepstra"),
    ],
)
def test_what_does_not_go_together_is_refused_before_training(tmp_path, capsys, flags, message):
    assert main(["train", str(EXAMPLES), "-o", str(tmp_path), *flags, "--workers", "1"]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.npz"))
