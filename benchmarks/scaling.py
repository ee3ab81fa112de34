"""Start-up, memory, the ways of scoring Gaussians, and growth with the vocabulary.

    python benchmarks/scaling.py startup examples/female-1.flac
    python benchmarks/scaling.py memory $CORPORA/dev.tsv
    python benchmarks/scaling.py scoring $CORPORA/dev.tsv
    python benchmarks/scaling.py vocabulary $CORPORA/dev.tsv TEXT

TEXT is normalized text with 200,000 distinct words or more.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from processes import LVCSR, measure
from trials import recordings, trial

from lvcsr.acoustic.gaussian import GaussianAcoustics
from lvcsr.acoustic.model import LOOP
from lvcsr.acoustic.scorer import gaussian_scorer, score_all, table_scorer
from lvcsr.model_folder import BIGRAM, TRIGRAM, open_model
from lvcsr.options import Options
from lvcsr.passes import Passes
from lvcsr.search.ngrams import NgramLanguage

EVERY = 6  # these comparisons need only a few minutes of speech


def startup(audio: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = *LVCSR, "transcribe", audio
        os.environ["NUMBA_CACHE_DIR"] = f"{scratch}/compiled"
        os.environ["LVCSR_CACHE"] = f"{scratch}/tables"
        costs = {"first run: compiling and tables": measure(*command)}
        costs["later runs"] = min((measure(*command) for _ in range(3)), key=lambda c: c[1])
        costs["--help"] = measure(*LVCSR, "transcribe", "--help")
    for name, cost in costs.items():
        print(f"{name}: {cost.wall_seconds:.2f} s, {cost.cpu_seconds:.2f} of CPU,", end=" ")
        print(f"{cost.megabytes:.0f} MB")


def memory(corpus: str) -> None:
    """The peak over all of a run's processes, with shared pages counted once."""
    for workers in 1, 2, 3:
        command = [*LVCSR, "transcribe", corpus, "--preset", "fast", "--workers", str(workers)]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
            peak = 0
            while run.poll() is None:
                with suppress(psutil.Error):
                    family = [run, *run.children(recursive=True)]
                    peak = max(peak, sum(each.memory_full_info().pss for each in family))
                time.sleep(1)
        print(f"{workers} workers: {peak / 2**20:.0f} MB")


def scoring(corpus: str) -> None:
    """Pass 1 with Gaussians alone, as states are scored lazily, all, or "rich get richer"."""
    folder = open_model("en")
    tuning = replace(folder.presets["balanced"], perceptron_weight=0, mixture_weight=1)
    acoustics = GaussianAcoustics(folder, tuning)
    language = NgramLanguage(acoustics, folder.path / BIGRAM, folder.path / TRIGRAM, {})
    settings = Passes(acoustics, language, tuning, Options()).settings()
    context_free = np.zeros(len(acoustics.transitions.stay), int)
    for phone in range(len(acoustics.topology.units)):
        context_free[acoustics.topology.table[:, :, phone]] = 3 * phone + np.arange(3)
    seconds, shares = dict.fromkeys(("lazy", "everything", "rich get richer", "search"), 0.0), []

    def timed(name, function, *arguments):
        started = time.process_time()
        result = function(*arguments)
        seconds[name] += time.process_time() - started
        return result

    speech = recordings(corpus, 3 * EVERY)
    for _, samples in speech:
        (heard,) = acoustics.hear([samples], "auto")
        timed("lazy", language.first_pass, heard.aligner(), settings, heard.outlook)
        table = timed("everything", score_all, heard.aligner())
        timed("search", language.first_pass, table_scorer(table), settings, heard.outlook)
        loop = gaussian_scorer(acoustics.mixtures(LOOP, heard.gender), heard.features)
        coarse = timed("rich get richer", score_all, loop)
        rich = (coarse >= np.quantile(coarse, 0.8, axis=1, keepdims=True))[:, context_free]
        shares.append(np.logical_or.reduceat(rich, np.arange(0, len(rich), 16)).mean())
    seconds["lazy"] -= seconds["search"]
    seconds["rich get richer"] += np.mean(shares) * seconds["everything"]
    audio = sum(len(samples) for _, samples in speech) / 16000
    for name, spent in seconds.items():
        print(f"{name}: {spent / audio:.4f} of real time")


def vocabulary(corpus: str, text: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for size in 20_000, 200_000:
            model = Path(scratch, f"{size}.npz")
            options = "--normalized", "--vocab-size", size, "--cutoffs", "0,1"
            measure(*LVCSR, "lm", "build", text, *options, "-o", model)
            tried = trial(corpus, every=EVERY, lm=model)
            print(f"{size} words: {tried.real_time:.4f} of real time, {tried.report.wer:.1f}%")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (startup, memory, scoring, vocabulary)}
    if len(sys.argv) < 3 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    measures[sys.argv[1]](*sys.argv[2:])
