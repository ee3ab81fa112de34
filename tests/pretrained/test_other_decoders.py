"""--decoder and --escalate with real recognizers: a Whisper, a function, and onnx-asr."""

import json
import shutil
import sys
import threading
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import lvcsr
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.cli import main
from lvcsr.jobs.cluster import shipping
from lvcsr.jobs.run.setup import Setup
from lvcsr.plan import make_plan
from lvcsr.pretrained.external import MOST_WORDS, FunctionDecoder
from lvcsr.pretrained.interface import Speech, WritingRequest
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.request import Request

TALK = Path(__file__).parents[2] / "examples/male-1.flac"
SAID = "the company said it would hire two hundred workers by the end of next year"
WRITTEN = "The company said it would hire 200 workers by the end of next year."

pytestmark = pytest.mark.usefixtures("encoder")


@pytest.fixture(scope="module")
def tiny():
    try:
        return open_checkpoint("openai/whisper-tiny")
    except lvcsr.ModelError:
        pytest.skip("openai/whisper-tiny is not in the cache and cannot be downloaded")


def setup_of(**flags):
    return Setup(make_plan(Request.from_flags({"model": "en-base", **flags})))


def transcribe(run, *flags):
    status = main(["transcribe", str(TALK), "--language", "en", "-o", str(run), *map(str, flags)])
    return status or json.loads((run / "summary.json").read_text())


def written_by(answer):
    [text] = FunctionDecoder(lambda _: answer).write([WritingRequest(Speech(np.zeros(9)))])
    return " ".join(word.text for word in text.words), text.complete


def test_another_recognizers_notes_capitals_and_loops_are_tidied():
    assert written_by(" [BLANK_AUDIO] <|en|>Yes,\nNASA ♪ <unk> said.") == ("Yes, NASA said.", True)
    assert written_by("WHO SAID IT WAS") == ("who said it was", True)
    assert written_by("no " * 9999) == (" ".join(["no"] * MOST_WORDS), False)
    with pytest.raises(lvcsr.InputError, match="returned a tuple"):
        written_by((["segments"], "info"))


def test_a_functions_text_is_checked_against_the_sound():
    answers = [
        "The company said it would hire 200 workers by the end of next year. Thanks for watching, "
        "and please remember to like and subscribe to our channel.",
        "",
    ]
    recognizer = lvcsr.load(
        language="en", decoder=lambda samples: answers.pop(0) if answers else ""
    )
    assert recognizer.transcribe(TALK).written == WRITTEN
    assert recognizer.transcribe(TALK).text == SAID


def test_faster_whisper_as_a_function_gains_hotwords_and_times(tiny, tmp_path):
    faster_whisper = pytest.importorskip("faster_whisper")
    pytest.importorskip("transformers")
    from ctranslate2.converters import TransformersConverter

    converter = TransformersConverter(str(tiny.folder), copy_files=["tokenizer.json"])
    folder = converter.convert(str(tmp_path / "converted"), quantization="int8")
    model, texts = faster_whisper.WhisperModel(folder, compute_type="int8", cpu_threads=1), []

    def write(samples):
        segments, _ = model.transcribe(samples, language="en", beam_size=1)
        texts.append("".join(segment.text for segment in segments))
        return texts[-1]

    result = lvcsr.load(language="en", decoder=write, hotwords=["NeXT Year"]).transcribe(TALK)
    assert "next year" in texts[0] and result.written == WRITTEN.replace("next year", "NeXT Year")
    own = lvcsr.load(language="en", passes=2).transcribe(TALK)
    assert [w.start for w in result.words] == pytest.approx([w.start for w in own.words], abs=0.05)


