import pysubs2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.errors import InputError
from lvcsr.lm.reading.corpus import read_sentences
from lvcsr.lm.reading.subtitles import Cue, parse_cues
from lvcsr.textfiles import read_text

CUES = [(0.2, 4.3, "We hired 200 & more"), (64.75, 69.0, 'by "May".')]
GRID = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
FILES = {
    "srt": "1\n00:00:00,200 --> 00:00:04,300 X1:40\n{\\an8}<i>We hired</i>\n200 & more\n\n"
    '2\n00:01:04,750 --> 00:01:09,000\n<font color="red">by "May".</font>\n',
    "cramped srt": '1\n0:0:0.2-->0:0:4.3\nWe hired 200 & more\n2\n0:1:4.75-->0:1:9\nby "May".',
    "vtt": "WEBVTT - a title\nKind: captions\n\nSTYLE\n::cue {}\n\nintro\n00:00.200 --> 00:04.300 "
    "align:start\n<v Anna>We <00:01.000><c>hired</c> 200 &amp; more\n\nNOTE not said\n\n"
    'the end\n01:04.750 --> 01:09.000\nby "May".\n\nNOTE nor this\n',
    "sbv": '0:00:00.200,0:00:04.300\nWe hired 200 & more\n\n0:01:04.750,0:01:09.000\nby "May".\n',
    "whisper": '[00:00.200 --> 00:04.300] We hired 200 & more\n[01:04.750 --> 01:09.000] by "May".',
    "ass": "[Script Info]\nTitle: x\n\n[Events]\nComment: 0,0:00:00.00,0:00:01.00,D,,0,0,0,,no\n"
    "Dialogue: 0,0:00:00.20,0:00:04.30,D,,0,0,0,,{\\i1}We hired\\N200 & more\n"
    'Dialogue: 0,0:01:04.75,0:01:09.00,D,,0,0,0,,by "May".\n',
    "textgrid": GRID + '0 70 <exists> 3\n"TextTier" "bell" 0 70 1 3.0 "ding"\n'
    '"IntervalTier" "phones" 0 70 1 0 70 "W"\n"IntervalTier" "Anna" 0 70 3 ! 3 intervals\n'
    'intervals [1]: xmin = 0.2 xmax = 4.3 text = "We hired\n200 & more"\n'
    '4.3 64.75 ""\n64.75 69 "by ""May""."\n',
}


def sentences(tmp_path, text):
    (tmp_path / "talk").write_text(text, "utf-8")
    return "".join(read_sentences([tmp_path / "talk"])).splitlines()


def subrip(*texts):
    return "".join(f"{n}\n0:0:{n},0 --> 0:0:{n + 1},0\n{text}\n\n" for n, text in enumerate(texts))


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_cues(tmp_path, name):
    (tmp_path / "talk").write_text(FILES[name], "utf-16", newline="\r\n")
    assert [cue[:3] for cue in parse_cues(read_text(tmp_path / "talk"), name)] == CUES
    assert sentences(tmp_path, FILES[name]) == ["we hired two hundred and more by may"]


@given(
    st.lists(st.from_regex(r"[a-zé]{1,5}( [0-9]{1,3})?|[0-9]{1,3}", fullmatch=True), min_size=1),
    st.sampled_from(["srt", "vtt", "ass", "ssa", "ttml"]),
)
def test_what_pysubs2_writes_is_read_back(texts, kind):
    file = pysubs2.SSAFile()
    file.extend(pysubs2.SSAEvent(n * 1250, n * 1250 + 500, text) for n, text in enumerate(texts))
    expected = [Cue(n * 1.25, n * 1.25 + 0.5, text) for n, text in enumerate(texts)]
    assert parse_cues(file.to_string(kind), "a") == expected


def test_only_speech_becomes_sentences(tmp_path):
    text = subrip("[door slams]", "ANNA: Ask Mr.", "Day. (sighs) He", "knows.", "- No.\n- ♪ Yes. ♪")
    assert sentences(tmp_path, text) == ["ask mister day", "he knows", "no", "yes"]


def test_rolled_up_lines_are_read_once_and_true_repeats_stay(tmp_path):
    text = subrip("we went", "we went\nto town", "to town", "to town\nby bus")
    assert " ".join(sentences(tmp_path, text)) == "we went to town by bus"
    assert sentences(tmp_path, subrip("No.", "No.")) == ["no", "no"]


def test_a_timetable_is_not_subtitles(tmp_path):
    assert sentences(tmp_path, "Agenda\n10:00 -> 11:00 Talks\n")[0] == "agenda"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (subrip("a") + "2\n00:00:03,000 --> soon\nb\n", "line 6: cannot read the times"),
        ("Just prose.", "no cue times"),
        (FILES["textgrid"][:-30], "cut short"),
    ],
)
def test_damage_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_cues(text, "a")
