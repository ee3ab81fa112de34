import re

import pytest

from lvcsr import Word


@pytest.fixture(scope="session")
def tokens():
    """Timed tokens from a script. `[Ann]` starts a turn, `<2>` is a pause, and `_` a space."""

    def tokens(script, clock=0.0):
        words, speaker = [], None
        for item in script.split(" "):
            if re.fullmatch(r"\[\w+\]", item):
                speaker = item[1:-1].replace("_", " ")
            elif re.fullmatch(r"<[\d.]+>", item):
                clock += float(item[1:-1])
            else:
                start, clock = round(clock, 3), clock + 0.3
                words.append(Word(item.replace("_", " "), start, round(clock, 3), 0.9, speaker))
        return tuple(words)

    return tokens
