"""The transcript's page as an editor, in headless Chromium, by real keys and clicks."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from lvcsr.output.document import Document
from lvcsr.output.page import audio_links, format_page
from lvcsr.output.page_file import read_page_file

TALK = "[Ann] <1> Is it reddy now? [Bob] <1> Yes it is. Good to here. [Ann] <1> Thanks."
AUDIO = "document.querySelector('audio')"


@pytest.fixture
def page(browser, tokens, tmp_path):
    """Opens a page of a script or of words. The words in `doubtful` are marked."""

    def page(script=TALK, doubtful=("reddy", "here."), **fields):
        words = tokens(script) if isinstance(script, str) else script
        words = [replace(w, confidence=0.4) if w.word in doubtful else w for w in words]
        soundfile.write(tmp_path / "talk.wav", np.zeros(3000 * 400), 3000)
        links = tuple(audio_links(tmp_path / "talk.wav", tmp_path))
        fields = {"name": tmp_path.name, "duration": 400.0, "audio_links": links} | fields
        path = tmp_path / "talk.html"
        path.write_text(format_page(Document(written_words=words, **fields)), "utf-8")
        browser.open(path)
        browser.wait_for(f"{AUDIO}.readyState || !document.getElementById('missing').hidden")
        return path

    return page


def shown(browser):
    """Each paragraph, after its heading if it has one."""
    return browser.evaluate("""[...document.querySelectorAll('section')].map((section) =>
        [...section.querySelectorAll('h2, p')].map((node) => node.textContent).join(': '))""")


def saved_file(browser, folder, act=lambda browser: browser.press("Ctrl+s")):
    browser.call("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
    browser.events.clear()
    act(browser)
    while not any(each["state"] == "completed" for each in browser.seen("Page.downloadProgress")):
        browser.receive()
    return folder / browser.seen("Page.downloadWillBegin")[0]["suggestedFilename"]


def seek(browser, seconds):
    bar = "document.getElementById('seek')"
    browser.evaluate(f"{bar}.value = {seconds}; {bar}.dispatchEvent(new Event('input'))")


def is_visible(browser, node):
    """Whether a node is on the screen, and not behind the footer."""
    return browser.evaluate(f"""{{ const {{top, bottom}} = {node}.getBoundingClientRect();
        top >= 0 && bottom <= document.querySelector('footer').getBoundingClientRect().top }}""")


def test_every_edit_is_made_by_keyboard_kept_and_undone(browser, page, tmp_path):
    path = page()
    before = shown(browser)
    browser.press("Ctrl+d", "Enter")
    browser.type("ready, <b>Bob</b>,")
    browser.press("Ctrl+d")
    browser.type("hear!")
    browser.press("Escape", *["ArrowLeft"] * 2, "Enter", "ArrowLeft", "Enter", "Ctrl+k")
    browser.type("Cy")
    browser.press("Enter", "Escape", "ArrowLeft", "F2")
    browser.type("Dr. Zoë")
    browser.press("Enter")
    after = [
        "Ann: Is it ready, <b>Bob</b>, now?",
        "Dr. Zoë: Yes it is.",
        "Cy: Good to hear!",
        "Ann: Thanks.",
    ]
    assert shown(browser) == after
    assert browser.texts("#facts") == ["12 words · 0 doubtful · 3 speakers"]
    browser.press(*["Ctrl+z"] * 5)
    assert shown(browser) == before and browser.texts("mark") == ["reddy", "here."]
    browser.press(*["Ctrl+Shift+z"] * 5)
    browser.open(path)
    assert shown(browser) == after
    edits = read_page_file(saved_file(browser, tmp_path))
    assert edits.id == tmp_path.name
    assert [f"{each.speaker}: {each.text}" for each in edits.paragraphs] == after
    assert [each.start for each in edits.paragraphs] == [1, 3.2, 4.1, 6]


def test_a_rename_reaches_every_turn_and_paragraphs_can_be_joined(browser, page):
    page()
    browser.click("h2")
    browser.type("Eve")
    browser.press("Enter")
    assert browser.texts("h2") == ["Eve", "Bob", "Eve"]
    browser.click("[data-start]", 10, times=2)
    browser.press("Home", "Backspace")
    assert shown(browser)[1:] == ["Bob: Yes it is. Good to here. Thanks."]
    browser.press("Home", "ArrowLeft", "Backspace", "Ctrl+k")
    browser.click("#known button", 1)
    assert shown(browser)[0] == "Bob: Is it reddy now"
    browser.press("Ctrl+a", "Delete", "Delete")
    assert shown(browser) == ["Bob: Yes it is. Good to here. Thanks."]
    browser.press("F1")
    browser.click("#discard")
    assert browser.texts("h2") == ["Ann", "Bob", "Ann"]


def test_random_edits_keep_the_text_and_the_times_of_untouched_words(browser, page):
    page("[Ann] Well? [Bob] It is $3.5_million, it is ไป_")  # a word may hold a space
    faults = browser.evaluate("""{
        let seed = 1;
        const draw = (n) => (seed = (seed * 48271) % 2147483647) % n;
        const faults = [];
        for (let trial = 0; trial < 400; trial++) {
          let now = original[1];
          for (let edit = 0; edit < 5; edit++) {
            const from = draw(now.text.length + 1), to = Math.min(now.text.length, from + draw(4));
            const typed = ['', ' ', 'x', 'it is ', ', ', '好'][draw(6)];
            const text = now.text.slice(0, from) + typed + now.text.slice(to);
            const next = retyped(now, text, from + typed.length);
            const far = now.words.filter((word) => word.to < from || word.from > to);
            const parts = halves(next, draw(text.length + 1));
            const tight = (text) => text.replace(/\\s/g, '');
            const isSound = (p) =>
              tight(p.words.map((w) => spelling(p, w)).join('')) === tight(p.text) &&
              p.words.every((w, n) => w.start <= w.end && !(p.words[n - 1]?.start > w.start));
            const isKept = (old) => next.words.some((word) =>
              word.start === old.start && spelling(next, word) === spelling(now, old));
            if (next.text !== text || ![next, ...parts, joined(...parts)].every(isSound) ||
                tight(joined(...parts).text) !== tight(text) || !far.every(isKept)) {
              faults.push(text);
            }
            now = next;
          }
        }
        faults.slice(0, 3) }""")
    assert faults == []


def test_space_pauses_and_arrows_step_wherever_the_focus_is(browser, page):
    page()
    for control in "section button", "#next", "#marks", "#seek", "#speed", "#save":
        browser.evaluate(f"document.querySelector('{control}').focus()")
        seek(browser, 100)
        browser.press("Space")
        assert browser.evaluate(f"!{AUDIO}.paused && {AUDIO}.currentTime >= 100")
        browser.press("Space")
        assert browser.evaluate(f"{AUDIO}.paused") and not browser.texts(".unmarked")
        browser.press("ArrowLeft")
        assert browser.texts(".now") == ["here."]
    browser.wait_for(f"{AUDIO}.paused")  # one word is played, and stays lit
    assert browser.texts(".now") == ["here."]
    assert browser.evaluate(f"{AUDIO}.currentTime") == pytest.approx(4.7)
    browser.press("Enter", "Ctrl+,", "Ctrl+,", "Ctrl+.")
    assert browser.evaluate("getSelection().toString()") == "to"
    browser.wait_for(f"{AUDIO}.paused")
    browser.press("Ctrl+Enter", "Space")
    assert not browser.evaluate(f"{AUDIO}.paused")
    assert shown(browser)[1] == "Bob: Yes it is. Good   here."


def test_the_position_follows_the_caret(browser, page):
    page()
    browser.press("Enter", "End", "ArrowDown", "End")
    browser.wait_for("document.querySelector('.now').textContent === 'here.'")
    assert browser.evaluate(f"{AUDIO}.currentTime") == pytest.approx(4.7)


def test_the_text_and_the_next_doubtful_word_follow_the_position(browser, page):
    turns = (f"[{'AB'[n % 2]}] <4> Turn{n} is doubt{n}." for n in range(70))
    page(" ".join(turns), doubtful=["doubt3.", "doubt41.", "doubt42."])
    now = "document.querySelector('.now')"
    seek(browser, 40 * 4.9 + 4.1)
    assert browser.texts(".now") == ["Turn40"] and is_visible(browser, now)
    for word in "doubt41.", "doubt42.", "doubt3.":
        browser.click("#next")
        assert browser.texts(".now") == [word] and is_visible(browser, now)
        assert f"“{word}”, 40% sure" in browser.texts("#status")[0]
    browser.evaluate("document.querySelector('section button').focus()")
    for _ in range(15):
        browser.press("Tab")
        assert is_visible(browser, "document.activeElement")


def test_only_plain_text_is_copied_and_pasted(browser, page):
    page()
    copied = browser.evaluate("""{
        const clipboardData = new DataTransfer();
        const [, bob, ann] = document.querySelectorAll('section');
        getSelection().setBaseAndExtent(bob.querySelector('mark'), 0, ann.querySelector('p'), 1);
        const event = new ClipboardEvent('copy', {clipboardData, bubbles: true, cancelable: true});
        [bob.dispatchEvent(event), clipboardData.types, clipboardData.getData('text/plain')] }""")
    assert copied == [False, ["text/plain"], "here.\n\nAnn: Thanks."]
    browser.evaluate("""navigator.clipboard.write([new ClipboardItem({
        'text/html': new Blob(['<h1>one</h1><img src=x>two'], {type: 'text/html'}),
        'text/plain': new Blob(['one\\r\\n\\r\\ntwo'], {type: 'text/plain'})})])""")
    browser.press("Ctrl+d", "Enter", "Ctrl+b", "Ctrl+v")
    assert shown(browser)[:2] == ["Ann: Is it one", "Ann: two now?"]
    assert not browser.texts("main :is(b, h1, img)")


def test_the_wanted_audio_is_named_and_another_length_is_noticed(browser, page, tmp_path):
    page(audio_links=("./gone%20away.mp3",))
    notice = "document.getElementById('missing').innerText"
    assert "gone away.mp3 was not found" in browser.evaluate(notice)
    soundfile.write(tmp_path / "other.wav", np.zeros(8000 * 70), 8000)
    chooser = browser.call("Runtime.evaluate", expression="document.getElementById('file')")

    def choose(name):
        files, node = [str(tmp_path / name)], chooser["result"]["objectId"]
        browser.call("DOM.setFileInputFiles", files=files, objectId=node)

    choose("other.wav")
    browser.wait_for(f"{AUDIO}.readyState")
    assert "other.wav lasts 01:10, but gone away.mp3 lasted 06:40." in browser.evaluate(notice)
    choose("talk.wav")
    browser.wait_for("document.getElementById('missing').hidden")


def test_in_print_no_word_is_lit_and_a_name_stays_with_its_words(browser, page):
    page(
        " ".join(f"[{'AB'[n % 2]}] <1> {'Words of a turn. ' * (1 + n % 9)}End." for n in range(40))
    )
    browser.click("[data-start]", 1)
    browser.call("Emulation.setEmulatedMedia", media="print")
    try:
        colours = browser.evaluate("""['.now', 'main p span'].map((selector) => {
            const {color, backgroundColor} = getComputedStyle(document.querySelector(selector));
            return color + backgroundColor })""")
        # Columns break as pages do, and can be measured.
        parted = browser.evaluate("""[200, 230, 260, 290].flatMap((height) => {
            const main = document.querySelector('main');
            main.style = `columns: 1; column-fill: auto; height: ${height}px`;
            const left = (node) => node.getClientRects()[0].left;
            return [...document.querySelectorAll('section')].filter((section) =>
                left(section.querySelector('h2')) !== left(section.querySelector('p span')))
        }).length""")
    finally:
        browser.call("Emulation.setEmulatedMedia", media="")
    assert colours[0] == colours[1] and parted == 0


def test_a_turn_shows_the_confidence_in_its_speaker_until_a_person_sets_it(browser, page, tokens):
    sureness = {"Ann": 0.97, "Bob": 0.55}
    page([replace(word, speaker_confidence=sureness[word.speaker]) for word in tokens(TALK)])
    assert browser.texts("small") == [f"speaker {n}% sure" for n in (97, 55, 97)]
    browser.click("h2", 1)
    browser.type("Robert")
    browser.press("Enter")
    assert browser.texts(".unsure") == ["speaker 55% sure"]
    browser.click("h2", 1)
    browser.click("#known button", 1)
    assert browser.texts("h2")[1] == "Robert" and not browser.texts(".unsure")


def test_text_without_spaces_is_edited_with_an_input_method(browser, page):
    page("<1> 他 说 好， 我 们 走。", doubtful=["说"], language="zh")
    assert shown(browser) == ["他说好，我们走。"]
    browser.press("Ctrl+d", "Enter")
    browser.call("Input.imeSetComposition", text="jiang", selectionStart=5, selectionEnd=5)
    browser.type("讲")
    assert shown(browser) == ["他讲好，我们走。"] and browser.texts(".edited") == ["讲"]
    browser.press("Enter", "Backspace")
    assert shown(browser) == ["他讲好，我们走。"]


def test_right_to_left_text_starts_at_the_right(browser, page):
    page("[דנה] <1> שלום לכם, מה נשמע?", language="he")
    nodes = "[...document.querySelectorAll('main button, [data-start]')]"
    lefts = f"{nodes}.map((node) => node.getBoundingClientRect().x)"
    assert (places := browser.evaluate(lefts)) == sorted(places, reverse=True)
    browser.press("ArrowLeft", "ArrowLeft")
    assert browser.texts(".now") == ["לכם,"]


def test_unsaved_edits_outlive_a_page_that_is_written_again(browser, page, tmp_path):
    page()
    browser.press("Enter")
    browser.type("Was")
    page("[Ann] Another text.")
    assert shown(browser) == ["Ann: Another text."]
    file = saved_file(browser, tmp_path, lambda browser: browser.click("#save-earlier"))
    assert json.loads(file.read_text())["paragraphs"][0]["text"] == "Was it reddy now?"


def test_a_full_storage_is_reported(browser, page):
    page()
    browser.evaluate("""for (let size = 1 << 22, n = 0; size > 8; n++) {
        try { localStorage.setItem(`full${n}`, 'x'.repeat(size)) } catch { size >>= 1 } }""")
    browser.press("Enter")
    browser.type("Was")
    browser.wait_for("!document.getElementById('unstored').hidden")
    browser.evaluate("localStorage.clear()")
    browser.type(" so")
    browser.wait_for("document.getElementById('unstored').hidden")
