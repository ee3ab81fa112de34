"""CPU time by stage, beside the time that the networks' matrix products alone would take.

    python benchmarks/stages.py $CORPORA/real/dev-clinic.tsv
    python benchmarks/stages.py $CORPORA/real/dev-calls.tsv:4 --decoder openai/whisper-small

Times are milliseconds for each second of audio, without loading. The last column is a stage's
8-bit multiplications, in its linear layers and its attention, at the rate of one large product.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
from tuning_sets import report, utterances

import lvcsr
from lvcsr.audio import duration
from lvcsr.passes import Tally
from lvcsr.pretrained.whisper.padding import SPEECH
from lvcsr.quantized.attention import KeysAndValues
from lvcsr.quantized.linear import Linear, Rows

OUTSIDE = "reading, cutting and joining"


class Profile:
    """Seconds and multiplications, by the stage that was running."""

    def __init__(self) -> None:
        self.stages: dict[str, Counter[str]] = defaultdict(Counter)
        self._running = self.stages[OUTSIDE]

    @contextmanager
    def recording(self) -> Iterator[None]:
        timing, attend = Tally.timing, KeysAndValues.attend_in_place

        @contextmanager
        def timed(tally: Tally, stage: str) -> Iterator[None]:
            outer, self._running, started = self._running, self.stages[stage], time.thread_time()
            with timing(tally, stage):
                yield
            self._running["all"] += (seconds := time.thread_time() - started)
            self._running = outer
            outer["all"] -= seconds

        with ExitStack() as patches:
            for owner, name, replacement in (
                (Tally, "timing", timed),
                (Linear, "multiply", self._counted(Linear.multiply, "linear")),
                (Rows, "of", self._timed(Rows.of, "linear")),
                (KeysAndValues, "attend_in_place", self._counted(attend, "attention")),
            ):
                patches.enter_context(mock.patch.object(owner, name, replacement))
            started = time.thread_time()
            yield
            self._running["all"] += time.thread_time() - started

    def _timed(self, function: Callable, kind: str) -> Callable:
        def timed(*arguments: object) -> object:
            started, result = time.thread_time(), function(*arguments)
            self._running[kind] += time.thread_time() - started
            return result

        return timed

    def _counted(self, method: Callable, kind: str) -> Callable:
        timed = self._timed(method, kind)

        def counted(layer: Linear | KeysAndValues, x: np.ndarray | Rows, *rest: object) -> None:
            rows = len(x.terms if isinstance(x, Rows) else x)
            self._running["multiplications"] += rows * layer.panels.size
            timed(layer, x, *rest)

        return counted


def best_rate() -> float:
    """Return the multiplications a second of a product that fits in the processor's cache."""
    layer, x = Linear.from_weights(np.ones((512, 1024), "f4")), np.ones((128, 1024), "f4")
    times = []
    for _ in range(50):
        started, _ = time.thread_time(), layer(x)
        times.append(time.thread_time() - started)
    return len(x) * layer.panels.size / min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", metavar="CORPUS[:EVERY]")
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--decoder")
    parser.add_argument("--escalate")
    arguments = parser.parse_args()
    recognizer = lvcsr.load(arguments.model, decoder=arguments.decoder, escalate=arguments.escalate)
    recognizer.transcribe(SPEECH)  # loads the compiled code
    corpus, profile = utterances(arguments.corpus), Profile()
    with profile.recording():
        texts = {each.id: recognizer.transcribe(each.audio) for each in corpus}
    seconds, rate = sum(duration(each.audio) for each in corpus), best_rate()
    stages = {**profile.stages, "total": sum(profile.stages.values(), Counter())}
    print("| Stage | All | Linear layers | Attention to frames | Products alone |")
    print("|---|---|---|---|---|")
    for name, own in stages.items():
        columns = own["all"], own["linear"], own["attention"], own["multiplications"] / rate
        print(f"| {name} |", *(f"{1000 * each / seconds:.1f} |" for each in columns))
    wer = report(arguments.corpus, {name: t.written or t.text for name, t in texts.items()}).wer
    print(f"\n{seconds:.0f} s, word error {wer:.2f}%; {rate / 1e9:.0f} billion products a second")


if __name__ == "__main__":
    main()
