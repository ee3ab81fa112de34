import logging
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lvcsr import Recognizer
from lvcsr.jobs.cli import main
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.folder import HEAD, open_model
from lvcsr.training.encoder.batches import Batches
from lvcsr.training.encoder.shards import Shard
from lvcsr.training.encoder.tuning import hold_out
from lvcsr.training.encoder.windows import HOP, Part, make_windows
from lvcsr.utterance import Utterance

EXAMPLES = Path(__file__).parents[3] / "examples/examples.tsv"
LM = Path(__file__).parents[2] / "data/formats/examples.npz"


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_labels_stay_with_their_sound_through_joining_and_degrading(seed):
    states = np.repeat(np.array([1, 7, 1, 9, 1], np.int32), [60, 50, 70, 40, 60])
    tone = np.sin(np.arange(len(states) * HOP) * 0.4, dtype=np.float32) * np.repeat(states > 1, HOP)
    part = Part(tone, states, ("a", "b"), np.array([[60, 110], [180, 220]]), "")
    windows = list(make_windows([part] * 4, (), np.random.default_rng(seed)))
    assert sum(each.words == ("a", "b") for window in windows for each in window) >= 4
    for window in windows:
        sound, labels = (
            np.concatenate([getattr(p, n) for p in window]) for n in ("samples", "states")
        )
        assert len(sound) == len(labels) * HOP and np.isfinite(sound).all()
        if (labels > 1).any():
            assert np.corrcoef(sound.reshape(-1, HOP).std(axis=1), labels > 1)[0, 1] > 0.5


def test_no_held_out_text_is_also_trained_on():
    corpus = [Utterance(str(n), Path(), text=f"sentence {n % 150}") for n in range(300)]
    held = hold_out(corpus)
    assert 10 <= len(held) <= 15
    assert {str((int(name) + 150) % 300) for name in held} == held


def test_a_small_corpus_spares_one_utterance_and_a_tiny_one_none():
    corpus = [Utterance(str(n), Path(), text=f"this is sentence {n}") for n in range(9, 21)]
    assert hold_out(corpus) == {"9"}
    assert hold_out(corpus[:3]) == set()


def test_an_interrupted_run_ends_like_a_whole_one(encoder, tmp_path, monkeypatch, capsys, caplog):
    pytest.importorskip("torch")
    from lvcsr.training.encoder import fitting, shards

    def train():
        flags = "--encoder", encoder.folder, "--lm", LM, "--epochs", 4, "--workers", 1
        return main(list(map(str, ["train", EXAMPLES, *flags, "-o", tmp_path / "model"])))

    caplog.set_level(logging.INFO, "lvcsr")
    assert train() == 0
    assert "word error" in capsys.readouterr().out
    whole = (tmp_path / "model" / HEAD).read_bytes()
    assert whole != open_model("en-base").file(HEAD).read_bytes()
    utterance = read_corpus(EXAMPLES)[0]
    assert Recognizer.load(tmp_path / "model").transcribe(utterance.audio).text == utterance.text

    for path in (tmp_path / "model/training").glob("*.pt"):
        path.unlink()
    monkeypatch.setattr(shards.Encoding, "open_encoder", None)  # nothing is encoded again
    monkeypatch.setattr(fitting, "CHECKPOINT_SECONDS", 0)
    loss, calls = fitting.cross_entropy, iter(range(99))

    def stopping(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return loss(*arguments)

    monkeypatch.setattr(fitting, "cross_entropy", stopping)
    assert train() == 130
    assert train() == 0
    assert next(calls) == 5  # four steps, and the one that was stopped
    assert (tmp_path / "model" / HEAD).read_bytes() == whole


@pytest.mark.parametrize("frames", [5, 64, 1000])
def test_a_batch_has_each_frame_with_its_own_label(frames, tmp_path):
    shard, numbers = Shard(tmp_path / "shard", []), np.arange(frames)
    shard.save("inputs.npy", np.column_stack(divmod(numbers, 256)).astype(np.uint8))
    shard.save("labels-first.npy", np.column_stack([numbers, numbers]))
    zeros, ones = np.zeros(2), np.ones(2)
    np.savez(shard.path("index.npz"), low=zeros, step=ones, sexes=["male"], frames=[frames])
    batches = Batches([shard], "first", {"mean": zeros, "scale": ones, "identifier": []}, seed=0)
    inputs, _, labels = batches[0]
    assert np.array_equal(inputs @ [256, 1], labels[..., 0])
    assert len(np.unique(labels)) > 0.9 * frames
