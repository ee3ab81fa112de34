"""The report in headless Chromium."""

import json

import numpy as np
import pytest
import soundfile

from lvcsr.jobs.cli import main

SHOWN = "[...document.querySelectorAll('.utterance h3')].map((node) => node.textContent)"


def choose(browser, control, value):
    """Set a control as a user does, and return the ids then shown."""
    node = f"document.getElementById('{control}')"
    event = "new Event('input', {bubbles: true})"
    return browser.evaluate(
        f"{node}.value = {json.dumps(value)}; {node}.dispatchEvent({event}); {SHOWN}"
    )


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
    assert choose(browser, "sort", "rate") == ["bob-2", "ann-2", "bob-10", "ann-1"]
    assert choose(browser, "sort", "id") == ["ann-1", "ann-2", "bob-2", "bob-10"]
    for kind, name in ("S", "bob-2"), ("D", "bob-10"), ("I", "ann-2"):
        assert choose(browser, "filter", kind) == [name]
        mark = f"getComputedStyle(document.querySelector('.pair.{kind}'), '::before').content"
        assert browser.evaluate(mark) == f'"{kind}"'
    choose(browser, "filter", "all")
    assert choose(browser, "speaker", "bob") == ["bob-2", "bob-10"]
    assert choose(browser, "search", "YELL") == ["bob-2"]
    assert choose(browser, "search", '"yell"') == []

    background = "getComputedStyle(document.body).backgroundColor"
    before = browser.evaluate(background)
    assert browser.evaluate(f"document.getElementById('theme').click(); {background}") != before
    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert requests == [page.as_uri()]


def test_two_systems(browser, show):
    show("u a b c\nv d e\nw f\n", "u a\nv d e\nw f\n", "u a b c\nv d\nw f\n")
    assert browser.evaluate(SHOWN) == ["u", "v", "w"]
    assert choose(browser, "filter", "worse") == ["v"]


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
    assert choose(browser, "sort", "length")[0] == "long-1"
    assert browser.evaluate("document.querySelectorAll('*').length") < 5000
    assert len(browser.evaluate(f"document.getElementById('more').click(); {SHOWN}")) == 100
    assert choose(browser, "search", "word9999") == ["s39-9999"]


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
