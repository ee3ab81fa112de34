"""Tiny Hugging Face models with random weights, made here."""

import json
import shutil

import numpy as np
import pytest

from lvcsr import InputError, ModelError
from lvcsr.acoustic.ctc.loader import load_network
from lvcsr.jobs.cli import main
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.formats.load import save_ngram
from tests.acoustic.ctc.scripted import SENTENCES, TOKENS, sound
from tests.search.test_new_names import SPOKEN

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

SIZES = {
    "hidden_size": 256,
    "intermediate_size": 256,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
    "num_conv_pos_embeddings": 16,
    "conv_dim": [8, 8, 8, 8, 8, 128, 256],
    "vocab_size": len(TOKENS) + 2,
}


def save_model(folder, kind="wav2vec2", tokenizer=None, **settings):
    torch.manual_seed(0)
    config = transformers.AutoConfig.for_model(kind, **SIZES | settings)
    model = transformers.AutoModelForCTC.from_config(config).eval()
    with torch.no_grad():
        model.lm_head.weight *= 10
        for name, parameter in model.named_parameters():
            if parameter.ndim == 1 and "feature_extractor" in name:  # not all ones or zeros
                parameter += 0.2 * torch.randn_like(parameter)
    model.save_pretrained(folder)
    if tokenizer is None:
        (folder / "vocab.json").write_text(json.dumps({t: i for i, t in enumerate(TOKENS)}))
        tokenizer = transformers.Wav2Vec2CTCTokenizer(folder / "vocab.json")
    tokenizer.save_pretrained(folder)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    return model


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    save_model(folder := tmp_path_factory.mktemp("ctc"))
    return folder


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def configure(folder, **values):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | values))


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("wav2vec2", {}),
        ("wav2vec2", {"feat_extract_norm": "layer", "conv_bias": True}),
        ("hubert", {"conv_bias": True}),
        ("wavlm", {}),
        ("sew", {"conv_kernel": [10, 3, 3, 3, 3, 2, 2], "conv_stride": [5, 2, 2, 2, 2, 2, 2]}),
    ],
)
def test_every_precision_gives_what_transformers_does(tmp_path, monkeypatch, kind, settings):
    from lvcsr.acoustic.ctc.precision import _largest_weight

    model, samples = save_model(tmp_path, kind, **settings), sound(120)[:-7]
    with torch.no_grad():
        logits = model(torch.tensor((samples - samples.mean()) / samples.std())[None]).logits[0]
    errors = {}
    for precision in ["float32", "bfloat16", *["int8"] * bool(_largest_weight())]:
        monkeypatch.setenv("LVCSR_PRECISION", precision)
        network = load_network(tmp_path, "cpu")
        expected = network.alphabet.pooled(logits.softmax(dim=-1).numpy())
        errors[precision] = np.abs(network(samples) - expected).mean() / expected.std()
    assert network.frame_samples == 320
    assert errors.pop("float32") < 1e-4 < min(errors.values()) <= max(errors.values()) < 0.04


def test_units_come_from_the_tokenizer(saved, tmp_path):
    assert load_network(saved, "cpu").alphabet.units == ("SIL", *"'abcdefghijklmnopqrstuvwxyz|")
    import tokenizers

    pieces = tokenizers.SentencePieceBPETokenizer()
    pieces.train_from_iterator([*SENTENCES, "|"], vocab_size=41, special_tokens=["<unk>", "<pad>"])
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_object=pieces._tokenizer, pad_token="<pad>", unk_token="<unk>"
    )
    save_model(
        tmp_path, tokenizer=tokenizer, vocab_size=len(tokenizer), conv_stride=[5, 4, *[2] * 5]
    )
    network = load_network(tmp_path, "cpu")
    assert network.frame_samples == 640
    assert network.alphabet.spell("the") == ("▁the",) and network.alphabet.spell("x") == ()


def test_the_command_writes_a_run_that_rescores_to_itself(saved, tmp_path):
    lm, run = tmp_path / "lm.arpa", tmp_path / "run"
    save_ngram(estimate(SENTENCES, 3), lm)
    flags = "--lm", lm, "--lattices", "--format", "text,ctm,srt", "--workers", 1
    assert main([*map(str, ["transcribe", SPOKEN, "--model", saved, "-o", run, *flags])]) == 0
    results = [json.loads(line) for line in (run / "results.jsonl").read_text().splitlines()]
    assert all(each["words"] and not each["gender"] and not each["adapted"] for each in results)
    settings = json.loads((run / "summary.json").read_text())["settings"]
    assert (settings["gender"], settings["adapt"]) == ("none", False)
    assert main(["rescore", str(run), "-o", str(tmp_path / "again")]) == 0
    assert (tmp_path / "again" / "text").read_text() == (run / "text").read_text()


def test_pickled_weights_are_refused(copy):
    (copy / "model.safetensors").rename(copy / "pytorch_model.bin")
    with pytest.raises(ModelError, match="has no model.safetensors"):
        load_network(copy, "cpu")


def test_a_models_own_code_is_never_run(copy):
    (copy / "own.py").write_text(f"open({str(copy / 'ran')!r}, 'w').close()\n")
    configure(copy, model_type="own", auto_map={"AutoConfig": "own.Config"})
    with pytest.raises(ModelError, match="without the model's own code"):
        load_network(copy, "cpu")
    assert not (copy / "ran").exists()


@pytest.mark.parametrize("change", [{"model_type": "whisper"}, {"num_hidden_layers": 2}])
def test_a_model_that_is_not_trained_for_ctc_is_refused(copy, change):
    configure(copy, **change)
    with pytest.raises(ModelError, match="no trained CTC output"):
        load_network(copy, "cpu")


@pytest.mark.parametrize("name", ["model.safetensors", "config.json", "vocab.json"])
def test_damaged_files_are_reported(copy, name):
    (copy / name).write_bytes((copy / name).read_bytes()[:100])
    with pytest.raises(ModelError, match="cannot be loaded|is damaged"):
        load_network(copy, "cpu")


def test_wrong_settings_are_reported(saved, monkeypatch):
    with pytest.raises(InputError, match="--device gpu cannot be used"):
        load_network(saved, "gpu")
    monkeypatch.setenv("LVCSR_PRECISION", "int4")
    with pytest.raises(InputError, match="choose one of float32, bfloat16, int8"):
        load_network(saved, "cpu")


@pytest.mark.parametrize("feature", ["avx512_bf16", "amx_bf16", "neon"])
def test_the_processor_chooses_the_precision(monkeypatch, feature):
    from lvcsr.acoustic.ctc.precision import choose_precision

    monkeypatch.delenv("LVCSR_PRECISION", raising=False)
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {feature: True})
    assert choose_precision() == ("bfloat16" if "bf16" in feature else "float32")


def test_offline_a_cached_name_loads_and_another_says_what_to_do(saved, tmp_path, monkeypatch):
    from huggingface_hub import constants

    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    entry = tmp_path / "models--someone--tiny"
    shutil.copytree(saved, entry / "snapshots" / ("0" * 40))
    (entry / "refs").mkdir()
    (entry / "refs" / "main").write_text("0" * 40)
    assert load_network("someone/tiny", "cpu").frame_samples == 320
    with pytest.raises(ModelError, match="To work offline, run `hf download someone/other"):
        load_network("someone/other", "cpu")
