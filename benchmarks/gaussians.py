"""Three ways to score Gaussians in pass 1: `gaussians.py $CORPORA/dev.tsv`.

It uses the bundled model without its perceptron, on every third utterance, and then says which
instructions the scoring was compiled to.
"""

import re
import sys
import time
from collections import Counter
from dataclasses import replace
from functools import partial

import numba
import numpy as np
from trials import recordings

from lvcsr.acoustic import scorer as scoring
from lvcsr.acoustic.gaussian import GaussianAcoustics, GaussianHeard
from lvcsr.acoustic.look_ahead import with_outlook
from lvcsr.acoustic.model import LOOP
from lvcsr.acoustic.scorer import Scorer, gaussian_scorer, state_score, tabulated
from lvcsr.acoustic.topology import STATES
from lvcsr.audio import SAMPLE_RATE
from lvcsr.lattice.confidence import transcript_of
from lvcsr.model_folder import BIGRAM, TRIGRAM, open_model
from lvcsr.options import Options
from lvcsr.passes import Passes
from lvcsr.scoring import score
from lvcsr.search.ngrams import NgramLanguage
from lvcsr.tuning import Tuning


def lazy(heard: GaussianHeard) -> Scorer:
    """Only the states that the search asks for. That leaves it no look-ahead."""
    return heard.aligner()


def everything(heard: GaussianHeard) -> Scorer:
    return heard.scorer()


def rich_get_richer(heard: GaussianHeard, free_state: np.ndarray, margin: float) -> Scorer:
    """A tied state is scored in a block of frames only if its context-free state comes within
    `margin` of the best one there. Otherwise it takes that state's score."""
    loop = heard.acoustics.mixtures(LOOP, heard.gender)
    coarse = tabulated(gaussian_scorer(loop, heard.features))
    rich = (coarse.blocks >= coarse.blocks.max(axis=1, keepdims=True) - margin).any(axis=2)
    fine, table = heard.aligner(), coarse.blocks.take(free_state, axis=1)
    _score_rich(fine, rich[:, free_state], table)
    scorer = coarse._replace(blocks=table, scores=fine.scores, output=fine.output)
    return with_outlook(
        scorer._replace(scored_block=fine.scored_block * 0 - 1), heard.acoustics.graph
    )


@numba.njit
def _score_rich(scorer: Scorer, rich: np.ndarray, table: np.ndarray) -> None:
    for block in range(len(table)):
        for state in np.flatnonzero(rich[block]):
            state_score(scorer, state, block * table.shape[2])
            for lane in range(table.shape[2]):
                table[block, state, lane] = scorer.scores[state, lane]


def instructions(scorer: Scorer) -> str:
    """Code that was loaded from the cache cannot be inspected, so this compiles it again."""
    compiled = numba.njit(no_cfunc_wrapper=True, _nrt=False)(scoring._score_block.py_func)
    compiled(scorer, 0, 0)
    (code,) = compiled.inspect_asm().values()
    found = Counter(re.findall(r"\bv?(fn?madd|fmla|fmls)\d*(ps|ss|)\b.*?([xyz]mm|\.4s)", code))
    return ", ".join(
        f"{count} {name}{kind} on {size}" for (name, kind, size), count in found.items()
    )


def main(corpus: str) -> None:
    folder = open_model("en")
    tuning = replace(Tuning(), lm_weight=folder.presets["balanced"].lm_weight)
    acoustics = GaussianAcoustics(folder, tuning)
    language = NgramLanguage(acoustics, folder.path / BIGRAM, folder.path / TRIGRAM, {})
    settings = Passes(acoustics, language, tuning, Options()).settings()
    free_state = np.zeros(len(acoustics.transitions.stay), int)
    for phone in range(len(acoustics.topology.units)):
        free_state[acoustics.topology.table[:, :, phone]] = STATES * phone + np.arange(STATES)
    speech = recordings(corpus, 3)
    heard = {each.id: acoustics.hear([samples], "auto")[0] for each, samples in speech}
    seconds = sum(len(samples) for _, samples in speech) / SAMPLE_RATE
    ways = {"everything": everything, "lazy": lazy}
    for margin in 4, 8:
        way = partial(rich_get_richer, free_state=free_state, margin=margin)
        ways[f"rich get richer, within {margin}"] = way
    print("| Scoring | Word error | CPU / audio |\n|---|---|---|")
    for name, way in ways.items():
        language.first_pass(way(next(iter(heard.values()))), settings)  # compiles
        started = time.process_time()
        results = {key: language.first_pass(way(each), settings) for key, each in heard.items()}
        real_time = (time.process_time() - started) / seconds
        texts = {key: transcript_of(result.lattice, ()).text for key, result in results.items()}
        wer = score({each.id: each.text for each, _ in speech}, texts, normalize="case").wer
        print(f"| {name} | {wer:.2f}% | {real_time:.4f} |", flush=True)
    print("\nFused multiply-adds:", instructions(next(iter(heard.values())).aligner()))


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
