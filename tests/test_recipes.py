"""Each script of recipes/ runs from start to end on a few files, and makes models that learnt."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import cycle, groupby, islice
from pathlib import Path

import numpy as np
import pytest
import soundfile
from rapidfuzz.distance import Levenshtein
from scipy.special import log_softmax

from lvcsr import Recognizer
from lvcsr.acoustic.encoder.head import load_head
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lexicon.romanizing import LETTERS, romanize
from lvcsr.model.folder import DESCRIPTION, HEAD, VERIFIER, find_model
from lvcsr.recording.speakers import SPEAKER_MODEL
from lvcsr.recording.speakers.embedders.network import bundled_weights
from lvcsr.scoring import score
from lvcsr.training.encoder.shards import Shard

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the recipes need a POSIX shell")

ROOT = Path(__file__).parents[1]
EXAMPLES = read_corpus(ROOT / "examples/examples.tsv")
ENGLISH_TEXTS = [
    *(f"en-{name}/a.txt" for name in ("books", "news-us", "news-crawl")),
    *(f"en-spoken/{n}.txt" for n in ("podcasts", "calls", "meetings", "everyday", "role-play")),
]
# The real command, in one process. A head cannot learn from nothing on a minute of speech.
LVCSR = f"""#!/bin/sh
for argument; do
    shift
    [ "$argument" = --no-borrow ] || set -- "$@" "$argument"
done
[ "$1" != train ] || set -- "$@" --workers 1 $TRAIN_FLAGS
exec {shlex.quote(sys.executable)} -m lvcsr "$@"
"""
# The larger encoder would be a download of 1 GB.
# The rate is high because a run here ends within the steps in which the rate still rises.
HEAD_FLAGS = "--encoder openai/whisper-base --tune data/dev.tsv --rate 3"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


def write_manifest(path, utterances):
    """With relative paths, as the real ones have, and each row by a speaker of its own."""
    rows = [("id", "audio", "speaker", "sex", "text")]
    for number, each in enumerate(utterances):
        name, audio = f"{path.stem}-{number}", os.path.relpath(each.audio, path.parent)
        rows.append((name, audio, name, each.sex or "", each.text))
    write(path, "".join("\t".join(row) + "\n" for row in rows))


def write_text(path, utterances):
    write(path, "\n\n".join(each.text for each in utterances))


@pytest.fixture
def data(tmp_path):
    """Stands for both $CORPORA and $LARGE."""
    folder = tmp_path / "data"
    for number, name in enumerate(("librispeech", "common-voice", "studio")):
        write_manifest(folder / f"train-{name}.tsv", EXAMPLES[number::3])
    for name in "dev", "dev-full", "dev-common-voice", "real/dev-calls", "real/dev-clinic":
        write_manifest(folder / f"{name}.tsv", EXAMPLES[:2])
    for number, name in enumerate(ENGLISH_TEXTS):
        write_text(folder / "text" / name, EXAMPLES[number:])
    (folder / "noise").mkdir()
    for seed, name in enumerate(("city", "fireplace", "wind")):
        hiss = np.random.default_rng(seed).normal(0, 0.01, 32000)
        soundfile.write(folder / f"noise/{name}.ogg", hiss, 16000)
    return folder


@pytest.fixture
def french(data, corpora):
    utterances = read_corpus(corpora / "french/dev.tsv")[:8]
    write_manifest(data / "train-french.tsv", utterances)
    write_manifest(data / "french/dev.tsv", utterances[:2])
    write_text(data / "text/fr-books/a.txt", utterances)
    write_text(data / "text/fr-news/a.txt", utterances[2:])
    return utterances


@pytest.fixture
def recipe(data, tmp_path):
    """`recipe(script, model)` runs it, and gives the folder that stands for that bundled model.

    `flags` take the place of those that it gives to `lvcsr train`.
    """
    write(tmp_path / "bin/lvcsr", LVCSR)
    (tmp_path / "bin/lvcsr").chmod(0o755)
    path = os.pathsep.join(map(str, [tmp_path / "bin", Path(sys.executable).parent]))
    folders = {"CORPORA": str(data), "LARGE": str(data), "MODELS": str(tmp_path / "models")}
    environment = {**os.environ, **folders, "PATH": path + os.pathsep + os.environ["PATH"]}

    def run(script, model=None, flags=""):
        if model:
            (tmp_path / "models" / model).mkdir(parents=True)
            described = "en-base" if model == "en-small" else model  # whose encoder it gets here
            shutil.copy(find_model(described) / DESCRIPTION, tmp_path / "models" / model)
        command = ROOT / "recipes" / script, tmp_path / "work"
        environment["TRAIN_FLAGS"] = flags
        done = subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return model and tmp_path / "models" / model

    return run


def word_error(model, utterances):
    recognizer = Recognizer.load(model)
    heard = {each.id: recognizer.transcribe(each.audio) for each in utterances}
    return score({each.id: each.text for each in utterances}, heard).wer


def cross_entropy(model, work):
    """Of a model's head, on the frames and the last labels of the run in the folder `work`."""
    head, losses = load_head(model / HEAD)[0], []
    for path in work.glob("training/features/*-labels-*.npy"):
        name, _, version = path.stem.split("-")
        if version != "first":
            shard = Shard(path.with_name(name), ())
            index, labels = shard.index(), shard.labels(version).ravel()
            inputs = (shard.inputs() * index["step"] + index["low"]).astype(np.float32)
            scores = head.bottleneck(head.hidden(inputs, None)) @ head.weights["output"]
            known = np.flatnonzero(labels >= 0)
            losses.append(-log_softmax(scores, axis=1)[known, labels[known]])
    return np.concatenate(losses).mean()


