"""How `lvcsr transcribe` scales with workers. It needs idle cores.

python benchmarks/cluster.py $LARGE/dev-full.tsv --workers 2
"""

import argparse
import tempfile
from pathlib import Path

from processes import LVCSR, measure

CLIP = Path(__file__).parents[1] / "examples/female-1.flac"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--model", default="en")
    arguments = parser.parse_args()
    command = *LVCSR, "transcribe", "--model", arguments.model
    measure(*command, CLIP)  # compiling is not what is measured
    seconds, texts = [], []
    for count in 1, arguments.workers:
        with tempfile.TemporaryDirectory() as run:
            cost = measure(*command, arguments.corpus, "-o", run, "--workers", count)
            texts.append(Path(run, "text").read_bytes())
        seconds.append(cost.wall_seconds)
        print(f"--workers {count}: {cost.wall_seconds:.1f} s, {cost.cpu_seconds:.1f} s of CPU time")
    print(f"speed-up {seconds[0] / seconds[1]:.2f}; the same text: {texts[0] == texts[1]}")


if __name__ == "__main__":
    main()
