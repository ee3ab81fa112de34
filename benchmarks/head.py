"""What context over time, and conversation in its training data, are worth to a head.

    python benchmarks/head.py FEATURES WORK $CORPORA/dev.tsv:3 $CORPORA/real/dev-clinic.tsv \\
        --talk $CORPORA/real/train-clinic.tsv

FEATURES is `en-base/training/features` in the folder of recipes/english_base.sh. Small heads learn
from nothing, for equally many steps, and take the place of en-base's own in two passes.
"""

import argparse
import shutil
from pathlib import Path
from unittest import mock

from tuning_sets import groups, remembering_the_encoder, report, utterances

from lvcsr import Recognizer
from lvcsr.acoustic.encoder import head
from lvcsr.model.folder import HEAD, find_model
from lvcsr.training.encoder import estimates
from lvcsr.training.encoder.batches import Batches
from lvcsr.training.encoder.fitting import fit
from lvcsr.training.encoder.shards import Shard


def trained(shards: list[Shard], steps: int, folder: Path) -> Path:
    """A model like en-base but for its head, which learns the labels of the last realignment."""
    shutil.copytree(find_model("en-base"), folder, dirs_exist_ok=True)
    bundled, topology, transitions = head.load_head(folder / HEAD)
    fixed = {name: bundled.weights[name] for name in ("mean", "scale", "identifier")}
    states = len(transitions.stay)
    newest = max(shards[0].stem.parent.glob("*-labels-*.npy"), key=lambda p: p.stat().st_mtime)
    labels = newest.stem.rpartition("-")[2]
    shards = [shard for shard in shards if shard.path(f"labels-{labels}.npy").exists()]
    weights = estimates.first_weights(len(fixed["mean"]), states, {})
    weights = fit(weights, Batches(shards, labels, fixed, 1), steps, (1, 0), folder / "fit.pt")
    fixed["log_prior"] = estimates.log_prior(shards, labels, states)
    head.save_head(head.Head(weights | fixed), topology, transitions, folder / HEAD)
    return folder


def word_error(recognizer: Recognizer, corpus: str) -> float:
    texts = {
        each.id: " ".join(t.text for g in groups(each) for t in recognizer.transcribe_group(g))
        for each in utterances(corpus)
    }
    return report(corpus, texts).wer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("features", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("corpora", nargs="+", metavar="CORPUS[:EVERY]")
    parser.add_argument("--talk", required=True, help="the corpus of conversations")
    parser.add_argument("--steps", type=int, default=200)
    arguments = parser.parse_args()
    notes = sorted(arguments.features.glob("*-notes.json"))
    shards = [Shard(Path(str(path).removesuffix("-notes.json")), []) for path in notes]
    recordings = tuple(each.id for each in utterances(arguments.talk))
    talk = [s for s in shards if next(iter(s.notes()["seconds"])).startswith(recordings)]
    reading = [shard for shard in shards if shard not in talk]
    heads = {
        "whole": (shards, head.DELAYS),
        "no-context": (shards, (0,) * len(head.DELAYS)),
        "no-conversation": (reading, head.DELAYS),
    }
    print("| Head |", " | ".join(Path(each).name for each in arguments.corpora), "|")
    for name, (own, delays) in heads.items():
        with remembering_the_encoder(arguments.work), mock.patch.object(head, "DELAYS", delays):
            recognizer = Recognizer.load(trained(own, arguments.steps, arguments.work / name))
            rates = (f"{word_error(recognizer, each):.2f}%" for each in arguments.corpora)
            print(f"| {name} |", " | ".join(rates), "|", flush=True)


if __name__ == "__main__":
    main()
