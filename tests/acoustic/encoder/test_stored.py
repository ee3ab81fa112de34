"""A head and its profile as the second release wrote them. Never write them again.

The head knows only the examples. All but 32 of its hidden units are zero, to keep the file small.
"""

from pathlib import Path

import pytest

from lvcsr import Options, Recognizer

pytestmark = pytest.mark.usefixtures("encoder")
STORED = Path(__file__).parents[2] / "data/formats/encoder"
AUDIO = Path(__file__).parents[3] / "examples/male-1.flac"


def heard(**settings):
    options = Options(passes=3, nbest=1)
    return Recognizer.load(STORED / "model", options=options, **settings).transcribe(AUDIO)


def test_the_head_and_its_profile_give_what_they_gave():
    plain, adapted = heard(), heard(profile=STORED / "john.profile")
    said = "The company said it would hire 200 workers by the end of next year."
    assert (plain.written, adapted.written, adapted.adapted) == (said, said, True)
    scores = plain.alternatives[0].acoustic, adapted.alternatives[0].acoustic
    assert scores == pytest.approx((6713, 6706), rel=0.03) and scores[0] != scores[1]
