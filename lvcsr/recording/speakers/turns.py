"""Where turns change: the probability, before any voice is heard, that a word starts a turn."""

from itertools import pairwise

import numpy as np

from lvcsr.lm.normalize.orthography import orthography
from lvcsr.output.passages import ends_sentence
from lvcsr.recording.speakers.embedders.arrays import sigmoid
from lvcsr.transcript import Transcript

# The weights of `change_features`, which `benchmarks/speakers.py fit` finds.
WRITTEN_WEIGHTS = (-5.18, 2.72, 0.28, 2.1, 1.72, 0.63, -0.68, 2.1)
SPOKEN_WEIGHTS = (-4.63, 4.32, 0.68)
NEVER = 1e-30
LONG_PAUSE = 1.5  # seconds; a longer one tells no more
SHORT_SENTENCE = 2  # tokens, as in "Yes." and "I see."


def words_of_tokens(transcript: Transcript) -> np.ndarray:
    """Return the first spoken word of each written token."""
    starts = np.array([word.start for word in transcript.words])
    firsts = np.searchsorted(starts, [token.start - 0.002 for token in transcript.written_words])
    return firsts.clip(0, len(starts) - 1)


def change_features(transcript: Transcript) -> np.ndarray:
    """(words, 3) from the pause before each word, or (words, 8) with written text.

    The text's columns say whether a sentence, a question or a clause has just ended, and whether
    the sentences before and after are short.
    """
    starts, ends = np.array([(word.start, word.end) for word in transcript.words]).T
    pauses = np.append(1, (starts[1:] - ends[:-1]) / LONG_PAUSE).clip(0, 1)
    features = np.column_stack([np.ones_like(pauses), np.sqrt(pauses), pauses])
    if not (tokens := transcript.written_words):
        return features
    marks = [token.word.rstrip("\"'”’»」) \u00a0\u202f")[-1:] for token in tokens[:-1]]
    rules = orthography(transcript.language)
    is_end = np.array([ends_sentence(*pair, rules) for pair in pairwise(tokens)], bool)
    sentences = np.cumsum(np.append(False, is_end))
    is_short = (np.bincount(sentences) <= SHORT_SENTENCE)[sentences]
    columns = is_end, np.isin(marks, list("?？؟")), np.isin(marks, list(",;:–—-，、،"))
    text = np.zeros((len(starts), 5))
    between = np.column_stack([*columns, is_end & is_short[:-1], is_end & is_short[1:]])
    np.maximum.at(text, words_of_tokens(transcript)[1:], between)
    return np.hstack([features, text])


def change_probabilities(transcript: Transcript) -> np.ndarray:
    """(words,) that another speaker takes over at each word. None may within a written token."""
    features = change_features(transcript)
    if not (tokens := transcript.written_words):
        return sigmoid(features @ SPOKEN_WEIGHTS)
    starts = np.array([word.start for word in transcript.words])
    firsts, places = words_of_tokens(transcript), np.arange(len(starts))
    owner = (np.searchsorted(firsts, places, "right") - 1).clip(0)
    is_inside = places > firsts[owner]
    is_inside &= starts < np.array([token.end for token in tokens])[owner] - 0.002
    return np.where(is_inside, NEVER, sigmoid(features @ WRITTEN_WEIGHTS))
