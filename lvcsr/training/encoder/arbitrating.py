"""Fitting the weights by which pass 3 settles its disputes, for the least expected word error."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.acoustic.encoder.loader import EncoderLoader
from lvcsr.model.folder import BIGRAM, TRIGRAM, open_model
from lvcsr.model.weights import Arbitration
from lvcsr.options import Options
from lvcsr.passes import Passes, Tally
from lvcsr.pretrained.interface import TextDecoder
from lvcsr.recording.grouping import in_groups
from lvcsr.recording.segmenting import cut_out, segment
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.writing.arbitration import Comparison, features, fitting, is_weighed
from lvcsr.writing.third_pass import ThirdPass

PULL = 0.5  # word errors that it costs to move a weight by 1 from where it was
STEPS, STEP_SIZE = 500, 0.3


class Example(NamedTuple):
    """A dispute."""

    features: np.ndarray  # (candidates, features)
    errors: np.ndarray  # (candidates,) of the whole text with each


def three_passes(model: Path, encoder: Path | None, decoder: TextDecoder | None = None) -> Passes:
    folder = open_model(model)
    tuning = folder.presets["balanced"]
    acoustics = EncoderLoader(model, folder).with_encoder(encoder).acoustics(tuning)
    files = folder.file(BIGRAM), folder.file(TRIGRAM)
    ngrams = NgramLanguageModel(acoustics, *files, {}, {}, folder.fillers)
    third_pass = ThirdPass(acoustics, ngrams, {}, decoder=decoder)
    return Passes(acoustics, ngrams, tuning, Options(passes=3, adapt=False), third_pass=third_pass)


def comparisons_of(passes: Passes, source: Path | np.ndarray) -> tuple[list[Comparison], str]:
    """Return pass 3's evidence for a recording and its final text, cut and grouped as usual."""
    third_pass, comparisons, texts = passes.third_pass, [], []
    assert third_pass
    for group in in_groups(segment(source).stretches()):
        searched = passes.search(cut_out(source, group), Tally())
        windows = third_pass.windows(list(map(passes.draft, searched)))
        outcomes = third_pass.outcomes(windows, consecutive=True)
        comparisons += [each.comparison for each in outcomes]
        heard = [each.transcript for each in searched]
        texts += [
            t.written or "" for t in third_pass.finished(heard, windows, outcomes, True, Tally())
        ]
    return comparisons, " ".join(texts)


def disputed(comparisons: Sequence[Comparison], reference: Sequence[str]) -> Iterator[Example]:
    """Yield those disputes of one recording that the weights decide."""
    said = [token.words for comparison in comparisons for token in comparison.tokens]
    first = 0
    for comparison in comparisons:
        for dispute in comparison.disputes:
            if is_weighed(dispute) and sum(fits := fitting(dispute)) > 1:
                sides = said[: first + dispute.tokens.start], said[first + dispute.tokens.stop :]
                before, after = ([word for words in side for word in words] for side in sides)
                texts = ([*before, *each.words, *after] for each in dispute.candidates)
                errors = np.array([Levenshtein.distance(list(reference), text) for text in texts])
                yield Example(features(comparison, dispute)[fits], errors[fits])
        first += len(comparison.tokens)


def fit_arbitration(examples: Sequence[Example], usual: Arbitration) -> Arbitration:
    """Fit by Adagrad from the `usual` weights, which a few examples move only a little."""
    if not examples:
        return usual
    x, errors = (np.concatenate(each) for each in zip(*examples, strict=True))
    sizes = [len(each.errors) for each in examples]
    owner, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes[:-1]])
    weights, squares = np.array(usual, float), np.full(len(usual), 1e-8)
    for _ in range(STEPS):
        scores = x @ weights
        chance = np.exp(scores - np.maximum.reduceat(scores, starts)[owner])
        chance /= np.bincount(owner, chance)[owner]
        regret = errors - np.bincount(owner, chance * errors)[owner]
        gradient = (chance * regret) @ x + 2 * PULL * (weights - usual)
        squares += gradient**2
        weights -= STEP_SIZE * gradient / np.sqrt(squares)
    return Arbitration(*weights.round(2).tolist())
