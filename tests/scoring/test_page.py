"""The report in headless Chromium, driven through a pipe: no port is opened."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from lvcsr.jobs.cli import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--mute-audio",
    *["--no-sandbox"] * (os.getuid() == 0),  # Chromium does not start as root without it
]
SHOWN = "[...document.querySelectorAll('.utterance h3')].map((node) => node.textContent)"


class Browser:
    """As much of the DevTools protocol as opens a file and runs an expression in it."""

    def __init__(self, process):
        self.process, self.session, self.events, self.unread = process, {}, [], b""
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in "Page", "Runtime", "Network":
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            self.unread += self.process.stdout.read1() or pytest.fail("Chromium has stopped")
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        message = {"id": 1, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while "id" not in (reply := self.receive()):
            pass
        return reply["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        assert not self.seen("Runtime.exceptionThrown")

    def evaluate(self, expression):
        options = {"returnByValue": True, "awaitPromise": True, "userGesture": True}
        reply = self.call("Runtime.evaluate", expression=expression, **options)
        assert "exceptionDetails" not in reply
        return reply["result"].get("value")

    def choose(self, control, value):
        """Set a control as a user does, and return the ids then shown."""
        node = f"document.getElementById('{control}')"
        event = "new Event('input', {bubbles: true})"
        return self.evaluate(
            f"{node}.value = {json.dumps(value)}; {node}.dispatchEvent({event}); {SHOWN}"
        )


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    # Chromium reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", CHROMIUM, profile, *FLAGS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


@pytest.fixture
def show(browser, tmp_path):
    def show(*texts, flags=()):
        paths = [tmp_path / f"input{place}" for place in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        page = tmp_path / "reports" / "page.html"
        assert main(["score", *map(str, paths), "--html", str(page), *flags]) == 0
        browser.open(page)
        return page

    return show


def test_searching_filtering_and_sorting(browser, show):
    page = show(
        "ann-1 the cat sat\nbob-10 a dog ran far off\nbob-2 hello\nann-2 the end\n",
        "ann-1 the cat sat\nbob-10 a ran\nbob-2 yellow\nann-2 the very end then\n",
    )
    assert browser.evaluate("document.querySelector('.card b').textContent") == "54.55%"
    assert browser.evaluate(SHOWN) == ["bob-10", "ann-2", "bob-2", "ann-1"]
    assert browser.choose("sort", "rate") == ["bob-2", "ann-2", "bob-10", "ann-1"]
    assert browser.choose("sort", "id") == ["ann-1", "ann-2", "bob-2", "bob-10"]
    for kind, name in ("S", "bob-2"), ("D", "bob-10"), ("I", "ann-2"):
        assert browser.choose("filter", kind) == [name]
        mark = f"getComputedStyle(document.querySelector('.pair.{kind}'), '::before').content"
        assert browser.evaluate(mark) == f'"{kind}"'
    browser.choose("filter", "all")
    assert browser.choose("speaker", "bob") == ["bob-2", "bob-10"]
    assert browser.choose("search", "YELL") == ["bob-2"]
    assert browser.choose("search", '"yell"') == []

    background = "getComputedStyle(document.body).backgroundColor"
    before = browser.evaluate(background)
    assert browser.evaluate(f"document.getElementById('theme').click(); {background}") != before
    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert requests == [page.as_uri()]


def test_two_systems(browser, show):
    show("u a b c\nv d e\nw f\n", "u a\nv d e\nw f\n", "u a b c\nv d\nw f\n")
    assert browser.evaluate(SHOWN) == ["u", "v", "w"]
    assert browser.choose("filter", "worse") == ["v"]


def test_markup_in_words_and_ids_stays_text(browser, show):
    name, word = "</script><script>window.ran=1</script>-1", "<!--<script><img/onerror=ran=1>$data"
    show(f"{name} {word}\n", f"{name} <b>\n{word} x\n", flags=["--normalize", "none"])
    assert browser.evaluate(SHOWN) == [name]
    assert browser.evaluate("document.querySelector('.reference').textContent") == word
    found = (
        "[typeof ran, document.scripts.length, document.querySelectorAll('img, .pair b').length]"
    )
    assert browser.evaluate(found) == ["undefined", 2, 0]


def test_ten_thousand_utterances_keep_the_document_small(browser, show):
    texts = {f"s{n % 40}-{n}": f"word{n} " + "and so on " * 6 for n in range(10_000)}
    texts["long-1"] = "on and " * 900
    reference = "".join(f"{name} {text}\n" for name, text in texts.items())
    show(reference, reference.replace("word9876 ", "other "))
    assert browser.evaluate(SHOWN)[0] == "s36-9876"
    assert browser.choose("sort", "length")[0] == "long-1"
    assert browser.evaluate("document.querySelectorAll('*').length") < 5000
    assert len(browser.evaluate(f"document.getElementById('more').click(); {SHOWN}")) == 100
    assert browser.choose("search", "word9999") == ["s39-9999"]


def test_a_click_plays_the_word(browser, show, tmp_path):
    soundfile.write(tmp_path / "a #1.wav", np.zeros(8000 * 9), 8000)
    show(
        "id\taudio\tstart\tend\ttext\nu\ta #1.wav\t2\t8\tone two\n",
        "u 1 0.5 0.5 one\nu 1 3.0 0.2 two\n",
    )
    start, end = browser.evaluate("""new Promise((resolve, reject) => {
        const audio = document.querySelector('audio');
        audio.addEventListener('error', reject);
        const last = () => audio.played.length - 1;
        audio.onpause = () => resolve([audio.played.start(last()), audio.played.end(last())]);
        document.querySelectorAll('.pair')[1].click();
    })""")
    assert start == pytest.approx(5.0, abs=0.1) and end > 5.2
