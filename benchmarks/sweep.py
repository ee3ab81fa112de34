"""Word error and speed as weights or beams change, each against the preset as it is.

    python benchmarks/sweep.py $CORPORA/dev.tsv lm_weight=12 lm_weight=16,word_penalty=2 beams=1.5

`beams` scales every beam, and the caps and the posterior threshold with them.
"""

import argparse
import json

from trials import trial

from lvcsr import Options
from lvcsr.model.folder import open_model
from lvcsr.model.tuning import Tuning


def parse(setting: str, preset: Tuning) -> dict[str, float]:
    values = {name: json.loads(v) for name, v in (pair.split("=") for pair in setting.split(","))}
    factor = values.pop("beams", 1)
    beams = "beam", "word_beam", "lattice_beam", "second_beam"
    scaled = {name: getattr(preset, name) * factor for name in beams}
    scaled |= {name: getattr(preset, name) * factor**3 for name in ("max_tokens", "max_word_ends")}
    return scaled | {"min_posterior": preset.min_posterior**factor} | values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("settings", nargs="*", metavar="NAME=VALUE,...")
    parser.add_argument("--model", default="en")
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth utterance")
    arguments = parser.parse_args()
    preset = open_model(arguments.model).presets[arguments.preset]
    common = {"every": arguments.every, "options": Options(preset=arguments.preset)}
    print("| Setting | Word error | Difference | CPU / audio |\n|---|---|---|---|")
    base = trial(arguments.corpus, arguments.model, **common)
    print(f"| {arguments.preset} | {base.report.wer:.2f}% | | {base.real_time:.4f} |", flush=True)
    for setting in arguments.settings:
        tried = trial(arguments.corpus, arguments.model, **common, **parse(setting, preset))
        figures = f"{tried.report.wer:.2f}% | {tried.against(base)} | {tried.real_time:.4f}"
        print(f"| {setting} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
