from pathlib import Path

import numpy as np
import pytest

from lvcsr.audio import read_audio
from lvcsr.pretrained.interface import ScoringRequest, Speech, WritingRequest
from lvcsr.pretrained.whisper.beam import Beam, search
from lvcsr.pretrained.whisper.encoder import Encoder
from lvcsr.pretrained.whisper.network import Context, DecoderNetwork, Feed
from lvcsr.pretrained.whisper.tail import Tail
from lvcsr.pretrained.whisper.vocabulary import Vocabulary

# Quicker and higher than it was spoken, so that the decoder is in doubt.
SPEECH = read_audio(Path(__file__).parents[3] / "examples/male-2.flac")[::2].copy()
SAID = "he left the house early in the morning and took the first train to the coast"


@pytest.fixture(scope="module")
def decoder(encoder):
    return Encoder(encoder, tail=True).own_decoder("en")


def parts(checkpoint, samples):
    frozen, vocabulary = Encoder(checkpoint, tail=True), Vocabulary(checkpoint, "en")
    network = DecoderNetwork(frozen, vocabulary)
    return vocabulary, network, Tail(frozen, network).memory(frozen(samples)[-1])


def in_one_step(vocabulary, network, memory, tokens, first):
    [logprobs] = network.step([Feed(Context(memory, len(tokens)), 0, tokens[:-1])])
    return logprobs[np.arange(first - 1, len(logprobs)), vocabulary.column[tokens[first:]]].tolist()


def words_of(text):
    return [word.text for word in text.words]


def test_each_text_of_the_beam_has_the_probability_that_the_decoder_gives_it_alone(
    encoder, decoder
):
    request = WritingRequest(Speech(SPEECH), max_tokens=24, beam=4)
    best, greedy = decoder.write([request, WritingRequest(Speech(SPEECH), max_tokens=24)])
    texts = [best, *best.alternatives]
    assert len({tuple(words_of(text)) for text in texts}) == len(texts) > 1
    vocabulary, network, memory = parts(encoder, SPEECH)
    for text in texts:
        tokens = [*vocabulary.prompt, *vocabulary.encode_words(words_of(text))]
        alone = sum(in_one_step(vocabulary, network, memory, tokens, len(vocabulary.prompt)))
        assert alone == pytest.approx(sum(w.logprob for w in text.words), abs=0.7)
    rest = range(1, len(best.words))
    again, as_written = decoder.score(
        [ScoringRequest(best, rest, words_of(best)[1:]), ScoringRequest(best, rest)]
    )
    assert again == pytest.approx(as_written, abs=0.01)
    assert sum(w.logprob for w in best.words) >= sum(w.logprob for w in greedy.words) - 1


def test_a_search_does_not_depend_on_its_company_and_stops_at_its_bound(decoder):
    short = WritingRequest(Speech(SPEECH), max_tokens=4, beam=4)
    [alone], (_, beside) = (
        decoder.write([short]),
        decoder.write([WritingRequest(Speech(SPEECH[:9000]), max_tokens=9, beam=3), short]),
    )
    assert alone.words == beside.words and not alone.complete and len(alone.words) <= 4


def test_texts_that_fork_and_meet_keep_the_probabilities_of_one_plain_step(encoder):
    random = np.random.default_rng(0)
    for width in 2, 3, 5:
        samples = SPEECH + np.float32(0.01) * random.standard_normal(len(SPEECH), np.float32)
        vocabulary, network, memory = parts(encoder, samples)
        request = WritingRequest(Speech(samples), SAID.split(), "It was. " * width, beam=width)
        search(network, [beam := Beam(memory, request, vocabulary, network.longest)])
        expected = in_one_step(vocabulary, network, memory, beam.tokens, beam.first)
        assert beam.logprobs[beam.first :] == expected and beam.alternatives()


class Scripted:
    """A network that would rather end after "he left" than pay for each further word."""

    def __init__(self, vocabulary):
        self.vocabulary, self.text = vocabulary, vocabulary.encode(" " + SAID)

    def prefill(self, feeds):
        pass

    def step(self, feeds):
        return [np.array([self.row(f.start + at) for at in range(len(f.tokens))]) for f in feeds]

    def row(self, place):
        written, column = place + 1 - len(self.vocabulary.prompt), self.vocabulary.column
        logprobs = np.full(len(self.vocabulary.outputs), -20.0)
        logprobs[column[self.vocabulary.end]] = {2: -2.0, len(self.text): 0.0}.get(written, -20)
        logprobs[column[list(self.text[written : written + 1])]] = -0.5
        return logprobs


def test_a_text_does_not_end_while_the_draft_has_many_words_left(encoder):
    vocabulary, texts = Vocabulary(encoder, "en"), []
    for draft in SAID.split(), SAID.split()[:2], ():
        request = WritingRequest(Speech(SPEECH), draft, max_tokens=30, beam=3)
        search(Scripted(vocabulary), [beam := Beam([], request, vocabulary, 99)])
        texts.append(vocabulary.decode(beam.tokens).strip())
    assert texts[0] == SAID and texts[2] == "he left" and len(texts[1]) < len(SAID)
