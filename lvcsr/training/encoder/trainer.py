"""Training a head: encode, fit, realign with the head, and fit again."""

import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from lvcsr.acoustic.encoder.head import Head, load_head
from lvcsr.acoustic.gmm.model import load_model
from lvcsr.aligning.corpus import Spoken
from lvcsr.errors import InputError
from lvcsr.model.folder import ACOUSTIC, HEAD, ModelFolder
from lvcsr.pretrained.whisper.checkpoint import open_checkpoint
from lvcsr.runtime.cache import fingerprint
from lvcsr.runtime.mapping import Map
from lvcsr.training.encoder import estimates
from lvcsr.training.encoder.batches import Batches
from lvcsr.training.encoder.imitating import imitated_input
from lvcsr.training.encoder.shards import Encoding, Shard, encode_shard, plan_shards, realign

logger = logging.getLogger(__name__)

# By default: so many epochs, or more of a small corpus, up to so many steps.
USUAL_EPOCHS, MOST_EPOCHS, FEWEST_STEPS = 3, 8, 250
OUTPUT_BATCHES = 24  # from which the first output layer for new states is solved
FIRST_ROUND = 0.45  # of the steps come before the realignment, unless the borrowed head can align


@dataclass(frozen=True)
class TrainedHead:
    head: Head
    hours: float
    unread: dict[str, str]  # utterance ids, each with the reason


def train_head(
    corpora: Sequence[Sequence[Spoken]],
    folder: Path,
    encoding: Encoding,
    copies: float,
    epochs: float,
    init: ModelFolder | None,
    map: Map = map,
    advance: Callable[[], object] = lambda: None,
    rate: float = 1.0,
) -> TrainedHead:
    """Train a head, from that of the model `init` if given, at `rate` times the usual rate.

    Each corpus has shards of its own.
    """
    from lvcsr.training.encoder.fitting import fit

    def on_each(shards: Sequence[Shard], task: Callable[[Shard], None]) -> None:
        for _ in map(task, shards):
            advance()

    shards = [s for own in corpora for s in plan_shards(own, copies, encoding, folder / "features")]
    logger.info("encoding %d shards into %s", len(shards), folder / "features")
    on_each(shards, partial(encode_shard, encoding))
    seconds = {name: s for shard in shards for name, s in shard.notes()["seconds"].items()}
    unread = {name: why for shard in shards for name, why in shard.notes()["unread"].items()}
    if not (shards := [shard for shard in shards if shard.notes()["words"]]):
        raise InputError(f"no recording can be used: {next(iter(unread.values()))}")

    teacher = load_model(encoding.teacher.file(ACOUSTIC))
    states, borrowed = (
        len(teacher.transitions.stay),
        _borrowed(init, encoding, teacher.topology.table),
    )
    fixed = _fixed_weights(shards, borrowed)
    can_align = {"input", "output"} <= borrowed.keys()  # and better than the teacher, on real talk
    if init and init.encoder and "input" not in borrowed:
        logger.info("imitating the first layer of %s", init.encoder.name)
        theirs = open_checkpoint(init.encoder.name, init.encoder.sha256)
        borrowed["input"] = imitated_input(init, theirs, encoding, shards, fixed, on_each)
    batches = Batches(shards, "first", fixed, seed=1)
    weights = estimates.first_weights(len(fixed["mean"]), states, borrowed, batches.steps_per_frame)
    if "input" in borrowed and "output" not in borrowed:
        some = (batches[number] for number in range(min(OUTPUT_BATCHES, batches.per_epoch)))
        prior = estimates.log_prior(shards, "first", states)
        weights["output"] = estimates.gaussian_output(weights, some, prior)
    usual = np.clip(FEWEST_STEPS / batches.per_epoch, USUAL_EPOCHS, MOST_EPOCHS)
    steps = max(2, round((epochs or usual) * batches.per_epoch))
    first = 0 if can_align else max(1, round(FIRST_ROUND * steps))
    facts = (
        [(s.stem.name, len(s.inputs())) for s in shards],
        steps,
        rate,
        init and fingerprint(init.file(HEAD)),
    )
    run = hashlib.sha256(repr(facts).encode()).hexdigest()[:12]

    def head_of(labels: str) -> Head:
        return Head(weights | fixed | {"log_prior": estimates.log_prior(shards, labels, states)})

    logger.info("fitting the head, in %d steps", steps)
    rates = rate, rate * (1 - first / steps), 0.0
    weights = fit(weights, batches, first, rates[:2], folder / f"{run}-first.pt", advance)
    logger.info("realigning")
    aligning = Head(borrowed) if can_align else head_of("first")
    on_each(shards, partial(realign, encoding, aligning, run))
    batches = Batches(shards, run, fixed, seed=2)
    weights = fit(weights, batches, steps - first, rates[1:], folder / f"{run}-second.pt", advance)
    return TrainedHead(head_of(run), sum(seconds.values()) / 3600, unread)


def _borrowed(
    init: ModelFolder | None, encoding: Encoding, table: np.ndarray
) -> dict[str, np.ndarray]:
    """Another head's weights. Its two ends suit only the same encoder, and the same states."""
    if init is None or init.encoder is None:
        return {}
    head, topology, _ = load_head(init.file(HEAD))
    unsuitable = set() if np.array_equal(topology.table, table) else {"output"}
    if init.encoder.sha256 != encoding.checkpoint.digest:
        unsuitable |= {"mean", "scale", "input", "identifier"}
    return {name: array for name, array in head.weights.items() if name not in unsuitable}


def _fixed_weights(
    shards: Sequence[Shard], borrowed: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """A corpus with too few labels of gender takes those of the borrowed identifier."""
    fixed = estimates.standardization(shards)
    fixed |= {name: borrowed[name] for name in fixed.keys() & borrowed.keys()}
    identifier = estimates.gender_identifier(shards)
    if identifier is None:
        identifier = borrowed.get("identifier", np.zeros(0, np.float32))
    return fixed | {"identifier": identifier}
