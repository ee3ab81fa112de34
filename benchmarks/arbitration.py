"""What the joining of pass 3 mends and breaks, and its weights, fitted on tuning sets together.

    python benchmarks/arbitration.py WORK $CORPORA/dev.tsv:3 $CORPORA/real/dev-calls.tsv@joined \\
        --decoders own openai/whisper-tiny openai/whisper-small --fit

`--fit` prints `arbitration` and `written_calibration` for model.json. They minimize the expected
word error over the disputes. Each set counts by its share of its own errors, and a word that the
decoder had right costs more than one that it had wrong. WORK keeps the evidence: delete its .pickle
files when the model changes.
"""

import argparse
import pickle
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from confidence import fit_logistic
from rapidfuzz.distance import Levenshtein
from scipy.optimize import minimize
from tuning_sets import prepared, report, utterances, with_okay
from whisper_normalizer.english import EnglishTextNormalizer

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import open_model
from lvcsr.model.tuning import Tuning
from lvcsr.model.weights import Arbitration, WrittenCalibration
from lvcsr.passes import Passes
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.pretrained.whisper.opening import open_decoder
from lvcsr.training.encoder.arbitrating import comparisons_of, three_passes
from lvcsr.writing import assembly
from lvcsr.writing.arbitration import Comparison, choose, features, fitting, is_weighed
from lvcsr.writing.disputes import matches
from lvcsr.writing.tokens import Token

PULL = 2e-4  # of the weights towards zero
BREAK_COST = 0.8  # errors, besides its own, for a word that the decoder had right
FEWEST_ERRORS = 150  # that a set is taken to have, so that a small one does not rule the fit
ENGLISH, NORMALIZER = orthography("en"), EnglishTextNormalizer()
Evidence = dict[str, tuple[list[Comparison], str]]  # by utterance, with its final text


class Example(NamedTuple):
    """A dispute's candidates, each against the decoder's own."""

    features: np.ndarray
    errors: np.ndarray
    broken: np.ndarray


@lru_cache(1)
def load(model: str, decoder: str) -> Passes:
    folder = open_model(model)
    other = (
        None if decoder == "own" else open_decoder(open_checkpoint(decoder), "en", folder=folder)
    )
    return three_passes(folder.path, None, other)


def gather(corpus: str, model: str, decoder: str, work: Path) -> Evidence:
    name = "-".join(Path(each).name for each in (model, decoder, corpus))
    if not (path := work / (re.sub(r"\W", "-", name) + ".pickle")).exists():
        passes = load(model, decoder)
        found = {each.id: comparisons_of(passes, each.audio) for each in utterances(corpus)}
        work.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())


@cache
def normalized(text: str) -> list[str]:
    return NORMALIZER(with_okay(text.replace("’", "'"))).split()


def text_of(tokens: Iterable[Token]) -> str:
    return " ".join(token.text for token in tokens)


def right_words(reference: list[str], words: list[str]) -> set[int]:
    return set(matches(reference, words))


def changes(corpus: str, evidence: Evidence) -> str:
    """Count the true words that only the joined text has, and those that only the decoder's has."""
    counts: Counter = Counter()
    for utterance in utterances(corpus):
        windows, final = evidence[utterance.id]
        reference, alone = normalized(utterance.text), text_of(t for w in windows for t in w.tokens)
        before, after = (right_words(reference, normalized(each)) for each in (alone, final))
        for fate, places in ("mended", after - before), ("broken", before - after):
            words = [reference[at] for at in places]
            counts[fate, "words"] += len(words)
            counts[fate, "negations"] += ENGLISH.negations(words)
            counts[fate, "numbers"] += sum(any(map(str.isdigit, word)) for word in words)
    kinds = "words", "negations", "numbers"
    return " | ".join(f"{counts['mended', kind]}, {counts['broken', kind]}" for kind in kinds)


def examples(corpus: str, evidence: Evidence) -> list[Example]:
    found = []
    for utterance in utterances(corpus):
        reference, windows = normalized(utterance.text), evidence[utterance.id][0]
        pieces = [normalized(text_of(window.tokens)) for window in windows]
        places = matches(sum(pieces, []), reference)
        for number, window in enumerate(windows):
            # The reference is cut to the window and its neighbours, which is quicker.
            before, after = sum(pieces[:number], []), sum(pieces[number + 1 :], [])
            first, stop = len(before) - 20, len(before) + len(pieces[number]) + 20
            first = max((at for at in places if at <= first), default=0)
            stop = min((at for at in places if at >= stop), default=None)
            wanted = reference[first and places[first] : stop and places[stop]]
            after = after[: stop and stop - len(before) - len(pieces[number])]
            for dispute in window.disputes:
                if is_weighed(dispute) and sum(fits := fitting(dispute)) > 1:
                    left, right = (
                        window.tokens[: dispute.tokens.start],
                        window.tokens[dispute.tokens.stop :],
                    )
                    middles = (
                        normalized(text_of([*left, *each.tokens, *right]))
                        for each in dispute.candidates
                    )
                    texts = [before[first:] + each + after for each in middles]
                    errors = np.array([Levenshtein.distance(wanted, text) for text in texts])
                    kept = [right_words(wanted, text) for text in texts]
                    broken = np.array([len(kept[0] - each) for each in kept])
                    rows = features(window, dispute), errors - errors[0], broken
                    found.append(Example(*(each[fits] for each in rows)))
    return found


