"""The text as an editor reads it: marks, capitals, borders, hotwords and other decoders."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvcsr import Options, Recognizer
from lvcsr.audio import read_audio
from lvcsr.jobs.corpus import read_corpus
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import open_model
from lvcsr.passes import Tally
from lvcsr.pretrained.interface import WrittenText, WrittenWord
from lvcsr.pretrained.whisper import opening
from lvcsr.pretrained.whisper.guessing import Guesser, Progress
from lvcsr.pretrained.whisper.vocabulary import Vocabulary
from lvcsr.writing.arbitration import is_weighed
from lvcsr.writing.third_pass import ThirdPass
from lvcsr.writing.tokens import split_tokens

EXAMPLES = Path(__file__).parents[2] / "examples"
CORPUS = {each.id: each for each in read_corpus(EXAMPLES / "examples.tsv")}
HIRE = "The company said it would hire 200 workers by the end of next year."
TRAIN = "He left the house early in the morning and took the first train to the coast."
MEETING = "We have not yet decided where the next meeting will be held."


def speech(*names):
    return np.concatenate([read_audio(CORPUS[name].audio) for name in names])


class ScriptedDecoder:
    """Gives its texts one after the other, and then the last one again."""

    longest_seconds, parameters = 30.0, None

    def __init__(self, *texts):
        self.texts, self.requests = list(texts), []

    def batch_size(self, requests):
        return 1

    def write(self, requests):
        self.requests += requests
        text = self.texts.pop(0) if len(self.texts) > 1 else self.texts[0]
        return [WrittenText(list(map(WrittenWord, text.split())))]


@pytest.fixture(scope="module")
def passes(encoder):
    return Recognizer.load("en-base", options=Options(passes=3))._passes


def with_third_pass(passes, spellings=(), **keywords):
    third_pass = ThirdPass(passes.acoustics, passes.language_model, dict(spellings), **keywords)
    return replace(passes, third_pass=third_pass)


def joined(passes, samples, *texts, **keywords):
    [result] = with_third_pass(passes, decoder=ScriptedDecoder(*texts), **keywords).transcribe(
        [samples]
    )
    return result


def test_a_skipped_sentence_is_decoded_again_and_not_left_in_bare_words(passes):
    decoder = ScriptedDecoder(f"{HIRE} {MEETING}", TRAIN)
    samples = speech("male-1", "male-2", "male-4")
    [result] = with_third_pass(passes, decoder=decoder).transcribe([samples])
    assert result.written == f"{HIRE} {TRAIN} {MEETING}"
    assert len(decoder.requests[1].speech.samples) < len(samples) / 2
    assert decoder.requests[1].previous.endswith("next year.")


def test_pass_twos_words_stand_where_the_decoder_fails_twice(passes):
    result = joined(passes, speech("male-1", "male-2"), HIRE, "")
    assert result.text == f"{CORPUS['male-1'].text} {CORPUS['male-2'].text}"
    assert result.written.startswith(HIRE.rstrip(".")) and result.written.endswith("coast.")


def test_a_negation_that_the_decoder_lost_comes_back(passes):
    assert joined(passes, speech("male-4"), MEETING.replace("not yet ", "")).written == MEETING


def test_a_domain_that_was_not_said_is_not_written(passes):
    assert joined(passes, speech("male-2"), TRAIN[:-1] + ".com.").written == TRAIN


def test_a_quotation_mark_with_no_partner_goes_and_a_pair_stays(passes):
    assert joined(passes, speech("male-2"), f"'{TRAIN[:-1]}").written == TRAIN
    assert joined(passes, speech("male-2"), f'"{TRAIN}"').written == f'"{TRAIN}"'


def test_every_sentence_starts_with_a_capital(passes):
    text = f"{HIRE} {TRAIN}"
    assert joined(passes, speech("male-1", "male-2"), text.lower()).written == text


def test_lapsed_punctuation_comes_back(passes):
    names = "male-1", "male-2", "male-4", "male-6"
    right = f"{HIRE} {TRAIN} {MEETING} {CORPUS['male-6'].text.capitalize()}."
    assert joined(passes, speech(*names), right.lower().replace(".", ""), right).written == right


def test_a_full_stop_comes_back_before_a_capital_after_a_pause(passes):
    samples = speech("male-1", "male-2")
    assert joined(passes, samples, f"{HIRE[:-1]} {TRAIN}").written == f"{HIRE} {TRAIN}"
    titled = f"{HIRE} {TRAIN}".replace("the house", "The house")
    assert joined(passes, samples, titled).written == titled


def test_a_cut_inside_a_sentence_adds_no_full_stop(passes):
    samples = speech("male-5")
    [whole] = passes.transcribe([samples])
    cut = round(16000 * next(word.end for word in whole.words if word.word == "story"))
    halves = passes.transcribe([samples[:cut], samples[cut:]], consecutive=True)
    assert " ".join(each.written for each in halves) == whole.written


def test_a_quiet_sentence_between_loud_ones_is_written(passes):
    samples = np.concatenate([speech("male-1"), speech("female-4") / 30, speech("male-2")])
    [result] = passes.transcribe([samples])
    assert CORPUS["female-4"].text in result.text


def test_the_decoder_hears_speech_in_which_pass_two_found_no_word(passes):
    [searched] = passes.search([speech("male-1", "male-2")], Tally())
    draft = passes.draft(searched)
    draft = replace(draft, words=draft.words[: len(CORPUS["male-1"].text.split())])
    third_pass, counts = passes.third_pass, Tally()
    windows = third_pass.windows([draft])
    [outcome] = third_pass.outcomes(windows, False)
    outcome = outcome._replace(text=outcome.text[: len(HIRE.split())])
    [result] = third_pass.finished([searched.transcript], windows, [outcome], False, counts)
    assert result.written.startswith(f"{HIRE} He left the house")
    assert result.written.endswith("the first train to the coast.")


def test_hotwords_that_are_also_ordinary_words_change_none(passes):
    terms = {("us",): "US", ("will",): "Will", ("it",): "IT"}
    samples = speech("male-1", "male-4", "male-5")
    [plain], [listed] = (
        each.transcribe([samples]) for each in (passes, with_third_pass(passes, terms))
    )
    assert listed.written == plain.written and " told us " in plain.written


def test_the_prompt_reaches_the_decoder_and_teaches_it_a_spelling(passes):
    samples = speech("male-1")
    prompt = "Two hundred people came, and then three hundred more. Fifty-five of them stayed."
    [plain] = passes.transcribe([samples])
    [prompted] = with_third_pass(passes, prompt=prompt).transcribe([samples])
    assert (plain.written, prompted.written) == (HIRE, HIRE.replace("200", "two hundred"))


@pytest.mark.parametrize(("threshold", "share"), [(1e9, 0), (0, 1)])
def test_the_threshold_decides_what_the_larger_decoder_writes(passes, threshold, share):
    larger = ScriptedDecoder(TRAIN.replace("coast", "Coast"))
    both = with_third_pass(passes, larger_decoder=larger, escalate_threshold=threshold)
    [result] = both.transcribe([speech("male-2")])
    counts = result.statistics
    assert ("Coast" in result.written, len(larger.requests)) == (bool(share), share)
    assert round(counts["escalation.seconds"] / counts["escalation.offered_seconds"]) == share


def test_only_the_doubtful_sentence_is_escalated(passes):
    noisy = speech("male-2")
    noisy += np.random.default_rng(0).normal(0, 3 * noisy.std(), len(noisy)).astype(np.float32)
    larger, samples = (
        ScriptedDecoder(TRAIN),
        np.concatenate([speech("male-1"), noisy, speech("male-4")]),
    )
    [result] = with_third_pass(passes, larger_decoder=larger).transcribe([samples])
    assert result.written == f"{HIRE} {TRAIN} {MEETING}"
    assert len(larger.requests[0].speech.samples) < len(samples) / 2


def test_a_checkpoint_that_needs_padding_gets_it(encoder, monkeypatch, caplog):
    folder = open_model("en-base")
    assert not opening.open_decoder(encoder, "en", folder=folder).padded
    monkeypatch.setattr(opening, "MOST_DIFFERENCE", -1)
    with caplog.at_level(logging.WARNING):
        decoder = opening.open_decoder(encoder, "en", folder=folder)
    assert decoder.padded and "padded to 30 s" in caplog.text
    [text] = decoder.write(
        [opening.WritingRequest(opening.Speech(speech("male-2")), max_tokens=30)]
    )
    assert " ".join(word.text for word in text.words) == TRAIN


def test_a_clip_that_is_one_sample_over_half_a_minute_is_decoded_in_order(passes):
    samples = speech(*CORPUS)[: 30 * 16000 + 1]
    exact, over = (passes.transcribe([each])[0] for each in (samples[:-1], samples))
    assert over.statistics["pass3.seconds_decoded_again"] < 3
    assert over.written.split()[:50] == exact.written.split()[:50]


def test_a_long_number_before_a_word_stays_a_token_with_its_own_readings():
    tokens = split_tokens(
        list(map(WrittenWord, ["dial", "555123456", "to", "confirm"])), orthography("en")
    )
    assert [token.text for token in tokens] == ["dial", "555123456", "to", "confirm"]


def test_a_text_that_ends_in_digits_is_not_taken_to_have_ended_early(encoder):
    vocabulary = Vocabulary(encoder, "en")
    guesser = Guesser(
        ["call", "me", "on", "five", "five", "five", "one", "two", "one", "two"], vocabulary
    )
    left = [
        guesser.words_left(guesser.follow(vocabulary.encode(text), Progress()))
        for text in (" Call me.", " Call me on 5551212.")
    ]
    assert left == [7, 0]


@pytest.mark.parametrize(("gain", "may_be_left_out"), [(1, False), (0.03, True)])
def test_only_faint_words_that_pass_two_doubts_may_be_left_out(passes, gain, may_be_left_out):
    samples = np.concatenate([speech("male-1"), speech("male-2") * gain])
    [searched] = passes.search([samples], Tally())
    draft, count = passes.draft(searched), len(CORPUS["male-1"].text.split())
    unsure = [replace(word, confidence=0.55) for word in draft.words[count:]]
    draft = replace(draft, words=[*draft.words[:count], *unsure])
    third_pass = with_third_pass(passes, decoder=ScriptedDecoder(HIRE, TRAIN)).third_pass
    [outcome] = third_pass.outcomes([[draft]], False)
    assert is_weighed(outcome.comparison.disputes[-1]) == may_be_left_out
    assert max(each.end - each.start for each in outcome.text) < 1.2
    [result] = third_pass.finished([searched.transcript], [[draft]], [outcome], False, Tally())
    assert result.written == f"{HIRE} {TRAIN}"  # where the decoder hears them on its second try
