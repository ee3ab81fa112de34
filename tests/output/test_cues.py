"""Subtitles of written text, and of several speakers."""

import json
from dataclasses import replace
from itertools import pairwise

import pysubs2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import InputError
from lvcsr.output.cues import SubtitleStyle, text_width
from lvcsr.output.document import Document
from lvcsr.output.formats import FORMATS
from lvcsr.transcript import Word


def render(form, words, is_written=False, **facts):
    document = Document(name="a", words=words, written_words=words if is_written else (), **facts)
    return FORMATS[form].render(document)


def make_cues(words, language=None, **style):
    facts = {"language": language, "subtitle_style": SubtitleStyle(**style)}
    return Document(name="a", written_words=words, **facts).cues()


def texts(words, language=None, **style):
    return [cue.text for cue in make_cues(words, language, **style)]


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
    words = tokens("[Ann_Lee] Are you well? [Bob] Yes. [Ann_Lee] Good.")
    for is_written in False, True:
        assert render("vtt", words, is_written).split("\n")[2:-2] == [
            *("00:00:00.000 --> 00:00:00.900", "<v Ann Lee>Are you well?", ""),
            *("00:00:00.900 --> 00:00:01.200", "<v Bob>Yes.", ""),
            *("00:00:01.200 --> 00:00:02.200", "<v Ann Lee>Good."),
        ]
        subtitles = pysubs2.SSAFile.from_string(render("srt", words, is_written))
        assert [cue.text for cue in subtitles] == ["Are you well?", "Yes.", "Good."]


def test_a_name_stays_text(tokens):
    words = [replace(tokens("hi")[0], speaker="<b>R&D\n\n00:01.000 --> --")]
    *_, line = render("vtt", words).strip().split("\n")
    assert line == "<v &lt;b&gt;R&amp;D 00:01.000 --&gt; -- >hi"


def test_two_who_talk_at_once_keep_their_sentences(tokens):
    words = tokens("[Ann] I think that we should go now.") + tokens("[Bob] Oh, really?", 0.4)
    cues = list(make_cues(sorted(words, key=lambda word: word.start)))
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
    ),
    st.sampled_from([(42, 2, 7), (26, 1, 2), (30, 3, 10)]),
)
def test_written_cues_are_readable_and_hold_every_token_while_it_is_spoken(shapes, limits):
    (width, count, seconds), words, clock, turn = limits, [], 0, 0
    for text, length, pause, change in shapes * 4:
        words.append(Word(text, clock / 100, (clock + length) / 100, 1, "AB"[turn % 2]))
        clock, turn = clock + length + pause, turn + change
    cues = make_cues(words, max_line_width=width, max_line_count=count, max_cue_seconds=seconds)
    for cue in cues:
        lines = cue.text.split("\n")
        assert len(lines) <= count and max(map(len, lines)) <= width
        assert 0 < cue.end - cue.start <= seconds + 0.001
        own = [word for word in words if cue.start <= word.start < word.end <= cue.end]
        assert bare(cue.text) == bare(*(word.word for word in own))
        assert {word.speaker for word in own} == {cue.speaker} and "$3.5\n" not in cue.text
    assert bare(*(cue.text for cue in cues)) == bare(*(word.word for word in words))
    assert all(first.end <= second.start for first, second in pairwise(cues))


def bare(*texts):
    """Without the capital and the mark that a turn may gain."""
    return [token.rstrip(".,…") for token in " ".join(texts).lower().split()]


@pytest.mark.parametrize("name", ["U.S. <2.5> Embassy", "Dr. Embassy", "St. Embassy", "No. 5"])
@pytest.mark.parametrize("before", range(0, 18, 3))
def test_an_abbreviation_ends_no_cue_line_or_segment(tokens, name, before):
    words = tokens("They " + "then " * before + f"met {name} staff in the old hall at noon.")
    assert any(name.replace("<2.5> ", "") in text for text in texts(words, "en"))
    assert len(Document(name="a", written_words=words, language="en").segments()) == 1


def test_an_abbreviation_may_be_a_sentence_s_last_word(tokens):
    words = tokens("They all flew to the U.S. The flight was long.")
    assert texts(words, "en") == ["They all flew to the U.S.", "The flight was long."]


def test_subtitles_can_name_the_speakers_within_the_line_s_width(tokens):
    words = tokens("[Ann_Lee] Are you well today? I am. [Bob] Yes.")
    assert texts(words, subtitle_speakers=True, max_line_width=22) == [
        "Ann Lee: Are\nyou well today?",
        "I am.",
        "Bob: Yes.",
    ]
    with pytest.raises(InputError, match="max_line_count is 0"):
        SubtitleStyle(max_line_count=0)


def test_chinese_has_its_own_marks_and_no_spaces(tokens):
    first = "我们 今天 下午 在 学校 的 图书馆 里 开会， 讨论 明年 的 计划 和 New York 的 工作。"
    words = tokens(f"[A] {first} 你 也 一起 来 吗？ [B] 好 的")
    assert texts(words, "zh") == [
        "我们今天下午在学校的图书馆里开会，\n讨论明年的计划和New York的工作。",
        "你也一起来吗？",
        "好的。",
    ]
    assert text_width("好a") == 3 and text_width("ก่") == 1
    assert render("txt", words, True, language="zh").endswith("工作。你也一起来吗？\n\nB: 好的。\n")
    document = json.loads(render("json", words, True, language="zh"))
    pieces = [word["word"] for each in document["segments"] for word in each["words"]]
    assert document["text"] == "".join(pieces) and document["text"].count(" ") == 1


@pytest.mark.parametrize(("language", "mark"), [("hi", "।"), ("ar", "؟"), ("ja", "。")])
def test_other_scripts_end_their_sentences(tokens, language, mark):
    words = tokens(f"क ख ग घ{mark} क ख ग घ{mark}")
    assert len(texts(words, language)) == 2
