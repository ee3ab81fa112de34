"""Fit the confidence model on half of the speakers, and measure it on the others with sclite.

    python benchmarks/confidence.py $CORPORA/dev.tsv $LARGE/dev-common-voice.tsv

Prints the `calibration` for model.json. Every second speaker of each corpus is held out.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from trials import recordings, trial

from lvcsr import Options, Transcript
from lvcsr.lattice.confidence import LATTICE_FEATURES, transcript_of, word_features
from lvcsr.lattice.lattice import NO_WORD
from lvcsr.lattice.paths import best_path
from lvcsr.scoring import score


def fit_logistic(features: np.ndarray, right: np.ndarray) -> np.ndarray:
    """By Newton's method, with a weak pull towards zero."""
    weights, pull = np.zeros(features.shape[1]), np.eye(features.shape[1])
    for _ in range(25):
        sure = 1 / (1 + np.exp(-features @ weights))
        curvature = (features.T * sure * (1 - sure)) @ features + pull
        weights += np.linalg.solve(curvature, features.T @ (right - sure) - weights)
    return weights


def sclite_entropy(texts: dict[str, str], heard: dict[str, Transcript]) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        stm, ctm = Path(scratch, "said.stm"), Path(scratch, "heard.ctm")
        stm.write_text("".join(f"{name} A all 0 999 {texts[name]}\n" for name in sorted(texts)))
        words = ((name, word) for name in sorted(texts) for word in heard[name].words)
        lines = (
            f"{n} A {w.start} {w.end - w.start:.2f} {w.word} {w.confidence}\n" for n, w in words
        )
        ctm.write_text("".join(lines))
        command = "sctk", "sclite", "-r", stm, "stm", "-h", ctm, "ctm", "-o", "sum", "stdout"
        table = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return re.search(r"Sum/Avg.*\| *(\S+) *\|", table)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", nargs="+")
    parser.add_argument("--model", default="en")
    parser.add_argument("--every", type=int, default=1, help="take every Nth utterance")
    arguments = parser.parse_args()
    every, options = arguments.every, Options(lattices=True)
    unfitted = [0.0] * (LATTICE_FEATURES + 1)  # long enough to switch the verifier on
    features, right, held_out = [], [], {}
    for corpus in arguments.corpora:
        tried = trial(corpus, arguments.model, every=every, options=options, calibration=unfitted)
        utterances = [utterance for utterance, _ in recordings(corpus, every)]
        fitting = set(sorted({utterance.speaker for utterance in utterances})[::2])
        held_out[corpus] = tried, {u.id: u.text for u in utterances if u.speaker not in fitting}
        for utterance in (each for each in utterances if each.speaker in fitting):
            lattice = tried.transcripts[utterance.id].lattice
            path = best_path(lattice)
            if len(arcs := path[lattice.word[path] != NO_WORD]):
                features.append(word_features(lattice, arcs))
            right += tried.report.alignments[utterance.id].right
    columns = np.vstack(features)
    for width in sorted({LATTICE_FEATURES, columns.shape[1]}):
        weights = fit_logistic(columns[:, :width], np.array(right)).round(3).tolist()
        name = '"calibration"' if width == columns.shape[1] else "without the verifier"
        print(f"{name}: {weights}")
        for corpus, (tried, texts) in held_out.items():
            heard = {
                name: transcript_of(tried.transcripts[name].lattice, weights) for name in texts
            }
            error = score(texts, heard, normalize="case").confidence.calibration_error
            entropy = sclite_entropy(texts, heard)
            print(
                f"{corpus}: word error {tried.report.wer:.2f}%; on the held-out speakers,", end=" "
            )
            print(f"normalized cross entropy {entropy}, calibration error {error:.3f}")


if __name__ == "__main__":
    main()