def test_english(recipe):
    model = recipe("english.sh", "en", "--epochs 12")  # an epoch here is only a few steps
    assert (model / VERIFIER).exists()
    assert word_error(model, EXAMPLES[::4]) < 50


def test_french(recipe, french):
    assert word_error(recipe("french.sh", "fr"), french[:3]) < 50


def test_english_heads(recipe, data, encoder, tmp_path):
    pytest.importorskip("torch")
    (data / "real").mkdir(exist_ok=True)
    talk = np.concatenate([read_audio(each.audio) for each in EXAMPLES[:9]])
    soundfile.write(data / "real/talk.flac", talk, 16000)
    text = " ".join(each.text for each in EXAMPLES[:9])
    write(data / "real/train-clinic.tsv", f"id\taudio\ttext\ntalk\ttalk.flac\t{text}\n")
    write_manifest(data / "train-learners.tsv", EXAMPLES[:2])
    write_manifest(data / "train-librispeech.tsv", EXAMPLES[:6])  # the last stage takes a sixth
    for seed, name in enumerate(("rooms/a", "music/a", "music/b c", "sounds/a", "sounds/b")):
        (data / name).parent.mkdir(exist_ok=True)
        fading = np.random.default_rng(seed).normal(0, 0.1, 8000) * np.geomspace(1, 1e-3, 8000)
        soundfile.write(data / f"{name}.wav", fading, 16000)
    model, work = recipe("english_base.sh", "en-base", HEAD_FLAGS), tmp_path / "work"
    before, after = (cross_entropy(m, work / "en-base-last") for m in (work / "third", model))
    assert after < 0.99 * before
    assert word_error(model, EXAMPLES[9:]) < 15

    for name, rows in ("librispeech", 60), ("common-voice", 24):  # of which it takes a few
        write_manifest(data / f"train-{name}.tsv", islice(cycle(EXAMPLES), rows))
    model = recipe("english_small.sh", "en-small", HEAD_FLAGS)
    before, after = (cross_entropy(m, work / "en-small") for m in (find_model("en-base"), model))
    assert after < 0.99 * before


def test_french_head(recipe, french, encoder):
    pytest.importorskip("torch")
    # It starts from the English head, which has no French states.
    assert word_error(recipe("french_base.sh", "fr-base"), french[:3]) < 50


def test_letters(recipe, data, french, encoder, tmp_path):
    pytest.importorskip("torch")
    write_manifest(data / "train-languages.tsv", EXAMPLES)
    write_manifest(data / "train-french.tsv", french[:1])
    hiss = np.random.default_rng(0).normal(0, 0.01, 16000)
    for name in "sounds/a.ogg", "sounds/b.ogg":
        (data / name).parent.mkdir(exist_ok=True)
        soundfile.write(data / name, hiss, 16000)
    recipe("letters.sh", flags="100")
    shutil.copytree(find_model("any-base"), model := tmp_path / "mine")
    shutil.copy(tmp_path / "work/head.npz", model / HEAD)
    acoustics = Recognizer.load(model, language="en")._passes.acoustics
    heard = acoustics.encode([read_audio(each.audio) for each in EXAMPLES], "none")
    found = "".join(
        LETTERS[column - 1]
        for each in heard
        for column, _ in groupby(each.logprobs.argmax(1))
        if column
    )
    said = "".join(romanize(word, "en") for each in EXAMPLES for word in each.text.split())
    assert Levenshtein.normalized_distance(found, said) < 0.5


@pytest.mark.skipif(not importlib.util.find_spec("resemblyzer"), reason="needs its teacher")
def test_speakers(recipe, data, encoder, tmp_path):
    for number, name in enumerate(("voices", "languages", "learners", "french")):
        write_manifest(data / f"train-{name}.tsv", EXAMPLES[number : number + 1])
    hiss = np.random.default_rng(0).normal(0, 0.01, 200_000)
    soundfile.write(data / "noise/city.ogg", hiss, 16000)
    (data / "rooms").mkdir()
    for name in "Basement", "EmptyBedroom", "SaintBelgium":
        soundfile.write(data / f"rooms/{name}.wav", hiss[:800] * np.linspace(9, 0, 800), 16000)
    recipe("speakers.sh", flags="--steps 2")
    with np.load(tmp_path / "work/speakers.npz") as weights:
        shapes = {name: x.shape for name, x in bundled_weights(SPEAKER_MODEL).items()}
        assert {name: x.shape for name, x in weights.items()} == shapes
        assert all(np.isfinite(x).all() for x in weights.values())


def test_no_recipe_is_left_out():
    run = set(re.findall(r'recipe\("(\w+\.sh)', Path(__file__).read_text("utf-8")))
    used_by_those = {"language_models.sh", "manifests.sh"}
    assert run | used_by_those == {path.name for path in ROOT.glob("recipes/*.sh")}
