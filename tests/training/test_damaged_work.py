"""What a power cut, a full disk or a second process does to a training run."""

import json
import logging
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvcsr.errors import InputError
from lvcsr.jobs.cli import main
from lvcsr.jobs.run.locks import locked
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.encoder.shards import Shard

EXAMPLES = Path(__file__).parents[2] / "examples" / "examples.tsv"
TRAIN = ["train", str(EXAMPLES), "--no-lda", "--epochs", "0.4", "--workers", "1", "-o"]


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main([*TRAIN, str(folder)]) == 0
    return folder


@pytest.mark.parametrize(
    ("files", "first_redone"),
    [
        (["shard-0001-labels.npz"], "features"),
        (["genders.npz", "perceptron-so-far.npz"], "genders"),
    ],
)
def test_cut_files_are_made_again_and_give_the_same_model(
    whole, tmp_path, caplog, files, first_redone
):
    work = shutil.copytree(whole / "training", tmp_path / "training")
    stages = json.loads((work / "notes.json").read_text())["done"]
    for name in files:
        cut(work / name)
    with caplog.at_level(logging.INFO):
        assert main([*TRAIN, str(tmp_path)]) == 0
    assert all(f"{name} is damaged" in caplog.text for name in files)
    assert caplog.text.count("done before") == stages.index(first_redone)
    assert (tmp_path / "acoustic.npz").read_bytes() == (whole / "acoustic.npz").read_bytes()


@pytest.mark.parametrize("part", ["notes.json", "index.npz", "inputs.npy", "labels-first.npy"])
def test_a_shard_of_the_encoder_with_a_cut_part_counts_as_not_encoded(tmp_path, part):
    shard = Shard(tmp_path / "shard", [])
    shard.path("notes.json").write_text(json.dumps({"words": [["yes"]], "unread": {}}))
    np.savez(shard.path("index.npz"), starts=np.arange(2))
    for name in "inputs.npy", "labels-first.npy":
        shard.save(name, np.zeros((100, 2)))
    assert shard.is_encoded()
    cut(shard.path(part))
    assert not shard.is_encoded()


def test_a_cut_checkpoint_of_a_head_is_discarded(tmp_path):
    torch = pytest.importorskip("torch")
    torch.save({"weights": torch.ones(1000)}, path := tmp_path / "first.pt")
    assert is_intact(path)
    cut(path)
    assert not is_intact(path) and not path.exists()


def test_a_write_that_finds_no_room_names_its_cause(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(InputError, match="inputs.npy: (the disk .* is full|File too large)"):
            Shard(tmp_path / "shard", []).save("inputs.npy", np.zeros(1_000_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


def test_a_second_training_on_the_same_folder_is_refused(tmp_path, capsys):
    (tmp_path / "training").mkdir()
    with locked(tmp_path / "training" / "lock"):
        assert main([*TRAIN, str(tmp_path)]) == 2
    assert "another training is writing" in capsys.readouterr().err
