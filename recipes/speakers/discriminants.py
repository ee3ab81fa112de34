"""Fit the speaker model: its projection by LDA, and its detectors of speech and gender.

python recipes/speakers/discriminants.py WORK OUTPUT.npz
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.optimize import minimize
from scipy.special import expit
from shards import Turns, read_turns

from lvcsr.acoustic.encoder.head import affine
from lvcsr.recording.speakers.model import DEPTH, SIZE, Embeddings, features

CHUNK = 16  # frames of 40 ms: a word or two
WORD_SHARE = 0.3  # of the scatter of chunks within a turn, beside that of turns within a voice
RIDGE = 0.05
ANONYMOUS_WEIGHT = 0.5  # of voices with one clip, in which the microphone passes for the person
LEVELLING = 0.3  # so that the first few directions, such as gender, do not decide every cosine


def standardized(frames, standard):
    return (frames.astype(np.float32) - standard["mean"]) * standard["scale"]


def statistics(turns: Turns, standard):
    """The mean features of each turn, and the covariance of chunks within turns."""
    means, residuals = [], []
    for frames, speech in zip(turns.frames, turns.speech, strict=True):
        count = max(1, len(speech) // CHUNK)
        rows = frames[speech[: count * CHUNK]] if len(speech) else frames[:1]
        rows = features(standardized(rows, standard))
        chunks = rows.reshape(count, -1, rows.shape[1]).mean(axis=1)
        means.append(chunks.mean(axis=0))
        residuals.append((chunks[1:] - chunks[:-1])[::2] / np.float32(np.sqrt(2)))
    residuals = np.concatenate(residuals)
    seconds = np.array([0.04 * len(each) * (len(each) >= CHUNK) for each in turns.speech], "f4")
    return Embeddings(seconds, np.array(means)), residuals.T @ residuals / len(residuals)


def scatter(means: Embeddings, voice):
    """The covariance of turns within voices, the voices about their mean, and that mean."""
    voices, centre, total = means.pooled(voice), means.whole().vectors[0], means.seconds.sum()
    residuals = (means.vectors - voices.vectors[voice]) * np.sqrt(means.seconds / total)[:, None]
    weights = np.where(np.bincount(voice) > 2, 1, ANONYMOUS_WEIGHT) * np.sqrt(
        voices.seconds / total
    )
    between = (voices.vectors - centre) * weights[:, None].astype(np.float32)
    return residuals.T @ residuals, between, centre


def discriminants(within, between, used):
    """(features, SIZE): where voices differ most against `within`, in the features `used`."""
    projection, within = np.zeros((len(within), SIZE), np.float32), within[np.ix_(used, used)]
    within += np.diag(RIDGE * (within.diagonal() + within.diagonal().mean()))
    root = cholesky(within, lower=True)
    whitened = solve_triangular(root, between[:, used].T, lower=True)
    ratios, axes = eigh(whitened @ whitened.T, subset_by_index=(len(used) - SIZE, len(used) - 1))
    projection[used] = solve_triangular(root, axes, trans="T", lower=True)
    return projection * (1 + ratios) ** -LEVELLING


def fused(within, between, centre, width):
    """(features + 1, SIZE). One analysis of all features would trust the deeper layers too much.

    So the convolutions, which suit long speech, and the layers, which suit single words, each get
    their own, and the two are reduced to their principal components.
    """
    layers = np.arange((DEPTH + 1) * width)
    convolutions = np.r_[:width, len(layers) : len(within)]
    both = np.hstack([discriminants(within, between, used) for used in (convolutions, layers)])
    projection = both @ np.linalg.svd(between @ both)[2][:SIZE].T
    return np.vstack([projection, -centre @ projection])


def logistic(x, is_true, ridge):
    """(inputs + 1,) weights."""
    x, sign = np.pad(x, ((0, 0), (0, 1)), constant_values=1), np.where(is_true, 1, -1)

    def cost(weights):
        margins = sign * (x @ weights.astype(x.dtype))
        slope = (-sign * expit(-margins)).astype(x.dtype) @ x + ridge * weights
        return np.logaddexp(0, -margins).sum() + ridge * weights @ weights / 2, slope

    return minimize(cost, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B").x


def speech_detector(turns: Turns, standard):
    """Of the standardized layers, from every sound that is not speech and some of the turns."""
    rows, truth = [], []
    for turn, (frames, speech) in enumerate(zip(turns.frames, turns.speech, strict=True)):
        places = np.arange(turn % 5, len(frames), 25 if len(speech) else 5)
        rows.append(frames[places])
        truth.append(np.isin(places, speech))
    x = standardized(np.concatenate(rows), standard)
    # Least squares gives the direction, at a small part of the cost of a logistic fit.
    truth, centred = np.concatenate(truth), x - x.mean(axis=0)
    covariance = centred.T @ centred + 0.02 * len(x) * np.eye(x.shape[1])
    direction = np.linalg.solve(covariance, truth.astype(np.float32) @ centred)
    slope, bias = logistic(x @ direction[:, None].astype(np.float32), truth, 0.01)
    return np.append(slope * direction, bias)


def gender_detector(turns: Turns, means: Embeddings, projection):
    known = (turns.sex != "") & (means.seconds > 0)
    vectors = Embeddings(means.seconds, affine(means.vectors, projection)).take(known)
    return logistic(vectors.directions(), turns.sex[known] == "male", 0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    turns = read_turns(arguments.work)
    sample = [frames[speech[::16]] for frames, speech in zip(*turns[:2], strict=True)]
    sample = np.concatenate(sample).astype(np.float32)
    standard = {"mean": sample.mean(axis=0), "scale": 1 / (sample.std(axis=0) + 0.02)}
    means, of_words = statistics(turns, standard)
    of_turns, between, centre = scatter(means, turns.voice)
    width = sample.shape[1] // (DEPTH + 1)
    projection = fused(of_turns + WORD_SHARE * of_words, between, centre, width)
    weights = standard | {"projection": projection, "speech": speech_detector(turns, standard)}
    weights["gender"] = gender_detector(turns, means, projection)
    stored = {name: x.astype("f2" if x.ndim == 2 else "f4") for name, x in weights.items()}
    np.savez_compressed(arguments.output, **stored)


if __name__ == "__main__":
    main()
