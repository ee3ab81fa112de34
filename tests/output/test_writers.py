import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr.jobs.output.names import file_name
from lvcsr.output.document import Document
from lvcsr.output.formats import FORMATS
from lvcsr.output.nist import id_token
from lvcsr.transcript import Word

WORDS = [Word("good", 3599.5, 3599.9, 0.9), Word("morning", 3599.9, 3600.75, 0.75)]
IDS = st.text("aA./\\ %20\n():;é", min_size=1, max_size=6)


def render(form, words, is_written=False, **facts):
    document = Document(name="a", words=words, written_words=words if is_written else (), **facts)
    return FORMATS[form].render(document)


def line(form, name, text):
    return FORMATS[form].render(Document(name=name, text=text))


def test_each_format():
    assert line("text", "my talk", "good morning") == "my%20talk good morning\n"
    assert line("trn", "a(1)", "good morning") == "good morning (a%281%29)\n"
    assert render("ctm", WORDS, channel=2) == (
        "a 2 3599.50 0.40 good 0.900\na 2 3599.90 0.85 morning 0.750\n"
    )
    assert render("srt", WORDS) == "1\n00:59:59,500 --> 01:00:00,750\ngood morning\n\n"
    assert render("vtt", WORDS) == "WEBVTT\n\n00:59:59.500 --> 01:00:00.750\ngood morning\n\n"


def test_no_words():
    assert (line("text", "a", ""), line("trn", "a", "")) == ("a\n", "(a)\n")
    assert (render("srt", []), render("vtt", [])) == ("", "WEBVTT\n\n")


def test_words_never_become_markup():
    words = [Word(word, n, n + 1, 1) for n, word in enumerate(["<b>", "r&d", "-->", "{\\an8}"])]
    assert "&lt;b&gt; r&amp;d --&gt;" in render("vtt", words)
    assert not set("<>{}") & set(render("srt", words).splitlines()[2])


@given(IDS)
def test_an_id_is_one_field_and_one_plain_file(name):
    token, file = id_token(name), file_name(name, ".srt")
    assert token.split() == [token] and unquote(token) == name
    assert Path(file).name == file and not file.startswith(".") and "\\" not in file
    assert unquote(file) == f"{name}.srt"


def test_long_ids_stay_distinct(tmp_path):
    for last in "ab":
        (tmp_path / file_name("é/" * 300 + last, ".slf")).touch()
    assert len(list(tmp_path.iterdir())) == 2


@given(
    st.lists(st.tuples(st.integers(1, 18), st.integers(5, 150), st.sampled_from([0, 0, 30, 200])))
)
def test_cues_are_readable_and_hold_every_word_while_it_is_spoken(shapes):
    words, clock = [], 0
    for letters, length, pause in shapes * 4:
        words.append(Word("x" * letters, clock / 100, (clock + length) / 100, 1))
        clock += length + pause
    waiting, times = iter(words), []
    for cue in render("srt", words).split("\n\n")[:-1]:
        _, timing, *lines = cue.split("\n")
        start, end = (
            3600 * int(h) + 60 * int(m) + int(s + ms) / 1000
            for h, m, s, ms in re.findall(r"(\d+):(\d+):(\d+),(\d+)", timing)
        )
        assert len(lines) <= 2 and max(map(len, lines)) <= 42 and 0 < end - start <= 7.001
        for text, word in zip(" ".join(lines).split(), waiting, strict=False):
            assert text == word.word and start - 1e-6 <= word.start < word.end <= end + 1e-6
        times += [start, end]
    assert next(waiting, None) is None and all(a <= b for a, b in pairwise(times))


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_ffmpeg_turns_our_webvtt_into_our_srt(tmp_path):
    words = [Word("r&d", 0.5, 0.8, 1), *WORDS]
    (tmp_path / "a.vtt").write_text(render("vtt", words))
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "a.vtt", "-f", "srt", "-"]
    assert subprocess.check_output(command, text=True) == render("srt", words)


@pytest.mark.skipif(not shutil.which("sctk"), reason="sclite is not installed")
def test_sclite_reads_our_trn_and_ctm(tmp_path):
    (tmp_path / "ref.trn").write_text("good evening (a-1)\n")
    (tmp_path / "hyp.trn").write_text(line("trn", "a-1", "good morning"))
    (tmp_path / "ref.stm").write_text("a 1 ann 3599 3601 good evening\n")
    (tmp_path / "hyp.ctm").write_text(render("ctm", WORDS))
    for files in "-r ref.trn trn -h hyp.trn trn -i rm", "-r ref.stm stm -h hyp.ctm ctm":
        command = ["sctk", "sclite", *files.split(), "-o", "pra", "stdout"]
        assert "(#C #S #D #I) 1 1 0 0" in subprocess.check_output(command, cwd=tmp_path, text=True)
