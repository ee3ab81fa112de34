import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.acoustic.ctc.acoustics import CtcAcoustics
from lvcsr.acoustic.ctc.loader import PRESETS
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import cut
from lvcsr.aligning.matching import UNMATCHED, match_words
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.utterance import Utterance
from tests.acoustic.ctc.scripted import FRAME, LETTERS, emissions, sound, written

UNSPOKEN = ["purple", "elephants", "juggle", "seventeen", "marmalade", "sandwiches", "quietly"]


@pytest.fixture(scope="module")
def aligner(reading):
    words = {word for sentence in reading.sentences for word in sentence.text.split()}
    return load_aligner("en", None, "cpu", None, words | set(UNSPOKEN))


def words_of(sentences):
    return [word for sentence in sentences for word in sentence.text.split()]


def test_a_long_recording_gets_the_times_of_its_sentences_aligned_alone(aligner, reading):
    whole = aligner.align(Utterance("all", reading.audio), words_of(reading.sentences))
    assert not list(whole.mismatches())
    alone = [
        (word.start + offset, word.end + offset)
        for sentence, offset in zip(reading.sentences, reading.starts, strict=False)
        for word in aligner.align(sentence, sentence.text.split()).words
    ]
    errors = np.abs(np.array([word[:2] for word in whole.words]) - alone)
    assert np.mean(errors < 0.05) > 0.9
    phones = np.array([phone[:2] for phone in whole.phones])
    assert np.diff(phones).sum() == pytest.approx(sum(w.end - w.start for w in whole.words))


def test_missing_added_and_changed_sentences_are_each_reported(aligner, reading):
    s = reading.sentences
    text = [*words_of(s[1:4]), *UNSPOKEN, *words_of(s[4:8]), *UNSPOKEN, *words_of(s[9:])]
    utterance = Utterance("all", reading.audio)
    aligned = aligner.align(utterance, text)
    extra, unspoken, changed = aligned.mismatches()
    assert [m.kind for m in aligned.mismatches()] == ["not-in-text", "not-spoken", "different"]
    for mismatch in unspoken, changed:  # a faint word beside a gap may go with it
        assert " ".join(mismatch.words).removesuffix(" the") == " ".join(UNSPOKEN)
    assert extra[:2] == pytest.approx(reading.starts[:2], abs=0.8)
    assert changed[:2] == pytest.approx(reading.starts[8:10], abs=0.8)
    for piece, _ in cut(utterance, aligned):
        assert piece.start >= extra.end
        assert piece.end <= changed.start or piece.start >= changed.end


def test_a_recording_is_found_in_the_middle_of_a_much_longer_text(aligner, reading):
    spoken = words_of(reading.sentences)
    padding = np.random.default_rng(0).choice(spoken, 20_000).tolist()
    aligned = aligner.align(Utterance("all", reading.audio), [*padding, *spoken, *padding])
    assert [word.label for word in aligned.words] == spoken
    assert aligned.passages[0].first == len(padding)


def test_another_text_and_silence_align_to_nothing(aligner, reading, tmp_path):
    assert not aligner.align(reading.sentences[0], UNSPOKEN).words
    for seconds in 2, 60:
        soundfile.write(tmp_path / "quiet.wav", np.zeros(16000 * seconds), 16000)
        aligned = aligner.align(Utterance("quiet", tmp_path / "quiet.wav"), UNSPOKEN)
        assert [(m.start, m.end, m.kind) for m in aligned.mismatches()] == [
            (0, seconds, "not-spoken")
        ]


def test_a_ctc_model_aligns_letters_at_the_frames_where_they_were_planted(tmp_path):
    frames = written("hello everybody the cat sat on the mat ")

    class Network:
        alphabet, frame_samples = LETTERS, FRAME

        def __call__(self, samples):
            return emissions(frames)

    soundfile.write(tmp_path / "cat.wav", sound(len(frames)), 16000)
    text, tuning = ["the", "cat", "sat", "on", "the", "mat"], PRESETS["balanced"]
    aligner = Aligner(CtcAcoustics(Network(), tuning), tuning, text, {})
    aligned = aligner.align(Utterance("cat", tmp_path / "cat.wav"), text)
    assert [word.start for word in aligned.words] == pytest.approx(
        [0.64, 0.8, 0.96, 1.12, 1.24, 1.4]
    )
    assert "".join(phone.label for phone in aligned.phones) == "".join(text)
    assert [mismatch.kind for mismatch in aligned.mismatches()] == ["not-in-text"]


few_words = st.lists(st.integers(0, 3), max_size=40)


@given(few_words, few_words)
def test_matches_pair_equal_words_in_order(heard, text):
    places = match_words(heard, text, shortest=1)
    found = places != UNMATCHED
    assert (np.diff(places[found]) > 0).all()
    assert [text[place] for place in places[found]] == np.array(heard)[found].tolist()


@given(few_words)
def test_a_text_matches_itself_entirely(text):
    assert match_words(text, text, shortest=1).tolist() == list(range(len(text)))
