"""Subtitles of written text, and of several speakers."""

from dataclasses import replace
from itertools import pairwise

import pysubs2
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.output.cues import make_cues
from lvcsr.output.document import Document
from lvcsr.output.formats import FORMATS
from lvcsr.transcript import Word


def render(form, words, is_written=False, **facts):
    document = Document(name="a", words=words, written_words=words if is_written else (), **facts)
    return FORMATS[form].render(document)


def texts(words):
    return [cue.text for cue in make_cues(words, is_written=True)]


def test_cues_end_at_sentences_and_clauses(tokens):
    script = (
        "Dr. Lee met J. Smith at 5 p.m. on Monday. No. It was later. When the council had voted "
        "on the plan for the new bridge, the mayor said that it would cost $3.5_million."
    )
    assert texts(tokens(script)) == [
        "Dr. Lee met J. Smith at 5 p.m. on Monday.",
        "No. It was later.",
        "When the council had voted\non the plan for the new bridge,",
        "the mayor said\nthat it would cost $3.5 million.",
    ]


def test_a_line_breaks_inside_no_token(tokens):
    assert "$3.5 million" in texts(tokens("Engineers estimated $3.5_million yesterday evening."))[0]
    french = "«\u00a0Viendras-tu demain matin\u202f?\u00a0» Personne ne le sait encore\u202f!"
    assert texts(tokens(french.replace("demain", "donc demain"))) == [
        "«\u00a0Viendras-tu donc demain matin\u202f?\u00a0»",
        "Personne ne le sait encore\u202f!",
    ]


def test_a_turn_starts_a_cue_and_webvtt_names_the_voice(tokens):
    words = tokens("[Ann_Lee] are you well [Bob] yes [Ann_Lee] good")
    for is_written in False, True:
        assert render("vtt", words, is_written).split("\n")[2:-2] == [
            *("00:00:00.000 --> 00:00:00.900", "<v Ann Lee>are you well", ""),
            *("00:00:00.900 --> 00:00:01.200", "<v Bob>yes", ""),
            *("00:00:01.200 --> 00:00:02.200", "<v Ann Lee>good"),
        ]
        subtitles = pysubs2.SSAFile.from_string(render("srt", words, is_written))
        assert [cue.text for cue in subtitles] == ["are you well", "yes", "good"]


def test_a_name_stays_text(tokens):
    words = [replace(tokens("hi")[0], speaker="<b>R&D\n\n00:01.000 --> --")]
    *_, line = render("vtt", words).strip().split("\n")
    assert line == "<v &lt;b&gt;R&amp;D 00:01.000 --&gt; -- >hi"


def test_two_who_talk_at_once_keep_their_sentences(tokens):
    words = tokens("[Ann] I think that we should go now.") + tokens("[Bob] Oh, really?", 0.4)
    cues = list(make_cues(sorted(words, key=lambda word: word.start), is_written=True))
    assert cues == [
        (0, 2.1, "I think that we should go now.", "Ann"),
        (0.4, 1.4, "Oh, really?", "Bob"),
    ]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["A", "the", "Bridge,", "river.", "$3.5 million", "x" * 25, "and"]),
            st.integers(5, 150),
            st.sampled_from([0, 0, 0, 30, 300]),
            st.sampled_from([0] * 15 + [1]),
        ),
        max_size=40,
    )
)
def test_written_cues_are_readable_and_hold_every_token_while_it_is_spoken(shapes):
    words, clock, turn = [], 0, 0
    for text, length, pause, change in shapes * 4:
        words.append(Word(text, clock / 100, (clock + length) / 100, 1, "AB"[turn % 2]))
        clock, turn = clock + length + pause, turn + change
    cues = list(make_cues(words, is_written=True))
    for cue in cues:
        lines = cue.text.split("\n")
        assert len(lines) <= 2 and max(map(len, lines)) <= 42 and 0 < cue.end - cue.start <= 7.001
        own = [word for word in words if cue.start <= word.start < word.end <= cue.end]
        assert " ".join(lines) == " ".join(word.word for word in own)
        assert {word.speaker for word in own} == {cue.speaker} and "$3.5\n" not in cue.text
    assert " ".join(cue.text for cue in cues).split() == " ".join(w.word for w in words).split()
    assert all(first.end <= second.start for first, second in pairwise(cues))
