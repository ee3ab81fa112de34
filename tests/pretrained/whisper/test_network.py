import re
from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.model.folder import open_model
from lvcsr.pretrained.interface import Speech, WritingRequest
from lvcsr.pretrained.whisper.beam import Beam, search
from lvcsr.pretrained.whisper.encoder import MAX_FRAMES, Encoder
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed
from lvcsr.pretrained.whisper.tail import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary, knows_language

EXAMPLES = Path(__file__).parents[3] / "examples"
SPEECH = read_audio(EXAMPLES / "male-2.flac")
SAID = "he left the house early in the morning and took the first train to the coast"
OTHERS = [each.text for each in read_corpus(EXAMPLES / "examples.tsv") if each.text != SAID]
LONG_TEXT = " ".join(f"{each.capitalize()}." for each in OTHERS * 4)  # more than the decoder holds


@pytest.fixture(scope="module")
def parts(encoder):
    vocabulary, frozen = Vocabulary(encoder, "en", open_model("en-base")), Encoder(encoder)
    network = DecoderNetwork(frozen, vocabulary)
    return frozen, vocabulary, network, Tail(frozen, network).memory(frozen(SPEECH)[-1])


def test_the_decoder_is_whispers(encoder, parts):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    frozen, vocabulary, network, _ = parts
    encoded = frozen.padded(SPEECH, MAX_FRAMES)[-1]
    tokens = [*vocabulary.prompt, *vocabulary.encode(" " + SAID.capitalize())]
    model = transformers.WhisperForConditionalGeneration.from_pretrained(encoder.folder)
    with torch.no_grad():
        memory = model.model.encoder.layer_norm(torch.tensor(encoded)[None])
        logits = model(encoder_outputs=(memory,), decoder_input_ids=torch.tensor([tokens])).logits
    expected = logits[0, 3:, vocabulary.outputs].softmax(1).numpy()
    context = Context(Tail(frozen, network).memory(encoded), 40)
    [logprobs] = network.step([Feed(context, 0, tokens)])
    assert np.array_equal(logprobs[3:].argmax(axis=1), expected.argmax(axis=1))
    assert np.abs(np.exp(logprobs[3:]) - expected).sum(axis=1).mean() < 0.1


def test_a_text_scores_the_same_at_once_in_steps_and_beside_others(parts):
    _, vocabulary, network, memory = parts
    tokens = [*vocabulary.prompt, *vocabulary.encode(" He left the house early")]
    [at_once] = network.step([Feed(Context(memory, 20), 0, tokens)])
    context, stepped = Context(memory, 20), []
    for place, token in enumerate(tokens):
        aside = Feed(context, place, [100, 200], update_cache=False)
        other = Feed(Context(memory, 20), 0, [300] * 5)
        stepped.append(network.step([Feed(context, place, [token]), aside, other])[0][0])
    assert np.array_equal(stepped, at_once)


@pytest.mark.parametrize("width", [1, 3])
def test_a_draft_saves_steps_and_changes_no_word(parts, monkeypatch, width):
    _, vocabulary, network, memory = parts
    steps, step, texts = [], network.step, []
    monkeypatch.setattr(network, "step", lambda feeds: steps.append(0) or step(feeds))
    for draft in SAID.split(), ["purple"] * 15:
        steps.clear()
        request = WritingRequest(Speech(SPEECH), draft, beam=width)
        search(network, [beam := Beam(memory, request, vocabulary, network.longest)])
        texts.append((vocabulary.decode(beam.tokens), len(steps)))
    assert texts[0][0] == texts[1][0] == f" {SAID.capitalize()}."
    assert texts[0][1] <= (5 if width == 1 else 10) and texts[1][1] >= 16


@pytest.mark.parametrize("previous", ["Tom woke up.", LONG_TEXT])
def test_the_text_before_is_read_as_in_one_step_and_not_written(parts, previous):
    _, vocabulary, network, memory = parts
    request = WritingRequest(Speech(SPEECH), SAID.split(), previous, beam=3)
    search(network, [beam := Beam(memory, request, vocabulary, network.longest)])
    tokens, first = beam.tokens, beam.first
    assert previous.strip().endswith(vocabulary.decode(tokens[:first]).strip()) and first > 8
    assert re.findall(r"\w+", vocabulary.decode(tokens[first:]).lower()) == SAID.split()
    [at_once] = network.step([Feed(Context(memory, len(tokens)), 0, tokens[:-1])])
    expected = at_once[np.arange(first - 1, len(tokens) - 1), vocabulary.column[tokens[first:]]]
    assert beam.logprobs[first:] == expected.tolist()


def test_the_decoder_cannot_write_notes_or_other_scripts(encoder, parts):
    vocabulary = parts[1]
    for text, writable in (
        (" $3.5, Dr. Smith's!", True),
        (' "HTML" iPhone a@b.org C#', True),
        (" [", False),
        (" ♪", False),
        (" это", False),
    ):
        assert (vocabulary.column[list(vocabulary.encode(text))] >= 0).all() == writable
    assert knows_language(encoder, "de") and not knows_language(encoder, "mdw")


def test_repeated_frames_are_one_key_that_counts_for_them_all(encoder):
    frozen = Encoder(encoder)
    network = DecoderNetwork(frozen, Vocabulary(encoder, "en"))
    encoded = frozen(SPEECH)[-1]
    encoded = encoded.repeat(np.where(np.arange(len(encoded)) % 50 < 10, 12, 1), axis=0)
    apart = encoded + np.float32(1e-5) * (np.arange(len(encoded), dtype="f4") % 2)[:, None]
    merged, whole = (Tail(frozen, network).memory(each)[0] for each in (encoded, apart))
    assert merged.panels.size < whole.panels.size / 2
    found = np.random.default_rng(0).normal(0, 0.1, (8, frozen.width)).astype(np.float32)
    whole.attend_in_place(expected := found.copy())
    merged.attend_in_place(found)
    assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected)
