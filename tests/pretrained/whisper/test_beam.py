from pathlib import Path

import pytest

from lvcsr.audio import read_audio
from lvcsr.pretrained.interface import ScoringRequest, Speech, WritingRequest
from lvcsr.pretrained.whisper.encoder import Encoder

# Quicker and higher than it was spoken, so that the decoder is in doubt.
SPEECH = read_audio(Path(__file__).parents[3] / "examples/male-2.flac")[::2].copy()


@pytest.fixture(scope="module")
def decoder(encoder):
    return Encoder(encoder, tail=True).own_decoder("en")


def words_of(text):
    return [word.text for word in text.words]


def test_each_text_of_the_beam_has_the_probability_that_the_decoder_gives_it_alone(decoder):
    request = WritingRequest(Speech(SPEECH), max_tokens=24, beam=4)
    best, greedy = decoder.write([request, WritingRequest(Speech(SPEECH), max_tokens=24)])
    texts = [best, *best.alternatives]
    assert len({tuple(words_of(text)) for text in texts}) == len(texts) > 1
    for text in texts:
        own = words_of(text)
        alone = WritingRequest(Speech(SPEECH), max_tokens=30, prefix=" ".join(own))
        [forced] = decoder.write([alone])
        whole, none = range(len(own)), range(len(own), len(own))
        scores = decoder.score([ScoringRequest(forced, whole, own), ScoringRequest(forced, none)])
        assert scores[0] - scores[1] == pytest.approx(sum(w.logprob for w in text.words), abs=0.7)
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
