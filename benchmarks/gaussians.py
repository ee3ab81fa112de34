"""Ways to score Gaussians in pass 1: `gaussians.py $CORPORA/dev.tsv [MODEL]`.

It runs both passes without the model's DNN, under the beams that training writes, and then
says which instructions the scoring was compiled to.
"""

import re
import sys
from collections import Counter

import numba
import numpy as np
from trials import trial

from lvcsr.acoustic import scorer as scoring
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.scorer import Scorer, gaussian_scorer
from lvcsr.model.tuning import Tuning

WAYS = {
    "every state": {"shortlist_margin": 0},
    "rich get richer, within 8": {"shortlist_margin": 8},
    "rich get richer, within 5": {"shortlist_margin": 5},
}


def instructions(scorer: Scorer) -> str:
    """Code that was loaded from the cache cannot be inspected, so this compiles it again."""
    compiled = numba.njit(no_cfunc_wrapper=True, _nrt=False)(scoring._score_block.py_func)
    compiled(scorer, 0, 0)
    (code,) = compiled.inspect_asm().values()
    found = Counter(re.findall(r"\bv?(fn?madd|fmla|fmls)\d*(ps|ss|)\b.*?([xyz]mm|\.4s)", code))
    return ", ".join(
        f"{count} {name}{kind} on {size}" for (name, kind, size), count in found.items()
    )


def main(corpus: str, model: str = "en") -> None:
    print("| Scoring | Word error | Difference | CPU / audio |\n|---|---|---|---|")
    first = None
    for name, way in WAYS.items():
        tried = trial(corpus, model, **Tuning().stored() | way)
        change, first = tried.against(first) if first else "", first or tried
        print(
            f"| {name} | {tried.report.wer:.2f}% | {change} | {tried.real_time:.4f} |", flush=True
        )
    one = np.ones((1, 1), np.float32)
    scorer = gaussian_scorer(Mixtures(np.arange(2), np.ones(1), one, one).pack(), one)
    print("\nFused multiply-adds:", instructions(scorer))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else sys.exit(__doc__)
