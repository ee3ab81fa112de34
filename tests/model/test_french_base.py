import pytest

import lvcsr
from lvcsr import Options, Recognizer
from lvcsr.jobs.corpus import read_corpus
from lvcsr.scoring import score


@pytest.fixture(scope="module")
def heard(corpora, encoder):
    recognizer = Recognizer.load("fr-base", options=Options(passes=3))
    corpus = read_corpus(corpora / "french/dev.tsv")
    starts = (
        "Or il faut",
        "Était-il",
        "Sachez",
        "La parole est à Monsieur Dominique",
        "Pour survivre",
    )
    texts = {each.audio: each.text for each in corpus if each.text.startswith(starts)}
    return {text: recognizer.transcribe(audio) for audio, text in texts.items()}


def test_clear_french_is_recognized(heard):
    report = score({text: text for text in heard}, heard, normalize="spoken", language="fr")
    assert len(heard) == 5 and report.wer < 12


def test_the_written_text_has_elisions_and_digits(heard):
    written = " ".join(each.written for each in heard.values())
    assert "d'autonomie" in written and "338" in written
    assert any("d' autonomie" in each.text for each in heard.values())


def test_a_question_mark_gets_its_french_space(encoder, corpora):
    """Whether Whisper hears this question turns on rounding, so the text is given."""
    corpus = read_corpus(corpora / "french/dev.tsv")
    [question] = (each for each in corpus if each.text.startswith("Était-il"))
    recognizer = lvcsr.load("fr-base", decoder=lambda samples: question.text)
    assert recognizer.transcribe(question.audio).written.endswith("\u202f?")
