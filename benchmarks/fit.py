"""How well the fits of `lvcsr align` tell a text's wrong words, and the best constants for them.

    python benchmarks/fit.py $CORPORA/dev.tsv $CORPORA/real/dev-calls.tsv --first 60
    python benchmarks/fit.py $CORPORA/french/dev.tsv --model fr-base

Some words are replaced by others of the corpus, half of them by one that is spelled alike.
The figures are weighted as if one word in twenty were wrong.
"""

import argparse
import random

import numpy as np
from rapidfuzz.process import extract
from scipy.optimize import minimize
from scipy.special import expit, logit

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.jobs.commands.align import load_aligner
from lvcsr.jobs.texts.known import read_known_texts

REPLACED, ASSUMED = 0.12, 0.05  # shares of the words


def another(word: str, running: list[str], generator: random.Random) -> str:
    others = [each for each in running if each != word]
    if generator.random() < 0.5:
        return generator.choice(others)
    return generator.choice(extract(word, sorted(set(others)), limit=3))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+")
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--first", type=int, default=100, help="utterances of each corpus")
    arguments = parser.parse_args()
    language, generator = choose_loader(arguments.model).folder.language, random.Random(0)
    corpus = []
    for name in arguments.corpora:
        known = read_known_texts([name], language)
        corpus += generator.sample(known, min(arguments.first, len(known)))
    running = [word for known in corpus for word in known.usual_words]
    aligner = load_aligner(arguments.model, None, "cpu", None, set(running), with_fits=True)
    rows = []
    for known in corpus:
        true = known.usual_words
        text = [
            another(w, running, generator) if generator.random() < REPLACED else w for w in true
        ]
        fits = np.zeros(len(text))
        for passage in aligner.align(known.utterance, text).passages:
            fits[passage.first : passage.stop] = passage.fits
        rows += zip(fits, np.equal(text, true), strict=True)
    fits, right = np.array(rows).T
    weights = np.where(right, (1 - ASSUMED) / right.mean(), ASSUMED / (1 - right.mean()))
    good, bad, found = fits[right == 1], fits[right == 0], fits > 0
    area = np.mean((good[:, None] > bad) + 0.5 * (good[:, None] == bad))
    print(f"{len(good)} right and {len(bad)} wrong words; area under the curve {area:.3f}")
    print("| Fit | Of the right words | Of the wrong words | Mean fit | Share that is right |")
    for low, high in (-1, 0), (0, 0.5), (0.5, 0.9), (0.9, 0.99), (0.99, 1):
        if (own := (low < fits) & (fits <= high)).any():
            mean, share = (np.average(x[own], weights=weights[own]) for x in (fits, right))
            shares = " | ".join(f"{own[right == kind].mean():.1%}" for kind in (1, 0))
            print(f"| up to {high} | {shares} | {mean:.3f} | {share:.3f} |")
    odds, sign = logit(fits[found].clip(1e-9, 1 - 1e-9)), 2 * right[found] - 1

    def loss(line: np.ndarray) -> float:
        return -weights[found] @ np.log(expit(sign * (line[0] * odds + line[1])))

    scale, shift = minimize(loss, [1.0, 0.0]).x
    print(
        f"best: multiply the slope and intercept by {scale:.2f}, and add {shift:.2f} to the latter"
    )


if __name__ == "__main__":
    main()
