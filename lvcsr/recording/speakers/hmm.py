"""A hidden Markov model with a state for each speaker, over a recording's units in time order."""

import numpy as np

from lvcsr.runtime.compiled import kernel

_FLOOR = -200.0  # of a log-likelihood below its unit's best, so that no path has probability 0


def speaker_posteriors(scores: np.ndarray, changes: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(units, speakers) probabilities, by the forward-backward algorithm.

    Args:
        scores: (units, speakers) log-likelihoods.
        changes: (units,) the probability that the speaker is drawn anew at each unit.
        shares: (speakers,) the positive probability that each is then drawn.
    """
    if scores.shape != (len(changes), len(shares)):
        raise ValueError("scores must have a row for each change and a column for each share")
    likelihoods = np.exp((scores - scores.max(axis=1, keepdims=True)).clip(_FLOOR), dtype=float)
    posteriors = np.empty(scores.shape)
    arrays = (np.ascontiguousarray(each, float) for each in (likelihoods, changes, shares))
    _forward_backward(*arrays, posteriors, np.ones(len(shares)))
    return posteriors / posteriors.sum(axis=1, keepdims=True)


@kernel
def _forward_backward(
    likelihoods: np.ndarray,
    changes: np.ndarray,
    shares: np.ndarray,
    posteriors: np.ndarray,
    backward: np.ndarray,
) -> None:
    units, speakers = likelihoods.shape
    for unit in range(units):
        total = 0.0
        for speaker in range(speakers):
            prior = shares[speaker]
            if unit:
                stays = (1 - changes[unit]) * posteriors[unit - 1, speaker]
                prior = stays + changes[unit] * prior
            posteriors[unit, speaker] = prior * likelihoods[unit, speaker]
            total += posteriors[unit, speaker]
        for speaker in range(speakers):
            posteriors[unit, speaker] /= total
    for unit in range(units - 1, 0, -1):
        drawn = 0.0
        for speaker in range(speakers):
            backward[speaker] *= likelihoods[unit, speaker]
            drawn += shares[speaker] * backward[speaker]
        for speaker in range(speakers):
            backward[speaker] = (1 - changes[unit]) * backward[speaker] / drawn + changes[unit]
            posteriors[unit - 1, speaker] *= backward[speaker]
