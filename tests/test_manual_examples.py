"""The examples that the manual leads with run as it prints them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from lvcsr.jobs.cli import build_parser, main
from lvcsr.jobs.whisper_flags import ADVICE

ROOT = Path(__file__).parents[1]
WHISPER = "coming-from-whisper.md"
WRITTEN = "The company said it would hire 200 workers by the end of next year."


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def first_block(page, language):
    return re.search(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text())[1]


def test_the_ten_line_script(encoder, capsys):
    script = first_block("python.md", "python")
    exec(script, {})
    facts, segment, *words = capsys.readouterr().out.splitlines()
    assert len(script.splitlines()) <= 10 and facts.startswith("en ")
    assert "The City Council voted on Monday" in segment
    assert [each for line in words for each in line.split()[1:-1]] == segment.split()[2:]
    assert " ".join(segment.split()[2:]) in " ".join(Path("talk.srt").read_text().split())


def test_the_commands_for_users_of_whisper(encoder, capsys):
    for line in first_block(WHISPER, "sh").splitlines():
        assert main(shlex.split(line)[1:]) == 0
    for subtitles in capsys.readouterr().out, Path("out/srt/male-1.srt").read_text():
        assert "-->" in subtitles and WRITTEN in " ".join(subtitles.split())


def test_the_calls_for_users_of_whisper(encoder, capsys):
    exec(first_block(WHISPER, "python"), {})
    written, word = capsys.readouterr().out.splitlines()
    assert written == WRITTEN and "'probability'" in word


def test_each_of_whispers_flags_is_taken_or_answered_as_the_page_says():
    ours = build_parser(["transcribe"])._subparsers._group_actions[0].choices["transcribe"]
    taken = set(ours._option_string_actions)
    assert not taken & set(ADVICE)
    page = (ROOT / "docs" / WHISPER).read_text()
    for theirs, here in re.findall(r"(?m)^\| ([^|]*--[^|]*) \| ([^|]*) \|$", page):
        assert set(re.findall(r"--\w+", theirs)) <= (taken if here == "the same" else set(ADVICE))
        assert set(re.findall(r"--[\w-]+", here)) <= taken
