"""Headless Chromium for the tests of pages, driven through a pipe: no port is opened."""

import json
import os
import shutil
import subprocess
from itertools import product

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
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
KEY_CODES = {
    **{"Backspace": 8, "Tab": 9, "Enter": 13, "Escape": 27, "Space": 32, "End": 35, "Home": 36},
    **{"ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39, "ArrowDown": 40, "Delete": 46},
    **{"F1": 112, "F2": 113, ",": 188, ".": 190},
}


class Browser:
    """As much of the DevTools protocol as opens a file, runs an expression, types and clicks."""

    def __init__(self, process):
        self.process, self.session, self.events, self.unread = process, {}, [], b""
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in "Page", "Runtime", "Network":
            self.call(f"{domain}.enable")
        self.call("Emulation.setFocusEmulationEnabled", enabled=True)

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
        late = "new Promise((_, fail) => setTimeout(fail, 60000))"  # so that no test can hang
        bounded = f"Promise.race([(0, eval)({json.dumps(expression)}), {late}])"
        reply = self.call("Runtime.evaluate", expression=bounded, **options)
        assert "exceptionDetails" not in reply, reply
        assert not self.seen("Runtime.exceptionThrown"), self.seen("Runtime.exceptionThrown")
        return reply["result"].get("value")

    def wait_for(self, condition):
        poll = f"const timer = setInterval(() => ({condition}) && done(clearInterval(timer)), 10)"
        self.evaluate(f"new Promise((done) => {{ {poll} }})")

    def texts(self, selector):
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{nodes}.map((node) => node.textContent)")

    def press(self, *chords):
        """Press keys such as `Enter`, `Space` and `Ctrl+Shift+z`, as a keyboard does."""
        for chord in chords:
            *held, name = chord.split("+")
            key = {
                "key": " " if name == "Space" else name,
                "code": f"Key{name.upper()}" if len(name) == 1 else name,
                "windowsVirtualKeyCode": KEY_CODES.get(name) or ord(name.upper()),
                "modifiers": 2 * ("Ctrl" in held) + 8 * ("Shift" in held),
            }
            text = {"Enter": "\r", "Space": " "}.get(name, name if len(name) == 1 else "")
            self.call("Input.dispatchKeyEvent", type="keyDown", text=text * (not held), **key)
            self.call("Input.dispatchKeyEvent", type="keyUp", **key)

    def type(self, text):
        for character in text:
            self.call("Input.insertText", text=character)

    def click(self, selector, place=0, times=1):
        """Click with the mouse on the middle of one of the elements that a selector finds."""
        x, y = self.evaluate(f"""{{
            const node = document.querySelectorAll({json.dumps(selector)})[{place}];
            node.scrollIntoView({{block: 'nearest'}});
            const {{x, y, width, height}} = node.getClientRects()[0];
            [x + width / 2, y + height / 2] }}""")
        for count, kind in product(range(1, times + 1), ("mousePressed", "mouseReleased")):
            self.call(
                "Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=count
            )


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("chromium is not installed")
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    # Chromium reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", CHROMIUM, profile, *FLAGS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()
