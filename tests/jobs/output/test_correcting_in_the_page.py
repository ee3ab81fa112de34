"""From a recording, through the editor in Chromium and `lvcsr revise`, to the user's subtitles."""

import html
import json
import re
from pathlib import Path

import numpy as np
import soundfile

from lvcsr.jobs.cli import main
from tests.output.test_editor import saved_file, shown

EXAMPLES = Path(__file__).parents[3] / "examples"
TURNS = [
    ("Zoë O’Neill", "The town council — “our” council — voted on Monday to build a <new> bridge."),
    ("speaker-2", "The company said it would hire two hundred workers"),
    ("Chair", "by the end of next year"),
]


def cue_text(subtitles):
    cues = re.findall(r"-->.*\n((?:.+\n)+)", subtitles)
    return " ".join(line for cue in cues for line in cue.splitlines())


def test_edits_survive_a_reload_and_reach_every_output(browser, encoder, tmp_path):
    (her, rate), (his, _) = (soundfile.read(EXAMPLES / f"{x}.flac") for x in ("female-1", "male-1"))
    soundfile.write(tmp_path / "talk.wav", np.concatenate([her, his]), rate)
    run, page = tmp_path / "run", tmp_path / "run/html/talk.html"
    flags = "--model", "en-base", "--speakers", "2", "--format", "html,srt,vtt,txt,json"
    assert main(["transcribe", str(tmp_path / "talk.wav"), *flags, "-o", str(run)]) == 0

    def word_times():
        segments = json.loads((run / "json/talk.json").read_text("utf-8"))["segments"]
        return {w["word"].strip(): w["start"] for each in segments for w in each["words"]}

    def edit(word):
        browser.click("[data-start]", browser.texts("[data-start]").index(word), times=2)

    before = word_times()
    browser.open(page)
    browser.wait_for("document.querySelector('audio').readyState")
    assert browser.texts("#reason") == [""]
    browser.press("Enter", "Ctrl+a")
    browser.type(TURNS[0][1])
    browser.press("F2")
    browser.type(TURNS[0][0])
    browser.press("Enter", "Escape")
    edit("200")
    browser.type("two hundred")
    browser.press("End", "Escape")
    edit("by")
    browser.press("ArrowLeft", "Enter", "End", "Backspace", "Ctrl+k")
    browser.type("Chair")
    browser.press("Enter")
    browser.open(page)
    wanted = [f"{speaker}: {text}" for speaker, text in TURNS]
    assert shown(browser) == wanted

    assert main(["revise", str(run), str(saved_file(browser, tmp_path))]) == 0
    srt, vtt = ((run / f"{form}/talk.{form}").read_text("utf-8") for form in ("srt", "vtt"))
    typed = " ".join(text for _, text in TURNS)
    assert html.unescape(re.sub("<v .*?>", "", cue_text(vtt))) == typed
    assert cue_text(srt) == typed.replace("<new>", "‹new›")  # SubRip cannot escape a tag
    voices = re.findall("<v (.*?)>", vtt)
    assert list(dict.fromkeys(voices)) == [speaker for speaker, _ in TURNS]
    text = (run / "txt/talk.txt").read_text("utf-8")
    assert [re.sub(r"^\[[\d:]+\] ", "", line) for line in text.split("\n") if line] == wanted
    after = word_times()
    assert [after[word] for word in ("voted", "hire")] == [before["voted"], before["hire"]]
    assert after["hire"] < after["two"] < after["hundred"] < after["workers"]
    browser.open(page)
    assert shown(browser) == wanted and not browser.texts(".edited, #earlier:not([hidden])")