def fit(sets: list[list[Example]], totals: list[float]) -> np.ndarray:
    flat = [(each, total) for own, total in zip(sets, totals, strict=True) for each in own]
    x = np.vstack([each.features for each, _ in flat])
    costs = [(each.errors + BREAK_COST * each.broken) / total for each, total in flat]
    cost = np.concatenate(costs) / len(sets)
    owner = np.repeat(np.arange(len(flat)), list(map(len, costs)))

    def risk(weights: np.ndarray) -> tuple[float, np.ndarray]:
        chance = np.exp((x @ weights).clip(-50, 50))
        chance /= np.bincount(owner, chance)[owner]
        expected = np.bincount(owner, chance * cost)
        gradient = (chance * (cost - expected[owner])) @ x + 2 * PULL * weights
        return expected.sum() + PULL * weights @ weights, gradient

    return minimize(risk, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B").x


def fit_calibration(runs: list[tuple[str, Evidence]], tuning: Tuning) -> WrittenCalibration:
    rows, right = [], []
    for corpus, evidence in runs:
        for utterance in utterances(corpus):
            said = []
            for window in evidence[utterance.id][0]:
                choices = [choose(window, each, tuning, ENGLISH) for each in window.disputes]
                said += [word.word for word in assembly.spoken_words(window, choices)]
                rows.append(assembly.evidence(window, choices))
            found = matches(said, spoken_words(with_okay(utterance.text), "en"))
            right += [at in found for at in range(len(said))]
    weights = fit_logistic(np.vstack(rows), np.array(right))
    sure = 1 / (1 + np.exp(-np.vstack(rows) @ weights))
    error = np.abs(np.bincount((sure * 10).astype(int), sure - right)).sum() / len(sure)
    print(f"calibration error {error:.3f}")
    return WrittenCalibration(*weights.round(3).tolist())


def print_weights(runs: list[tuple[str, Evidence]], totals: list[float], model: str) -> None:
    """Each half of the disputes is also settled by weights from the other half."""
    sets = [examples(*run) for run in runs]
    halves = [fit([own[1 - half :: 2] for own in sets], [t / 2 for t in totals]) for half in (0, 1)]
    for (corpus, _), own, total in zip(runs, sets, totals, strict=True):
        chosen = [(each.features @ halves[at % 2]).argmax() for at, each in enumerate(own)]
        gain = -sum(each.errors[at] for each, at in zip(own, chosen, strict=True))
        best = -sum(each.errors.min() for each in own)
        print(f"{Path(corpus).name}: of {total} errors, {gain} go; the best choices remove {best}")
    arbitration = Arbitration(*fit(sets, totals).round(2).tolist())
    tuning = replace(open_model(model).presets["balanced"], arbitration=arbitration)
    calibration = fit_calibration(runs, tuning)
    for name, weights in ("arbitration", arbitration), ("written_calibration", calibration):
        print(f'"{name}": {weights._asdict()},'.replace("'", '"'))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="CORPUS[:EVERY]")
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--decoders", nargs="+", default=["own"])
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    runs, totals = [], []
    print("| Set | Decoder | Pass 2 | Alone | Joined | Mended, broken | Negations | Numbers |")
    print("|---" * 8 + "|")
    for decoder in arguments.decoders:
        for corpus in (prepared(each, arguments.work) for each in arguments.corpora):
            evidence = gather(corpus, arguments.model, decoder, arguments.work)
            texts: list[dict[str, str]] = [{}, {}, {}]
            for name, (windows, final) in evidence.items():
                texts[2][name] = final
                texts[0][name] = " ".join(word.word for each in windows for word in each.heard)
                texts[1][name] = text_of(token for each in windows for token in each.tokens)
            reports = [report(corpus, each) for each in texts]
            rates = " | ".join(f"{each.wer:.2f}%" for each in reports)
            cells = Path(corpus).name, Path(decoder).name, rates, changes(corpus, evidence)
            print("| " + " | ".join(cells) + " |", flush=True)
            runs.append((corpus, evidence))
            totals.append(max(reports[1].errors, FEWEST_ERRORS))
    if arguments.fit:
        print_weights(runs, totals, arguments.model)


if __name__ == "__main__":
    main()
