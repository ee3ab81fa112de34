"""The report in headless Chromium."""

import json

import numpy as np
import pytest
import soundfile

from lvcsr.jobs.cli import main
from lvcsr.jobs.scoring import score_files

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


def long_pair():
    """Two recordings of 1,000 words. Far down in the second, "ok" thrice stands for "okay"."""
    words = [f"w{n}" for n in range(1000)]
    words[600:603], words[700], words[800] = ["Mr.", "Lee,", "you’ll"], "okay", "okay"
    words[900] = words[950] = "okay"
    reference = f"first-1 {'and so on ' * 334}\nsecond-1 {' '.join(words)}\n"
    return reference, reference.replace("okay", "ok", 3)


def is_in_view(browser, node):
    box = f"{node}.getBoundingClientRect()"
    return browser.evaluate(
        f"document.elementFromPoint({box}.x + 5, {box}.y + 5).closest('.pair') === {node}"
    )


@pytest.mark.parametrize(
    ("mode", "title", "contraction"),
    [
        ("basic", ["mr"], ["you'll"]),
        ("whisper", ["mister"], ["you", "will"]),
        ("none", ["Mr."], ["you’ll"]),
    ],
)
def test_a_query_is_normalized_like_the_text_and_its_match_is_shown(
    browser, show, mode, title, contraction
):
    show(*long_pair(), flags=["--normalize", mode])
    for query, words in ("Mr.", title), ("you’ll", contraction), ("You'll", contraction):
        assert choose(browser, "search", query) == ["second-1"]
        assert browser.texts(".found .reference") == words
    browser.click("#search")
    browser.press("Enter")
    assert is_in_view(browser, "document.querySelector('.found')")


def test_a_common_error_leads_to_each_of_its_places(browser, show):
    show(*long_pair())
    assert browser.texts(".note") == [
        '3 of the 3 errors are other spellings, such as "ok" for "okay": '
        'give --equivalents a file with the line "okay, ok"'
    ]
    choose(browser, "filter", "correct")
    browser.click("td.wide .link")
    assert browser.texts(".found") == ["okayok"] * 3  # and not the "okay" that was right
    for before in "w699", "w799", "w899":
        assert browser.evaluate("document.activeElement.previousSibling.textContent") == before
        assert is_in_view(browser, "document.activeElement")
        browser.press("ArrowRight")
    browser.click(".words .link")
    assert browser.texts(".reference")[:700] == [
        *(f"w{n}" for n in range(600)),
        "mr",
        "lee",
        "you'll",
        *(f"w{n}" for n in range(603, 700)),
    ]


def test_whole_recordings_get_a_table_and_are_not_called_sentences(browser, show, capsys):
    show(*long_pair())
    assert browser.texts("#recordings td") == [
        *("second-1", "1,000", "3", "0", "0", "0.3%"),
        *("first-1", "1,002", "0", "0", "0", "0.0%"),
    ]
    printed = capsys.readouterr().out
    assert "entence" not in printed + browser.evaluate("document.body.innerText")
    assert ["second-1", "1", "1,000", "3", "0", "0", "0.30%"] in map(
        str.split, printed.splitlines()
    )
    browser.click("#recordings .link", 1)
    assert browser.evaluate(SHOWN) == ["first-1"]


def test_the_segments_of_a_recording_are_added_up(browser, show):
    show(
        "talk A ann 0.0 1.0 a b\ntalk A bob 1.0 2.0 c d\ncall A ann 0.0 1.0 e\n",
        "talk A 0.1 0.2 a\ntalk A 1.1 0.2 c\ntalk A 1.5 0.2 d\ncall A 0.1 0.2 e\n",
    )
    assert browser.texts("#recordings td")[:6] == ["talk", "4", "0", "1", "0", "25.0%"]
    assert "Sentence error" in browser.texts(".card .quiet")


def test_playing_can_be_stopped_and_an_error_played_by_keyboard(browser, show, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000 * 200), 8000)
    show(
        "id\taudio\ttext\nu\ta.wav\tone two three\n",
        "u 1 0.5 0.5 won\nu 1 3.0 0.2 two\nu 1 100 90 tree\n",
    )
    player = "document.querySelector('audio')"
    for stop in "Enter", "Escape":
        browser.click(".utterance .link")
        browser.wait_for(f"!{player}.paused")
        assert browser.texts(".utterance .link") == ["stop"]
        browser.press(stop)
        assert browser.evaluate(f"{player}.paused") and browser.texts(".utterance .link") == [
            "play"
        ]
    browser.press("Tab", "Tab", "Enter")
    browser.wait_for(f"!{player}.paused")
    assert browser.texts(".playing") == ["threetree"]
    assert browser.evaluate(f"{player}.currentTime") > 99.9


@pytest.mark.parametrize(
    ("said", "written", "note"),
    [
        ("colour", "color", '"color" for "colour": use --normalize whisper'),
        ("mister", "Mr.", '"mr" for "mister": use --normalize whisper'),
        ("um", "", 'fillers, such as "um"'),
        ("four", "for", None),
    ],
)
def test_a_note_names_the_flag_that_mends_a_common_spelling(said, written, note, tmp_path):
    for name, word in ("r", said), ("h", written):
        (tmp_path / name).write_text("".join(f"u-{n} the {word} there\n" for n in range(3)))
    notes = score_files(tmp_path / "r", tmp_path / "h").notes
    assert [note in each for each in notes] == [True] if note else not notes
    assert score_files(tmp_path / "r", tmp_path / "h", normalize="whisper").errors == (
        0 if note else 3
    )
