import re

import pytest

from lvcsr.jobs.output.results import success
from lvcsr.transcript import Transcript, Word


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


@pytest.fixture(scope="session")
def written(tokens):
    """A result of pass 3, from a script."""

    def written(name, script):
        shown, said = tokens(script), tokens(re.sub("[,?!]|[.](?!\\d)", "", script))
        transcript = Transcript(
            text=" ".join(word.word.lower() for word in said),
            words=said,
            written=" ".join(word.word for word in shown),
            written_words=shown,
        )
        return success(name, transcript)

    return written
