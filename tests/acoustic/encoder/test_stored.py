"""A head and its profile as the second release wrote them. Never write them again.

The head knows only the examples. All but 32 of its hidden units are zero, to keep the file small.
"""

from pathlib import Path

import numpy as np
import pytest

from lvcsr import Options, Recognizer
from lvcsr.acoustic.gmm.profile import FORMAT

pytestmark = pytest.mark.usefixtures("encoder")
STORED = Path(__file__).parents[2] / "data/formats/encoder"
AUDIO = Path(__file__).parents[3] / "examples/male-1.flac"
RELEASED_SCORE = 15794  # the acoustic score that the second release's en-base gives it


def heard(**settings):
    options = Options(passes=3, nbest=1)
    return Recognizer.load(STORED / "model", options=options, **settings).transcribe(AUDIO)


def test_the_head_and_its_profile_give_what_they_gave():
    plain, adapted = heard(), heard(profile=STORED / "john.profile")
    said = "The company said it would hire 200 workers by the end of next year."
    assert (plain.written, adapted.written, adapted.adapted) == (said, said, True)
    scores = plain.alternatives[0].acoustic, adapted.alternatives[0].acoustic
    assert scores == pytest.approx((6713, 6706), rel=0.03) and scores[0] != scores[1]


def test_a_profile_of_the_second_releases_en_base_gets_that_head(tmp_path):
    """One that changes nothing must give that release's score, and not that of today's head."""
    released = "2197c92f813233dcfd3e7ee4146cdd218d866bbc75452eda18bc3478a707b87a"
    profile, change = tmp_path / "me.npz", np.zeros((513, 256), np.float16)
    np.savez(profile, format=FORMAT, version=2, model=released, gender="male", halves=change)
    options = Options(nbest=1, gender="male")
    earlier, today = (
        Recognizer.load("en-base", options=options, profile=each).transcribe(AUDIO)
        for each in (profile, None)
    )
    assert earlier.adapted and earlier.text == today.text
    scores = earlier.alternatives[0].acoustic, today.alternatives[0].acoustic
    assert abs(scores[0] - RELEASED_SCORE) < abs(scores[1] - RELEASED_SCORE) / 2
