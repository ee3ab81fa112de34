"""Fit pass 3's `arbitration` and `written_calibration` for model.json, on tuning sets together.

    python benchmarks/arbitration.py WORK $CORPORA/dev.tsv $CORPORA/real/dev-calls.tsv:2

The weights minimize the expected word error over the disputes, with each set counting by its share
of its own errors. Each half of the disputes is also scored with weights from the other half.
WORK keeps the encoder's output and the evidence: delete its .pickle files when the model changes.
"""

import argparse
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from confidence import fit_logistic
from rapidfuzz.distance import Levenshtein
from scipy.optimize import minimize
from tuning_sets import report, utterances
from whisper_normalizer.basic import BasicTextNormalizer
from whisper_normalizer.english import EnglishTextNormalizer

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.orthography import orthography
from lvcsr.model.folder import find_model, open_model
from lvcsr.model.tuning import Tuning
from lvcsr.scoring import score
from lvcsr.training.encoder.arbitrating import outcomes_of, three_passes
from lvcsr.writing.arbitration import features, fitting, is_lost
from lvcsr.writing.assembly import assemble, settle
from lvcsr.writing.third_pass import Outcome

PULL = 2e-4  # of the weights towards zero
Drafts = dict[str, list[Outcome]]  # by utterance


def gather(corpus: str, model: str, work: Path) -> Drafts:
    path = work / f"{Path(model).name}-{Path(corpus).name.replace(':', '-')}.pickle"
    if path.exists():
        return pickle.loads(path.read_bytes())
    passes = three_passes(Path(find_model(model)), None)
    found = {each.id: outcomes_of(passes, each.audio) for each in utterances(corpus)}
    path.write_bytes(pickle.dumps(found))
    return found


def examples(corpus: str, drafts: Drafts, language: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """By dispute: its candidates' features, and the errors that each adds to the decoder's."""
    normalizer = EnglishTextNormalizer() if language == "en" else BasicTextNormalizer()

    def words(tokens: list) -> list[str]:
        return normalizer(" ".join(token.text for token in tokens).replace("’", "'")).split()

    found = []
    for utterance in utterances(corpus):
        reference = normalizer(utterance.text.replace("’", "'")).split()
        pieces = [words(draft.tokens) for draft in drafts[utterance.id]]
        for number, draft in enumerate(drafts[utterance.id]):
            before, after = sum(pieces[:number], []), sum(pieces[number + 1 :], [])
            for dispute in draft.disputes:
                fits = fitting(dispute)
                if not fits[0] or sum(fits) < 2 or is_lost(dispute):
                    continue
                left, right = (
                    draft.tokens[: dispute.tokens.start],
                    draft.tokens[dispute.tokens.stop :],
                )
                texts = (
                    before + words(left + c.tokens + right) + after for c in dispute.candidates
                )
                errors = np.array([Levenshtein.distance(reference, text) for text in texts])
                found.append((features(dispute, draft.heard)[fits], (errors - errors[0])[fits]))
    return found


def fit(sets: list[list[tuple[np.ndarray, np.ndarray]]], errors: list[int]) -> np.ndarray:
    flat = [(x, y / total) for own, total in zip(sets, errors, strict=True) for x, y in own]
    x, cost = np.vstack([x for x, _ in flat]), np.concatenate([y for _, y in flat]) / len(sets)
    owner = np.repeat(np.arange(len(flat)), [len(y) for _, y in flat])

    def risk(weights: np.ndarray) -> tuple[float, np.ndarray]:
        chance = np.exp((x @ weights).clip(-50, 50))
        chance /= np.bincount(owner, chance)[owner]
        expected = np.bincount(owner, chance * cost)
        gradient = (chance * (cost - expected[owner])) @ x + 2 * PULL * weights
        return expected.sum() + PULL * weights @ weights, gradient

    return minimize(risk, np.zeros(x.shape[1]), jac=True, method="L-BFGS-B").x


def texts(drafts: Drafts, tokens_of: Callable[[Outcome], list[str]]) -> dict[str, str]:
    return {
        name: " ".join(t for draft in own for t in tokens_of(draft)) for name, own in drafts.items()
    }


def written(tuning: Tuning, language: str, draft: Outcome) -> list[str]:
    _, tokens = assemble(
        draft.heard, draft.tokens, draft.disputes, tuning, {}, orthography(language)
    )
    return [token.word for token in tokens]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="CORPUS[:EVERY]")
    parser.add_argument("--model", default="en-base")
    arguments = parser.parse_args()
    folder, corpora = open_model(arguments.model), arguments.corpora
    language = folder.language
    drafts = [gather(corpus, arguments.model, arguments.work) for corpus in corpora]
    sets = [examples(corpus, own, language) for corpus, own in zip(corpora, drafts, strict=True)]
    alone = [
        report(corpus, texts(own, lambda draft: [t.text for t in draft.tokens]), language)
        for corpus, own in zip(corpora, drafts, strict=True)
    ]
    totals = [each.errors for each in alone]
    tuning = replace(folder.presets["balanced"], arbitration=fit(sets, totals).round(2).tolist())
    halves = [fit([own[1 - half :: 2] for own in sets], [t / 2 for t in totals]) for half in (0, 1)]
    print("| Set | Pass 2 | Decoder | Joined | Gain, fitted on other disputes | Best choices |")
    evidence, right = [], []
    for corpus, own, disputes, decoder in zip(corpora, drafts, sets, alone, strict=True):
        second = report(corpus, texts(own, lambda draft: [w.word for w in draft.heard]), language)
        joined = report(corpus, texts(own, partial(written, tuning, language)), language)
        held = -sum(y[(x @ halves[number % 2]).argmax()] for number, (x, y) in enumerate(disputes))
        best = -sum(y.min() for _, y in disputes)
        rates = " | ".join(f"{each.wer:.2f}%" for each in (second, decoder, joined))
        gains = f"{held / decoder.words:.2%} | {best / decoder.words:.2%}"
        print(f"| {Path(corpus).name} | {rates} | {gains} |")
        for utterance in utterances(corpus):
            parts = [
                settle(d.heard, d.tokens, d.disputes, tuning, orthography(language))
                for d in own[utterance.id]
            ]
            said = " ".join(word.word for _, words, _ in parts for word in words)
            reference = " ".join(spoken_words(utterance.text, language))
            if reference:
                right += score({"": reference}, {"": said}, normalize="none").alignments[""].right
                evidence += [rows for _, _, rows in parts]
    calibration = fit_logistic(np.vstack(evidence), np.array(right))
    sure = 1 / (1 + np.exp(-np.vstack(evidence) @ calibration))
    bins = (sure * 10).astype(int)
    print(f"calibration error {np.abs(np.bincount(bins, sure - right)).sum() / len(sure):.3f}")
    print(f'"arbitration": {tuning.arbitration},')
    print(f'"written_calibration": {calibration.round(3).tolist()}')


if __name__ == "__main__":
    main()
