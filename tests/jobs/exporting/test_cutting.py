"""Where clips are cut, on made transcripts."""

from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.jobs.exporting.clips import ClipMaker, Filters, SafeNames
from lvcsr.jobs.exporting.runs import Transcribed
from lvcsr.jobs.output.results import Result


def transcribed(script, **fields):
    """A word lasts 0.5 s. A number in the script is a pause, and `A:` names the speaker."""
    words, now, who = [], 1.0, {}
    for item in script.split():
        if item.endswith(":"):
            who = {"speaker": item[:-1]}
        elif item[0].isdigit():
            now = round(now + float(item), 3)
        else:
            words.append({"word": item, "start": now, "end": now + 0.5, "confidence": 0.9} | who)
            now += 0.5
    spoken = [word | {"word": word["word"].lower().strip(".,")} for word in words]
    record = {"id": "talk", "words": spoken, "written_words": words} | fields
    return Transcribed(Result(record), Path("talk.wav"), 100.0, now + 1, None, "en")


def written(script, fields=None, **filters):
    source = transcribed(script, **fields or {})
    return [clip.written for clip in ClipMaker(Filters(**filters)).clips(source)]


def test_clips_end_with_sentences_and_a_short_sentence_joins_its_neighbour():
    script = "It was Mr. 0.1 Lee who came. 0.3 Yes. 0.4 He left at once, 0.2 and ran home."
    assert written(script) == ["It was Mr. Lee who came. Yes.", "He left at once, and ran home."]


def test_a_long_sentence_is_cut_at_its_longest_pause_and_never_within_speech():
    script = "a b c d 0.1 e f g h 0.3 i j k l 0.1 m n o p"
    assert written(script, max_seconds=5) == ["a b c d e f g h", "i j k l m n o p"]
    assert written("a b c d e f g h i j k l", max_seconds=5) == []


def test_a_clip_has_one_speaker_whose_number_belongs_to_the_recording():
    source = transcribed("speaker-1: a b c d speaker-2: yes Ann: e f g h", speaker="both")
    maker = ClipMaker(Filters())
    found = [(clip.speaker, clip.text, clip.start, clip.end) for clip in maker.clips(source)]
    assert found == [("talk/speaker-1", "a b c d", 100.8, 103.0), ("Ann", "e f g h", 103.5, 105.7)]
    assert maker.seconds["too_short"] == 0.5


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ((3.05, 3.25), ["a b c d", "e f g h i j k l m"]),  # speech that the text lacks
        ((5.3, 5.8), ["a b c d e f g h", "j k l m"]),  # a word that was not found
        ((5.3, 5.3), ["a b c d e f g h", "i j k l m"]),  # text that was skipped, and takes no time
    ],
)
def test_no_clip_touches_what_did_not_align(span, expected):
    source = transcribed(
        "a b c d 0.3 e f g h i j k l m", unaligned=[{"start": span[0], "end": span[1]}]
    )
    if span[0] == span[1]:
        for field in "words", "written_words":
            skipped = {"word": "skipped", "start": span[0], "end": span[1], "confidence": 0}
            source.result.record[field].insert(8, skipped)
    maker = ClipMaker(Filters())
    clips = list(maker.clips(source))
    assert maker.seconds["unaligned"] == pytest.approx(span[1] - span[0])
    assert [clip.text for clip in clips] == expected
    assert all(clip.end <= span[0] + 100.001 or clip.start >= span[1] + 99.999 for clip in clips)
    assert [clip.written for clip in clips] == expected


def test_each_channel_is_cut_alone():
    source = transcribed("a b c d e f g h")
    for place, word in enumerate(source.result.record["words"]):
        word["channel"] = 1 + place % 2
    del source.result.record["written_words"]
    found = [(clip.id, clip.channel, clip.text) for clip in ClipMaker(Filters(3)).clips(source)]
    assert found == [("talk-ch1-00000800", 1, "a c e g"), ("talk-ch2-00001300", 2, "b d f h")]


ITEMS = ["word", "Word", "end.", "0.05", "0.2", "0.7", "2", "A:", "B:"]


@given(st.lists(st.sampled_from(ITEMS + ITEMS[:3]), max_size=120), st.floats(0, 0.8))
def test_clips_keep_to_the_filters_and_every_second_is_accounted_for(items, confidence):
    source, maker = transcribed(" ".join(items)), ClipMaker(Filters(1.5, 4, confidence))
    clips = list(maker.clips(source))
    assert all(first.end <= second.start for first, second in pairwise(clips))
    for clip in clips:
        assert 1.5 <= clip.seconds <= 4 and clip.confidence >= confidence
        words = source.result.written_words()
        heard = [w for w in words if w.end + 99.999 > clip.start and w.start + 100.001 < clip.end]
        assert " ".join(word.word for word in heard) == clip.written
        assert clip.text == clip.written.lower().replace(".", "")
        assert len({word.speaker for word in heard}) == 1
    kept = sum(clip.seconds for clip in clips)
    assert kept + sum(maker.seconds.values()) == pytest.approx(source.seconds, abs=0.01)


@given(st.lists(st.text("aA./ é\n-", max_size=3) | st.text(min_size=70), unique=True))
def test_names_are_safe_and_distinct(names):
    found = list(map(SafeNames("-").new, names))
    assert len({name.lower() for name in found}) == len(names)
    assert all(len(name.encode()) < 150 and not set(name) & set("./\\ \n") for name in found)
