"""Tokens and their readings, and the times of a corrected text before any audio is heard."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.aligning.manuscript import Block, readings_of, tokens_of
from lvcsr.aligning.matching import closest_readings
from lvcsr.aligning.result import AlignedText, Interval, Passage
from lvcsr.aligning.revising import Reviser
from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.document import Document
from lvcsr.words import Word


@pytest.mark.parametrize(
    ("language", "text", "count"),
    [
        ("en", "— Well – “it’s 10:30,” she said ( twice ) …", 6),
        ("fr", "« Où ça ? » dit-il : là.", 4),
        ("zh", "他说：“好， GPS 可以。” 走吧", 8),
        ("th", "สวัสดี ไปไหน", None),
    ],
)
def test_tokens_join_into_the_very_text(language, text, count):
    tokens = tokens_of([Block(text)], language)
    assert orthography(language).joined(token.text for token in tokens) == text
    assert len(tokens) == count or count is None and len(tokens) > 2


def test_a_no_break_space_parts_words_but_not_a_number_or_its_marks():
    tokens = tokens_of([Block("«~Il~a~1~000~€~ici~!~»".replace("~", "\u00a0"))], "fr")
    assert [t.text.replace("\u00a0", "~") for t in tokens] == ["«~Il", "a", "1~000~€", "ici~!~»"]


def test_the_usual_readings_are_those_of_the_running_text():
    text = "Dr. Li paid $5 million on May 3, for 12 km of U.S. road & a No. 7 bus."
    tokens = tokens_of([Block(f"{text} [laughs loudly]")], "en")
    readings = dict(zip((token.text for token in tokens), readings_of(tokens, "en"), strict=True))
    assert [word for own in readings.values() if own for word in own[0]] == spoken_words(text)
    assert (readings["$5"][0], readings["million"]) == (("five",), (("million", "dollars"),))
    assert ("one", "two") in readings["12"] and readings["[laughs"] == ()


def test_a_reading_is_chosen_by_its_place_and_never_for_being_short():
    long, short = ("one", "hundred", "one"), ("one", "oh", "one")
    tokens = [(long, short), (("and",),), (long, short)]
    assert closest_readings(tokens, [*long, "and", *short]) == [long, ("and",), short]
    assert closest_readings([(long, ("ton",))], ["nothing"]) == [long]


def document(text):
    """A word each half second, which lasts 0.3 s."""
    written = [Word(w, n / 2, n / 2 + 0.3, 0.6, "A") for n, w in enumerate(text.split())]
    spoken = [Word(w.word.lower().strip(".,"), w.start, w.end, 0.6, "A") for w in written]
    return Document(name="a", words=spoken, written_words=written, language="en")


def test_marks_spellings_and_a_word_for_a_word_need_no_audio():
    before = document("we meet at ten thirty in the old mall on main street")
    reviser = Reviser(before, [Block("We meet at 10:30, in the old hall on Main Street!")], 9)
    assert not reviser.stretches
    text = reviser.finish()
    assert [(w.start, w.end) for w in text.words] == [(w.start, w.end) for w in before.words]
    assert text.written_words[3] == Word("10:30,", 1.5, 2.3, 1.0, "A")
    assert [w.confidence for w in text.written_words[6:9]] == [0.6, 1.0, 0.6]


def test_the_audio_says_which_of_a_repeated_word_is_the_new_one():
    for heard, kept in ((0.82, 1.0), 3), ((1.0, 1.32), 2):
        reviser = Reviser(document("so then I went home"), [Block("so then I I went home")], 3)
        [stretch] = reviser.stretches
        said = tuple(own[0][0] for own in stretch.readings)
        words = tuple(Interval(start, start + 0.17 + 0.1 * (start == 1), "i") for start in heard)
        passages = (Passage(0, 3, said.index("i"), words, ()),)
        reviser.take(stretch, AlignedText(0, 3, said, passages, (), range(1, len(said) + 1)), 0)
        written = reviser.finish().written_words
        assert tuple(word.start for word in written[2:4]) == heard
        assert written[kept] == Word("I", 1.0, 1.3, 0.6, "A")


def test_words_that_are_not_found_stay_with_their_own_turn():
    before = document("are you well " + "x " * 10 + "I am fine")
    kept = [word for word in before.words if word.word != "x"]
    blocks = [Block("Are you well today?", "Ann"), Block("Oh, I am fine.", "Bob")]
    text = Reviser(Document(name="a", words=kept, language="en"), blocks, 9).finish()
    today, oh = text.written_words[3:5]
    assert (today.speaker, oh.speaker) == ("Ann", "Bob")
    assert today.end < 2 and oh.start > 6 and text.unaligned[0].words == ("today", "oh")


def test_two_who_talk_at_once_keep_their_channels_and_times():
    left = [Word(w, n, n + 0.9, 0.6, "A", 1) for n, w in enumerate(["so", "we", "went", "home"])]
    right = [Word("right", 0.5, 0.9, 0.6, "B", 2), Word("yes", 0.9, 1.3, 0.6, "B", 2)]
    before = Document(name="a", words=sorted(left + right, key=lambda w: w.start), language="en")
    reviser = Reviser(
        before, [Block("So we went home.", "Ann"), Block("Right, yes, OK.", "Bob")], 5
    )
    assert [(each.channel, each.end) for each in reviser.stretches] == [(2, 5)]
    written = reviser.finish().written_words
    assert [(w.start, w.channel) for w in written[:6]] == [
        (w.start, w.channel) for w in left + right
    ]
    assert written[6].channel == 2 and 1.3 <= written[6].start < 3


def test_text_without_spaces_is_corrected_character_by_character():
    words = [Word(w, n / 4, (n + 1) / 4, 0.6) for n, w in enumerate("我们明天再北京见")]
    before = Document(name="a", words=words, written_words=words, language="zh")
    text = Reviser(before, [Block("我们明天，在北京见！")], 3).finish()
    assert [w.start for w in text.written_words] == [w.start for w in words]
    after = Document(name="a", written_words=text.written_words, layout=text.layout, language="zh")
    assert [cue.text for cue in after.cues()] == ["我们明天，在北京见！"]


some_words = st.lists(st.sampled_from("a cat, Dog. 42 [noise] ran the".split()), max_size=25)  # noqa: SIM905


@given(some_words, st.lists(some_words.filter(bool), min_size=1, max_size=3))
def test_any_correction_gives_its_own_text_in_time_order(old, paragraphs):
    before, blocks = document(" ".join(old)), [Block(" ".join(each)) for each in paragraphs]
    reviser = Reviser(before, blocks, len(old) / 2 + 1)
    text = reviser.finish()
    after = Document(name="a", written_words=text.written_words, layout=text.layout, language="en")
    assert [each.text for each in after.paragraphs()] == [block.text for block in blocks]
    assert all(0 <= w.start <= w.end <= len(old) / 2 + 1.001 for w in text.written_words)
    assert all(a.start <= b.start + 1e-9 for a, b in pairwise(text.written_words))
    spans = {(word.start, word.end) for word in before.written_words}
    assert all((x.written.start, x.written.end) in spans for x in reviser.slots if x.kept)
