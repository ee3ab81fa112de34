import re

import pytest

from lvcsr.jobs.output.results import success
from lvcsr.transcript import Transcript
from tests.output.conftest import tokens as tokens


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
