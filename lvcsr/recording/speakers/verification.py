"""How likely it is that speech is a known person's."""

import math

import numpy as np

from lvcsr.recording.speakers.book import Book
from lvcsr.recording.speakers.model import Embeddings, concatenate, load_speaker_model

THRESHOLD = 2.3  # the log-likelihood ratio from which speech is accepted: 10 to 1
# The weights of `evidence`, which `benchmarks/voices.py calibrate` fits.
CALIBRATION = (5.9, 15.63, 0.55, 2.07)


def evidence(speech: Embeddings, voices: Embeddings) -> np.ndarray:
    """(speech, voices, 4). A similarity means more or less according to how much was said."""
    alike = load_speaker_model().similarities(speech, voices)
    brevity = 1 / (1 + speech.seconds[:, None]) + 1 / (1 + voices.seconds)
    return np.stack([np.ones_like(alike), alike, brevity, alike * brevity], axis=2)


def log_likelihood_ratios(speech: Embeddings, voices: Embeddings) -> np.ndarray:
    """(speech, voices) natural logarithms: that person's speech against anybody else's."""
    return evidence(speech, voices) @ np.array(CALIBRATION)


def identify(speakers: Embeddings, book: Book) -> dict[int, str]:
    """The names of those of a recording's speakers who are in the book. None is given twice."""
    from scipy.optimize import linear_sum_assignment  # slow to load

    names = sorted(book.voices)
    if not names:
        return {}
    voices = concatenate([book.voices[name] for name in names])
    # The more voices there are, the likelier a stranger is to resemble one.
    margins = log_likelihood_ratios(speakers, voices) - max(THRESHOLD, math.log(4 * len(names)))
    pairs = zip(*linear_sum_assignment(margins.clip(0), maximize=True), strict=True)
    return {int(row): names[column] for row, column in pairs if margins[row, column] > 0}
