"""Checkpoints of other shapes and layouts, with random weights, against transformers' logits."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from lvcsr import ModelError
from lvcsr.audio import read_audio
from lvcsr.pretrained.whisper.checkpoint import CONFIG, INDEX, TOKENIZER, open_checkpoint
from lvcsr.pretrained.whisper.encoder import FRAME, MAX_FRAMES, PEAK, Encoder
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed
from lvcsr.pretrained.whisper.padding import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

SPEECH = read_audio(Path(__file__).parents[3] / "examples/male-2.flac")


def saved(folder, base, dtype="float32", shard="1GB", **sizes):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    torch.manual_seed(0)
    config = {"d_model": 128, "vocab_size": 51865, "init_std": 0.08}
    for part in "encoder", "decoder":
        config |= {f"{part}_layers": 2, f"{part}_attention_heads": 2, f"{part}_ffn_dim": 200}
    model = transformers.WhisperForConditionalGeneration(
        transformers.WhisperConfig(**config | sizes)
    )
    for weights in model.parameters():
        if weights.ndim == 1:  # biases and gains, which would all be 0 or 1
            weights.data += 0.1 * torch.randn_like(weights)
    model.to(getattr(torch, dtype)).save_pretrained(folder, max_shard_size=shard)
    shutil.copy(base.folder / TOKENIZER, folder)
    return model.float().eval()


@pytest.mark.parametrize(
    ("layout", "prompt"),
    [
        ({"dtype": "bfloat16", "shard": "1MB"}, 4),
        ({"dtype": "float16", "num_mel_bins": 128, "decoder_layers": 1, "vocab_size": 51866}, 4),
        ({"vocab_size": 51864, "tie_word_embeddings": False}, 2),
    ],
    ids=["sharded", "like turbo", "English only"],
)
def test_the_logits_are_those_of_transformers(encoder, tmp_path, monkeypatch, layout, prompt):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "cache"))
    model, checkpoint = saved(tmp_path, encoder, **layout), open_checkpoint(tmp_path)
    assert (INDEX in checkpoint.files) == ("shard" in layout)
    frozen, vocabulary = Encoder(checkpoint), Vocabulary(checkpoint, "en")
    assert len(vocabulary.prompt) == prompt
    tokens = [*vocabulary.prompt, *vocabulary.encode(" He left the house early.")]
    samples = np.pad(SPEECH / np.abs(SPEECH).max() * PEAK, (0, MAX_FRAMES * FRAME - len(SPEECH)))
    extractor = transformers.WhisperFeatureExtractor(model.config.num_mel_bins)
    features = extractor(samples, sampling_rate=16000, return_tensors="pt").input_features
    with torch.no_grad():
        outputs = model(features, decoder_input_ids=torch.tensor([tokens]))
        encoded = frozen.padded(SPEECH, MAX_FRAMES)[-1]
        normal = model.model.encoder.layer_norm(torch.tensor(encoded))
    assert torch.dist(normal, outputs.encoder_last_hidden_state[0]) < 0.05 * normal.norm()
    network = DecoderNetwork(frozen, vocabulary)
    no_tail = Tail(np.zeros((network.layers, 0, 256)), np.zeros((network.layers, 2, 0)))
    [found] = network.step([Feed(Context(network.memory(encoded, no_tail), 20), 0, tokens)])
    expected = outputs.logits[0, :, vocabulary.outputs].log_softmax(1).numpy()
    assert (found - expected).std() < 0.06 * expected.std()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"encoder_ffn_dim": 256}, "does not fit"), ({"encoder_attention_heads": 4}, "another size")],
)
def test_a_config_that_does_not_fit_is_refused(encoder, tmp_path, monkeypatch, change, message):
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "cache"))
    saved(tmp_path, encoder)
    (tmp_path / CONFIG).write_text(json.dumps(json.loads((tmp_path / CONFIG).read_text()) | change))
    with pytest.raises(ModelError, match=message):
        Encoder(open_checkpoint(tmp_path))