def export_for_onnx_asr(checkpoint, folder):
    """Write a Whisper in the layout that optimum exports, without the decoder's cache."""
    torch = pytest.importorskip("torch")
    transformers = pytest.importorskip("transformers")
    whisper = transformers.WhisperForConditionalGeneration.from_pretrained(
        checkpoint.folder, attn_implementation="eager"
    ).eval()

    class Encoder(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.encoder = whisper.model.encoder

        def forward(self, features):
            return self.encoder(features).last_hidden_state

    class Decoder(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.decoder, self.output = whisper.model.decoder, whisper.proj_out

        def forward(self, tokens, encoded):
            count = tokens.shape[1]
            hidden = self.decoder.embed_tokens(tokens) + self.decoder.embed_positions.weight[:count]
            mask = torch.full((count, count), -1e9).triu(1)[None, None]
            for layer in self.decoder.layers:
                hidden = layer(hidden, mask, encoded, use_cache=False)
            return self.output(self.decoder.layer_norm(hidden[:, -1:]))

    (folder / "onnx").mkdir(parents=True)
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            Encoder(),
            (torch.zeros(1, 80, 3000),),
            folder / "onnx/encoder_model.onnx",
            input_names=["input_features"],
            output_names=["last_hidden_state"],
            dynamo=False,
        )
        torch.onnx.export(
            Decoder(),
            (torch.zeros(1, 4, dtype=torch.long), torch.zeros(1, 1500, whisper.config.d_model)),
            folder / "onnx/decoder_model_merged.onnx",
            input_names=["input_ids", "encoder_hidden_states"],
            output_names=["logits"],
            dynamic_axes={"input_ids": {1: "tokens"}},
            dynamo=False,
        )
    shutil.copy(checkpoint.folder / "config.json", folder)
    (folder / "vocab.json").write_text(json.dumps(checkpoint.tokenizer().get_vocab()))
    (folder / "added_tokens.json").write_text("{}")


def test_a_whisper_exported_for_onnx_asr(tiny, tmp_path, capsys):
    pytest.importorskip("onnx_asr")
    export_for_onnx_asr(tiny, tmp_path / "exported")
    source = f"onnx-asr:{tmp_path / 'exported'}"
    assert transcribe(tmp_path / "run", "--decoder", source)["settings"]["decoder"] == source
    assert (tmp_path / "run/txt/male-1.txt").read_text().strip() == WRITTEN
    setup = setup_of(decoder=source)
    assert "onnx/encoder_model.onnx" in setup.bundles["decoder"].names
    assert setup.on_this_machine().plan.decoder == source

    assert transcribe(tmp_path / "other", "--decoder", "onnx-asr:nothing") == 2
    assert "onnx-asr cannot load nothing" in capsys.readouterr().err


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx_asr", None)
    with pytest.raises(lvcsr.ModelError, match=r"\[onnx-asr\]"):
        setup_of(decoder="onnx-asr:nemo-parakeet-tdt-0.6b-v3")


def test_a_run_records_its_decoder_and_goes_on_with_no_other(tiny, tmp_path, capsys):
    settings = transcribe(tmp_path, "--model", "tiny", "--initial_prompt", "News.")["settings"]
    assert (settings["model"], settings["decoder"]) == ("en-base", "openai/whisper-tiny")
    assert (settings["decoder_sha256"], settings["prompt"]) == (tiny.digest, "News.")
    assert (tmp_path / "txt/male-1.txt").read_text().strip() == WRITTEN
    assert transcribe(tmp_path, "--model", tiny.folder, "--prompt", "News.")["reused_seconds"]
    assert transcribe(tmp_path, "--prompt", "News.") == 2
    assert "decoder" in capsys.readouterr().err.splitlines()[-1]


def test_the_threshold_moves_the_share_that_is_escalated(tiny, tmp_path):
    flags = "--escalate", "tiny", "--escalate-threshold"
    assert transcribe(tmp_path / "all", *flags, 0)["escalation"]["share"] > 0.5
    assert transcribe(tmp_path / "none", *flags, 100)["escalation"]["share"] == 0


def test_a_worker_gets_the_checkpoint_and_memory_for_it(tiny, tmp_path, monkeypatch):
    class Worker:
        """Runs what a client sends, on a machine that has none of the client's files."""

        def run(self, function, *arguments, workers):
            return {"worker": function(*arguments) if arguments else None}

    copy = shutil.copytree(tiny.folder, tmp_path / "mine", ignore=shutil.ignore_patterns("*.bin"))
    setup = setup_of(escalate=copy)
    extra, bundle = setup.extra_worker_bytes(), setup.bundles["escalate"]
    assert 1 < extra / (tiny.folder / "model.safetensors").stat().st_size * 4 < 3
    assert setup_of().extra_worker_bytes() == 0
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "cache"))
    shipping.send(Worker(), "worker", bundle)
    shutil.rmtree(copy)
    assert open_checkpoint(setup.on_this_machine().plan.escalate).digest == tiny.digest


def test_two_functions_of_one_name_do_not_share_a_workers_recognizer():
    first, second = (setup_of(decoder=lambda _, text=text: text) for text in ("Yes.", "No."))
    assert first.identity() == second.identity() and first.worker_key() != second.worker_key()


def test_a_corpus_is_written_by_a_function_on_a_cluster_if_it_can_be_sent(tmp_path):
    from distributed import Client

    lock, said = threading.Lock(), WRITTEN.replace("200", "two hundred")
    settings = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(**settings, **loopback) as client:
        run = partial(transcribe_corpus, TALK, tmp_path, client=client, model="en-base")
        with pytest.raises(lvcsr.InputError, match="loads its model when it is first called"):
            run(decoder=lambda _: lock.locked())
        assert run(decoder=lambda _: said).failed == 0
    assert json.loads((tmp_path / "results.jsonl").read_text())["written"] == said
