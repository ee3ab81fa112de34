"""Where turns change: what a change costs before each word, and the best speaker for each."""

import numpy as np

from lvcsr.transcript import Transcript

# In natural logarithms. People mostly take over after a pause, and at the end of a sentence.
CHANGE_COST = 8.0
PAUSE_RELIEF, FULL_PAUSE_SECONDS = 4.5, 0.5
SENTENCE_RELIEF = 3.0
NEVER = 1e6
_SENTENCE_ENDS = tuple(".?!…。")


def words_of_tokens(transcript: Transcript) -> np.ndarray:
    """The first spoken word of each written token."""
    starts = np.array([word.start for word in transcript.words])
    firsts = np.searchsorted(starts, [token.start - 0.002 for token in transcript.written_words])
    return firsts.clip(0, len(starts) - 1)


def change_costs(transcript: Transcript) -> np.ndarray:
    """(words,) of another speaker's taking over at each word. None may within a written token."""
    starts, ends = np.array([(word.start, word.end) for word in transcript.words]).T
    pauses = np.append(FULL_PAUSE_SECONDS, starts[1:] - ends[:-1]).clip(0, FULL_PAUSE_SECONDS)
    costs = CHANGE_COST - PAUSE_RELIEF * np.sqrt(pauses / FULL_PAUSE_SECONDS)
    if not transcript.written_words:  # a long pause then stands for the end of a sentence
        return costs - SENTENCE_RELIEF / 2 * pauses / FULL_PAUSE_SECONDS
    tokens, firsts = transcript.written_words, words_of_tokens(transcript)
    is_last = [
        token.word.rstrip("\"'”’») \u00a0\u202f").endswith(_SENTENCE_ENDS) for token in tokens
    ]
    costs[firsts[1:]] -= SENTENCE_RELIEF * np.array(is_last[:-1])
    owner = (np.searchsorted(firsts, np.arange(len(starts)), "right") - 1).clip(0)
    is_inside = np.arange(len(starts)) > firsts[owner]
    is_inside &= starts < np.array([token.end for token in tokens])[owner] - 0.002
    return np.where(is_inside, NEVER, costs)


def best_speakers(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """(words,) by Viterbi search, from (words, speakers) log-likelihoods and `change_costs`."""
    total = np.zeros(scores.shape[1])
    leaders, changed = np.zeros(len(scores), int), np.zeros(scores.shape, bool)
    for word, (own, cost) in enumerate(zip(scores, costs.tolist(), strict=True)):
        leaders[word] = leader = total.argmax()
        taken_over = total[leader] - cost
        changed[word] = total < taken_over
        total = np.maximum(total, taken_over) + own
    labels, speaker = np.zeros(len(scores), int), total.argmax()
    for word in reversed(range(len(scores))):
        labels[word] = speaker
        speaker = leaders[word] if changed[word, speaker] else speaker
    return labels
