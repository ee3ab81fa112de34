"""What a `Transcript` gives in Python."""

import io
import json
from dataclasses import replace

import docx
import pytest

from lvcsr import InputError, Transcript
from lvcsr.jobs.output.rendering import Renderer, Sources, as_bytes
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
    expected = Renderer(None, Sources()).content(success("talk", talk), form)
    assert as_bytes(talk.render(form, name="talk")) == expected
    assert (tmp_path / f"talk.{form.upper()}").read_bytes() == expected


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


def test_a_word_document_has_times_and_speakers(talk):
    def paragraphs(transcript):
        return docx.Document(io.BytesIO(transcript.render("docx", name="talk"))).paragraphs

    title, ann, bob = paragraphs(talk)
    assert (title.text, title.style.name) == ("talk", "Title")
    assert (ann.text, bob.text) == ("[00:00] Ann: It cost $3. Is that much?", "[00:01] Bob: Yes.")
    assert [run.style.name for run in bob.runs[:2]] == ["Time", "Speaker"]
    odd = replace(talk.words[0], word="שלום<w:p>&\x01", speaker=None)
    _, only = paragraphs(Transcript(text="", words=(odd,)))
    assert only.text == "[00:00] שלום<w:p>&\ufffd" and only.runs[-1].font.rtl


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("[A] It hurts, [B] where? [A] Here", "A: It hurts.|B: Where?|A: Here."),
        ("[A] I think [B] yeah [A] we can.", "A: I think…|B: Yeah.|A: We can."),
        ('[A] He said "no," [B] iPhones too!', 'A: He said "no".|B: iPhones too!'),
        ("A clip that was cut", "A clip that was cut"),
        ("One <9> sentence. <3> Two.", "One sentence.|Two."),
    ],
)
def test_turns_and_paragraphs_hold_whole_sentences(tokens, script, expected):
    text = Transcript(text="", written_words=tokens(script), language="en").render("txt")
    assert text.strip().split("\n\n") == expected.split("|")


def test_a_long_sentence_stays_in_one_paragraph_unless_its_punctuation_lapsed(tokens):
    for length, sizes in (200, [2, 202, 2]), (400, [2, 120, 120, 120, 42, 2]):
        words = tokens("Go on. So " + "on " * length + "now. The end.")
        paragraphs = Transcript(text="", written_words=words).render("txt").split("\n\n")
        assert [len(each.split()) for each in paragraphs] == sizes
