"""The transcript's page in headless Chromium."""

import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import soundfile

from lvcsr.jobs.output.destinations import FolderOutput
from lvcsr.jobs.output.rendering import Sources
from lvcsr.jobs.output.results import labelled, success
from lvcsr.transcript import Transcript
from lvcsr.utterance import Utterance

AUDIO = "a #1 é%.wav"
# Where the audio starts to play after a click on something, or None if the page has no audio.
CLICK = """new Promise((resolve) => {
    const audio = document.querySelector('audio');
    audio.pause();
    audio.onplaying = () => { audio.pause(); resolve(audio.currentTime); };
    setInterval(() => document.getElementById('missing').hidden || resolve(null), 50);
    %s.click();
})"""
WORD = "document.querySelectorAll('main p > *')[%d]"


def save(folder, words, name="talk", **place):
    """A run folder beside its audio. Returns the page."""
    folder.mkdir(exist_ok=True)
    soundfile.write(folder / AUDIO, np.zeros(8000 * 60), 8000)
    utterance = Utterance(name, folder / AUDIO, **place)
    result = success(name, Transcript(text="", words=words, written="", written_words=words))
    result.record["duration"] = 60 - utterance.start
    sources = Sources.of([utterance], "en")
    with closing(FolderOutput(folder / "run", ["html"], None, [name], sources)) as output:
        output.add(0, labelled(result, utterance))
        output.finish({})
    return next(folder.glob("run/html/*"))


def plays_from(browser, control, seconds):
    return seconds <= browser.evaluate(CLICK % control) < seconds + 5


def test_a_click_plays_the_word_and_doubtful_ones_are_marked(browser, tokens, tmp_path):
    words = list(tokens("[Ann] <10> One <9.7> two. [Bob] <19.7> Three."))
    words[1] = replace(words[1], confidence=0.42)
    browser.open(page := save(tmp_path, tuple(words)))
    assert plays_from(browser, WORD % 2, 40)
    assert plays_from(browser, "document.getElementById('next')", 19)
    assert plays_from(browser, "document.querySelector('main button')", 10)
    shown = "[...document.querySelectorAll('%s')].map((node) => node.textContent + node.title)"
    assert browser.evaluate(shown % "mark") == ["two.42% sure"]
    assert browser.evaluate(shown % "h2") == ["Ann", "Bob"]
    seek = "const a = document.querySelector('audio'); a.onseeked = done; a.currentTime = 40.1"
    browser.evaluate(f"new Promise((done) => {{ {seek} }})")
    assert browser.evaluate(shown % ".now") == ["Three."]
    colour = "getComputedStyle(document.querySelector('mark')).backgroundColor"
    before = browser.evaluate(colour)
    assert browser.evaluate(f"document.getElementById('marks').click(); {colour}") != before
    requests = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert {url for url in requests if not url.startswith("data:")} == {
        page.as_uri(),
        (tmp_path / AUDIO).as_uri(),
    }


def test_the_audio_is_found_after_a_move_or_can_be_chosen(browser, tokens, tmp_path):
    page = save(tmp_path / "old", tokens("<10> One."), start=20, recording="whole")
    alone = tmp_path / "alone.html"
    shutil.copy(page, alone)
    browser.open(alone)
    assert plays_from(browser, WORD % 0, 30)
    assert browser.texts("#reason") == [""]  # a part is shorter than its file, and that is no fault
    (tmp_path / "old").rename(tmp_path / "new")
    browser.open(tmp_path / "new/run/html/talk.html")
    assert plays_from(browser, WORD % 0, 30)

    browser.open(alone)
    assert browser.evaluate(CLICK % (WORD % 0)) is None
    browser.evaluate("""void (window.started = new Promise((done) => {
        const audio = document.querySelector('audio');
        audio.onplaying = () => { audio.pause(); done(audio.currentTime); };
    }))""")
    chooser = browser.call("Runtime.evaluate", expression="document.getElementById('file')")
    files = [str(tmp_path / "new" / AUDIO)]
    browser.call("DOM.setFileInputFiles", files=files, objectId=chooser["result"]["objectId"])
    assert 30 <= browser.evaluate("window.started") < 35  # the click above has waited for the file
    assert plays_from(browser, WORD % 0, 30)


def test_markup_in_words_names_and_ids_stays_text(browser, tokens, tmp_path):
    text = '"></script><script>window.ran=1</script><img/onerror=ran=1>$script&amp;<!--'
    word = replace(tokens("x")[0], word=text, speaker=text, confidence=0.1)
    browser.open(save(tmp_path, (word, replace(word, confidence=1)), name=text))
    shown = "['title', 'h1', 'h2', 'main p'].map((x) => document.querySelector(x).textContent)"
    assert browser.evaluate(shown) == [text, text, text, f"{text} {text}"]
    found = "[typeof ran, document.scripts.length, document.images.length]"
    assert browser.evaluate(found) == ["undefined", 1, 0]
