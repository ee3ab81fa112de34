import hashlib
import json
import os
import shutil
import subprocess
import sys

import pytest

from lvcsr import InputError, ModelError, Recognizer
from lvcsr.pretrained.whisper.checkpoint import (
    ADDED_TOKENS,
    CONFIG,
    INDEX,
    MERGES,
    TOKENIZER,
    VOCAB,
    WEIGHTS,
    Checkpoint,
    find_copy,
    open_checkpoint,
)

FILES = CONFIG, TOKENIZER, WEIGHTS


@pytest.fixture
def folder(tmp_path):
    for name in FILES:
        (tmp_path / name).write_text('{"model_type": "whisper"}')
    return tmp_path


def test_other_weights_than_the_heads_are_refused(folder):
    with pytest.raises(ModelError, match="not the encoder that this model was trained on"):
        Recognizer.load("en-base", encoder=folder)


def test_the_digest_follows_the_file(folder):
    for content in b"one", b"other":
        (folder / WEIGHTS).write_bytes(content)
        assert open_checkpoint(folder).digest == hashlib.sha256(content).hexdigest()
    with pytest.raises(ModelError, match="Download or copy it again"):
        open_checkpoint(folder).weights("encoder.conv1.weight")


def test_a_copy_is_known_by_its_digest_whatever_its_date(encoder, folder):
    digest = open_checkpoint(folder).digest
    os.utime(folder / WEIGHTS, (0, 0))
    assert find_copy(folder, FILES, digest) == folder
    (folder / WEIGHTS).write_bytes(b"other")
    assert find_copy(folder, FILES, digest) is None
    for elsewhere in folder, folder / "models--openai--whisper-base/snapshots/other":
        assert open_checkpoint(find_copy(elsewhere, FILES, encoder.digest)).digest == encoder.digest


def test_only_safetensors_are_read(folder):
    (folder / WEIGHTS).rename(folder / "pytorch_model.bin")
    with pytest.raises(ModelError, match="lacks model.safetensors"):
        open_checkpoint(folder)


def test_a_model_with_no_encoder_refuses_one(folder):
    with pytest.raises(InputError, match="has no encoder"):
        Recognizer.load("en", encoder=folder)


def test_offline_with_nothing_cached_says_what_to_do(tmp_path):
    (tmp_path / "a.wav").touch()
    command = sys.executable, "-m", "lvcsr", "transcribe", "--model", "en-base", tmp_path / "a.wav"
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path)}
    done = subprocess.run(
        [*command, "-o", tmp_path / "run"], env=offline, capture_output=True, text=True
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "hf download openai/whisper-base" in done.stderr and "--encoder DIR" in done.stderr


def test_the_tokenizer_is_the_same_however_it_was_saved(encoder, tmp_path):
    text = (
        "<|startoftranscript|><|fr|><|notimestamps|>Voilà, 1,500 € for the 東京 trip.<|endoftext|>"
    )
    original = encoder.tokenizer()
    expected = original.encode(text, add_special_tokens=False).ids
    for name in "none", "truncating", "older":
        (tmp_path / name).mkdir()
        shutil.copy(encoder.folder / CONFIG, tmp_path / name)
    original.model.save(str(tmp_path / "older"))
    added = {token.content: at for at, token in original.get_added_tokens_decoder().items()}
    (tmp_path / "older" / ADDED_TOKENS).write_text(json.dumps(added, sort_keys=True))
    original.enable_truncation(4)
    original.enable_padding(length=99)
    original.save(str(tmp_path / "truncating" / TOKENIZER))
    for folder in tmp_path.iterdir():
        tokenizer = Checkpoint(folder).tokenizer()
        assert tokenizer.encode(text, add_special_tokens=False).ids == expected
        assert tokenizer.decode(expected) == "Voilà, 1,500 € for the 東京 trip."
    assert Checkpoint(tmp_path / "older").files == (CONFIG, VOCAB, MERGES, ADDED_TOKENS, WEIGHTS)


@pytest.mark.parametrize("shard", ["../model.safetensors", "pytorch_model.bin", 3])
def test_an_index_may_name_only_safetensors_beside_it(folder, shard):
    (folder / WEIGHTS).unlink()
    (folder / INDEX).write_text(json.dumps({"weight_map": {"a": shard}}))
    with pytest.raises(ModelError, match="must name safetensors files"):
        open_checkpoint(folder)
