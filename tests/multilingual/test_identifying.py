"""Pooling the evidence, with a decoder whose answers are known."""

import numpy as np
import pytest

from lvcsr.multilingual.identifying import identify
from lvcsr.multilingual.stretches import phrases

RATE = 16000


def speech(seconds):
    """Noise with a pause around every third second."""
    samples = np.random.default_rng(0).normal(size=seconds * RATE).astype(np.float32)
    return samples * (abs((np.arange(len(samples)) / RATE + 1.5) % 3 - 1.5) > 0.2)


def found(utterances, consecutive=True, sureness=0.99):
    """Each utterance is the language of each of its seconds. Returns (language, start, end)s."""
    asked = []

    def ask(parts):
        asked.extend(parts)
        for number, first, stop in parts:
            own = np.repeat(utterances[number], 10)[10 * first // RATE : 10 * stop // RATE]
            shares = {code: np.mean(own == code) for code in ("en", "de", "hr", "sr")}
            yield {code: np.log(sureness * x + (1 - sureness) / 4) for code, x in shares.items()}

    group = {number: speech(len(own)) for number, own in enumerate(utterances)}
    heard = identify(group, lambda parts: list(ask(parts)), consecutive)
    seconds = {each.language: round(sum(part.seconds for part in each.parts)) for each in heard}
    return seconds, heard, sum(part.seconds for part in asked)


def test_one_language_is_settled_by_a_third_of_the_speech():
    seconds, [heard], read = found([["de"] * 27] * 3)
    assert seconds == {"de": 81} and read == pytest.approx(27)
    assert heard.probabilities["de"] > 0.999


def test_a_passage_across_two_utterances_is_cut_out_at_its_pauses():
    seconds, heard, _ = found([["en"] * 27, ["en"] * 18 + ["de"] * 9, ["de"] * 6 + ["en"] * 21])
    assert seconds == {"en": 66, "de": 15}
    first, *_, last = heard[1].parts
    assert (first.utterance, last.utterance) == (1, 2)
    assert (first.first / RATE, last.stop / RATE) == pytest.approx((18, 6), abs=0.25)


@pytest.mark.parametrize(
    ("utterances", "sureness", "language"),
    [
        ([["en"] * 12 + ["de"] * 3 + ["en"] * 12], 0.99, "en"),  # too short
        ([["en"] * 27, ["de"] * 9, ["en"] * 27], 0.6, "en"),  # not sure
        ([["hr"] * 27, ["sr"] * 9, ["hr"] * 27], 0.99, "hr"),  # not told apart
    ],
)
def test_weak_evidence_does_not_divide_a_recording(utterances, sureness, language):
    assert list(found(utterances, sureness=sureness)[0]) == [language]


def test_a_speaker_may_say_one_sentence_in_another_language():
    assert found([["en"] * 6, ["de"] * 3, ["en"] * 6], consecutive=False)[0] == {"en": 12, "de": 3}


@pytest.mark.parametrize("length", [1, 400, 160_321, 200_000, 575_999])
def test_phrases_make_up_the_whole_utterance(length):
    edges = np.array(phrases(speech(36)[:length])).ravel()
    assert (edges[0], edges[-1]) == (0, length) and (edges[1:-1:2] == edges[2::2]).all()
