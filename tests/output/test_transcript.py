"""What a `Transcript` gives in Python."""

import json
from dataclasses import replace

import pytest

from lvcsr import InputError, Transcript
from lvcsr.jobs.output.rendering import Renderer, Sources
from lvcsr.jobs.output.results import success
from lvcsr.output.formats import FORMATS, parse_formats


@pytest.fixture
def talk(tokens):
    written = tokens("[Ann] It cost $3. Is that much? [Bob] Yes.")
    spoken = tokens("[Ann] it cost three is that much [Bob] yes")
    return Transcript(
        text=" ".join(word.word for word in spoken),
        words=tuple(replace(word, confidence=2 / 3) for word in spoken),
        written=" ".join(word.word for word in written),
        written_words=written,
        language="en",
    )


def test_segments_are_sentences(talk):
    assert [(each.start, each.end, each.speaker, each.text) for each in talk.segments] == [
        (0, 0.9, "Ann", "It cost $3."),
        (0.9, 1.8, "Ann", "Is that much?"),
        (1.8, 2.1, "Bob", "Yes."),
    ]
    assert sum((each.words for each in talk.segments), ()) == talk.written_words
    assert Transcript(text="").segments == ()


@pytest.mark.parametrize("form", FORMATS)
def test_python_saves_what_the_command_writes(talk, form, tmp_path):
    talk.save(tmp_path / f"talk.{form.upper()}")
    expected = Renderer(None, Sources()).utterance(success("talk", talk), form)
    assert talk.render(form, name="talk") == expected
    assert (tmp_path / f"talk.{form.upper()}").read_text("utf-8") == expected


def test_what_is_not_known_is_left_out(talk):
    assert talk.to_dict() == json.loads(talk.render("json"))
    assert "confidence" not in talk.render("json") + talk.render("html").partition("<script")[0]
    sure = tuple(replace(word, speaker_confidence=0.75) for word in talk.written_words)
    talk = replace(talk, written_words=sure, language_probability=0.5)
    assert talk.to_dict()["language_probability"] == 0.5
    assert {each["speaker_confidence"] for each in talk.to_dict()["segments"]} == {0.75}
    assert 'data-speaker-confidence="0.75"' in talk.render("html")
    assert success("a", talk).written_words() == list(sure)


def test_a_ctm_has_each_word_s_channel(tokens):
    words = [replace(w, channel=n) for w, n in zip(tokens("a b c"), (2, 1, 2), strict=True)]
    lines = Transcript(text="a b c", words=tuple(words)).render("ctm").splitlines()
    assert [line.split()[1::3] for line in lines] == [["1", "b"], ["2", "a"], ["2", "c"]]


def test_formats_by_name(talk, tmp_path):
    assert parse_formats("SRT, txt") == ["srt", "txt"] and parse_formats("all") == list(FORMATS)
    with pytest.raises(InputError, match="no format 'pdf'"):
        talk.render("pdf")
    with pytest.raises(InputError, match="cannot tell a format"):
        talk.save(tmp_path / "talk.pdf")
    talk.save(tmp_path / "talk.sub", "srt")
    assert (tmp_path / "talk.sub").read_text() == talk.render("srt")
