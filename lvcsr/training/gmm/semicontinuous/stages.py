"""The stages that follow the last alignment in the training of a semi-continuous model."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.model import ADAPTED, LOOP, PLAIN, AcousticModel
from lvcsr.acoustic.gmm.shortlist import context_free_states
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.scorer import SILENCE_STATES
from lvcsr.acoustic.semicontinuous.codebooks import (
    MAX_CODEWORDS,
    STREAMS,
    Codebooks,
    stream_projection,
)
from lvcsr.acoustic.semicontinuous.densities import Densities
from lvcsr.acoustic.topology import Transitions
from lvcsr.options import SEXES
from lvcsr.training.data.shards import Shard, Shards
from lvcsr.training.gmm import accumulation, stages
from lvcsr.training.gmm.aligning import View
from lvcsr.training.gmm.semicontinuous import compression, estimation
from lvcsr.training.gmm.stages import Training, view_of
from lvcsr.training.gmm.updates import single_gaussians

logger = logging.getLogger(__name__)

FEWEST_CODEWORDS, CODEWORDS_AN_HOUR = 32, 1500
LOOP_GAUSSIANS = 4  # to a state, on average
FIRST_ROUNDS, ROUNDS = 10, 2  # on an hour or so, and then for each set on all the speech
FRAME_STEP = 3
_ALL = slice(None)


class _StreamShard(Shard):
    """Keeps the speakers' transforms of the streams apart from those of the continuous stages."""

    def path(self, part: str) -> Path:
        return super().path("stream-transforms" if part == "transforms" else part)


def streams(training: Training, model: AcousticModel) -> AcousticModel:
    """The model on the streams' features, with one Gaussian a state and a small phone loop."""
    training = _on_streams(training)
    front_end = replace(model.front_end, projection=stream_projection())
    model = AcousticModel(front_end, model.topology, model.transitions, {})
    model = stages.phone_loop(training.subset(1.0), model, LOOP_GAUSSIANS)
    model = _with_single_gaussians(training, stages.gender_sets(training, model), PLAIN)
    for kind in (PLAIN, ADAPTED) if training.recipe.speaker_adaptive else ():
        stages.estimate_transforms(training, model, kind)
        model = _with_single_gaussians(training, model, ADAPTED)
    return model


def codebooks(
    training: Training, model: AcousticModel
) -> tuple[AcousticModel, dict[str, Densities]]:
    """The densities for a model from `streams`, and that model with its states in their order."""
    shards, view = _on_streams(training).shards, view_of(model, PLAIN)
    free = context_free_states(model.topology, len(model.transitions.stay))
    size = int(np.clip(CODEWORDS_AN_HOUR * training.hours, FEWEST_CODEWORDS, MAX_CODEWORDS))
    few = shards.subset(1.0)
    book = estimation.first_codebooks(np.vstack(list(few.each(_some_frames, view=view))), size)
    weights = np.full((len(free), STREAMS, size), 1 / size, np.float32)
    book, weights = _improve(few, view, book, weights, free, FIRST_ROUNDS)
    found = {}
    for kind in (PLAIN, ADAPTED) if ADAPTED in model.sets else (PLAIN,):
        seen = view_of(model, kind)
        book, weights = _improve(shards, seen, book, weights, free, ROUNDS)
        counts = shards.total(_by_codeword, view=seen, book=book, weights=weights).counts
        found[kind] = book, estimation.reestimate_weights(counts, free)
    book, weights = found[PLAIN]
    order = compression.similar_order(weights, free)
    sets = {kind: Densities(b, compression.quantize(w[order])) for kind, (b, w) in found.items()}
    for sex in SEXES if f"{LOOP}.{SEXES[0]}" in model.sets else ():
        part = slice(None, None, FRAME_STEP)
        own = shards.total(_by_codeword, view=view, book=book, weights=weights, sex=sex, part=part)
        sets[f"{PLAIN}.{sex}"] = Densities(estimation.adapt_codebooks(book, own), sets[PLAIN].runs)
    return _reordered(model, order), sets


def _on_streams(training: Training) -> Training:
    members = [_StreamShard(shard.folder, shard.number) for shard in training.shards.members]
    return replace(training, shards=replace(training.shards, members=members))


def _with_single_gaussians(training: Training, model: AcousticModel, kind: str) -> AcousticModel:
    moments = training.shards.total(accumulation.by_state, view=view_of(model, kind))
    return replace(model, sets={**model.sets, kind: single_gaussians(moments)})


def _improve(
    shards: Shards, view: View, book: Codebooks, weights: np.ndarray, free: np.ndarray, rounds: int
) -> tuple[Codebooks, np.ndarray]:
    """Rounds of EM. Codebooks have few parameters, so each round takes only some of the frames."""
    for round_ in range(rounds):
        part = slice(round_ % FRAME_STEP, None, FRAME_STEP)
        statistics = shards.total(_by_codeword, view=view, book=book, weights=weights, part=part)
        frames = statistics.counts[:, 0].sum()
        logger.debug("round %d: %.3f a frame", round_, statistics.likelihood / max(frames, 1))
        weights = estimation.reestimate_weights(statistics.counts, free)
        book = estimation.reestimate_codebooks(book, statistics)
    return book, weights


def _some_frames(shard: Shard, view: View) -> np.ndarray:
    """Mostly of speech: silence is common, but needs few codewords."""
    features, states = view.labelled(shard)
    return np.vstack([features[states >= SILENCE_STATES][::5], features[::25]])


def _by_codeword(
    shard: Shard,
    view: View,
    book: Codebooks,
    weights: np.ndarray,
    sex: str = "",
    part: slice = _ALL,
) -> estimation.Statistics:
    features, states = view.labelled(shard, sex)
    return estimation.accumulate(book, weights, features[part], states[part])


def _reordered(model: AcousticModel, order: np.ndarray) -> AcousticModel:
    """State i of the result is state order[i] of a model with single Gaussians."""
    table = np.argsort(order).astype(np.uint16)[model.topology.table]
    sets = dict(model.sets)
    for kind in sets.keys() & {PLAIN, ADAPTED}:
        old = sets[kind]
        sets[kind] = Mixtures(old.starts, old.weights, old.means[order], old.variances[order])
    transitions = Transitions(*(each[order] for each in model.transitions))
    return AcousticModel(model.front_end, replace(model.topology, table=table), transitions, sets)
