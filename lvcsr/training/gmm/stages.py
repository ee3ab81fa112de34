"""The stages that train the Gaussian mixtures. Each takes the model so far and returns the next."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.gmm.model import ADAPTED, LOOP, PLAIN, AcousticModel
from lvcsr.acoustic.gmm.transforms import solve_transform
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.topology import TiedPhones
from lvcsr.errors import InputError
from lvcsr.options import SEXES
from lvcsr.training.data.shards import Shards
from lvcsr.training.data.vocabulary import Vocabulary
from lvcsr.training.gmm import accumulation, aligning
from lvcsr.training.gmm.aligning import Aligned, View
from lvcsr.training.gmm.tying import tie_by_frequency, tie_by_tree
from lvcsr.training.gmm.updates import (
    adapt_by_map,
    estimate_transitions,
    reestimate,
    single_gaussians,
    split,
)
from lvcsr.training.recipe import Recipe

logger = logging.getLogger(__name__)

LDA_DIMENSIONS = 40
LOOP_GAUSSIANS = 16  # to a state, on average


@dataclass(frozen=True)
class Training:
    """What every stage reads."""

    shards: Shards
    vocabulary: Vocabulary
    recipe: Recipe
    hours: float  # of speech, without the copies

    def subset(self, hours: float) -> "Training":
        shards = self.shards.subset(hours)
        return replace(self, shards=shards, hours=min(self.hours, shards.hours().sum()))


@dataclass(frozen=True)
class Schedule:
    """Rounds of re-estimation, and those at whose start something more is done."""

    rounds: int
    growing: int  # the mixtures reach their full size after this many
    align: Collection[int] = ()
    decorrelate: Collection[int] = ()
    adapt: Collection[int] = ()


def monophones(training: Training, model: AcousticModel) -> AcousticModel:
    """Context-free phones, from nothing but the words of each utterance."""
    training, view = training.subset(1.0), view_of(model, PLAIN)
    decoder = training.vocabulary.decoder(model)
    training.shards.run(aligning.align_evenly, decoder=decoder, shape=view.table.shape)
    moments = training.shards.total(accumulation.by_state, view=view)
    _require(moments.counts.sum() > 0)
    model = replace(model, sets={PLAIN: single_gaussians(moments)})
    schedule = Schedule(rounds=20, growing=16, align={*range(8), 9, 11, 14, 17})
    return _improve(training, model, PLAIN, 8 * len(moments.rows), schedule)


def triphones(training: Training, model: AcousticModel) -> AcousticModel:
    """A first, small set of phones in context."""
    training = training.subset(4.0)
    states, gaussians = training.recipe.sizes(training.hours)
    realign(training, model, PLAIN)
    model = tie_states(training, model, PLAIN, min(states, 1200))
    return _improve(training, model, PLAIN, min(gaussians, 6000), Schedule(9, 6, align={4, 7}))


def lda_and_mllt(training: Training, model: AcousticModel) -> AcousticModel:
    """Replace the derivatives by LDA on spliced cepstra, and decorrelate the result by MLLT."""
    training = training.subset(10.0)
    states, gaussians = training.recipe.sizes(training.hours)
    realign(training, model, PLAIN)
    scatter = training.shards.total(accumulation.for_lda, view=view_of(model, PLAIN))
    front_end = replace(model.front_end, projection=scatter.lda(LDA_DIMENSIONS))
    model = tie_states(training, replace(model, front_end=front_end), PLAIN, min(states, 2000))
    schedule = Schedule(11, 8, align={7}, decorrelate={1, 2, 4, 6, 9})
    return _improve(training, model, PLAIN, min(gaussians, 14000), schedule)


def speaker_adaptive(training: Training, model: AcousticModel) -> AcousticModel:
    """Speaker-adaptive training: the final states and mixtures, from all the speech after fMLLR."""
    states, gaussians = training.recipe.sizes(training.hours)
    realign(training, model, PLAIN)
    kind, schedule = PLAIN, Schedule(15, 9, align={7})
    if training.recipe.speaker_adaptive:
        estimate_transforms(training, model, PLAIN)
        kind, schedule = ADAPTED, replace(schedule, adapt={3, 7, 12})
    return _improve(training, tie_states(training, model, kind, states), kind, gaussians, schedule)


def unadapted(training: Training, model: AcousticModel) -> AcousticModel:
    """Mixtures of the same states for features that no transform has touched."""
    if PLAIN not in model.sets:
        mixtures, view = model.sets[ADAPTED], view_of(model, ADAPTED)
        task = accumulation.before_adaptation
        fit = training.shards.total(task, view=view, mixtures=mixtures.pack())
        model = _with_set(model, PLAIN, reestimate(mixtures, fit.moments))
        model = _improve(training, model, PLAIN, 0, Schedule(rounds=3, growing=0))
    return model


def genders(training: Training, model: AcousticModel) -> AcousticModel:
    """The phone loop, and then the genders' forms of it and of the other sets."""
    return gender_sets(training, phone_loop(training.subset(8.0), model, LOOP_GAUSSIANS))


def phone_loop(training: Training, model: AcousticModel, gaussians: int) -> AcousticModel:
    """Add context-free phones, with this many Gaussians to a state on average."""
    moments = training.shards.total(accumulation.by_state, view=view_of(model, LOOP))
    model = _with_set(model, LOOP, single_gaussians(moments))
    return _improve(training, model, LOOP, gaussians * len(moments.rows), Schedule(10, 6))


def gender_sets(training: Training, model: AcousticModel) -> AcousticModel:
    """Add a female and a male form of every set, if both sexes are labelled."""
    sexes = {sex for shard in training.shards.members for sex in shard.read("index")["sex"]}
    if not sexes.issuperset(SEXES):
        logger.info("the corpus does not label both sexes, so one set of models serves everybody")
        return model
    for kind, prior in dict(model.sets).items():
        for sex in SEXES:
            mixtures = prior
            for _ in range(2 if kind == LOOP else 1):
                arguments = {"view": view_of(model, kind), "mixtures": mixtures.pack(), "sex": sex}
                fit = training.shards.total(accumulation.by_gaussian, **arguments)
                mixtures = adapt_by_map(prior, fit.moments)
            model = _with_set(model, f"{kind}.{sex}", mixtures)
    return model


def view_of(model: AcousticModel, kind: str) -> View:
    topology = TiedPhones.context_free(model.topology.units) if kind == LOOP else model.topology
    return View(model.front_end, topology.table, adapted=kind == ADAPTED)


def realign(training: Training, model: AcousticModel, kind: str) -> Aligned:
    aligned = training.shards.total(
        aligning.align,
        view=view_of(model, kind),
        decoder=training.vocabulary.decoder(model),
        mixtures=model.sets[kind].pack(),
    )
    logger.debug("%d utterances did not align", len(aligned.failed))
    _require(len(aligned.pairs) > 0)
    return aligned


def _require(usable: bool) -> None:
    if not usable:
        raise InputError(
            "no utterance fits its text. Check that texts and recordings belong together."
        )


def tie_states(training: Training, model: AcousticModel, kind: str, states: int) -> AcousticModel:
    """New tied states from the present labels, with one Gaussian each."""
    seen = training.shards.total(accumulation.by_context, view=view_of(model, kind))
    tie = tie_by_tree if training.recipe.tying == "tree" else tie_by_frequency
    table = tie(seen, model.topology.table.shape, states)
    moments = seen.moments.pooled(table.ravel()[seen.labels], int(table.max()) + 1)
    transitions = estimate_transitions(np.zeros((len(moments.rows), 2)))
    topology = replace(model.topology, table=table)
    return AcousticModel(model.front_end, topology, transitions, {kind: single_gaussians(moments)})


def _improve(
    training: Training, model: AcousticModel, kind: str, gaussians: int, schedule: Schedule
) -> AcousticModel:
    """Viterbi training of one set, which grows to `gaussians` by a constant factor a round."""
    random, first_size = np.random.default_rng(0), len(model.sets[kind].weights)
    for round_ in range(schedule.rounds):
        if round_ in schedule.align:
            visits = realign(training, model, kind).visits
            model = replace(model, transitions=estimate_transitions(visits))
        if round_ in schedule.decorrelate:
            model = _decorrelate(training, model)
        if round_ in schedule.adapt:
            estimate_transforms(training, model, kind)
        mixtures, view = model.sets[kind], view_of(model, kind)
        fit = training.shards.total(accumulation.by_gaussian, view=view, mixtures=mixtures.pack())
        likelihood = fit.likelihood / fit.moments.counts.sum()
        logger.debug(
            "round %d: %d Gaussians, %.3f a frame", round_, len(mixtures.weights), likelihood
        )
        mixtures = reestimate(mixtures, fit.moments)
        if round_ < schedule.growing:
            size = first_size * (gaussians / first_size) ** ((round_ + 1) / schedule.growing)
            mixtures = split(mixtures, fit.moments.counts, size, random)
        model = _with_set(model, kind, mixtures)
    return model


def _decorrelate(training: Training, model: AcousticModel) -> AcousticModel:
    mixtures, view = model.sets[PLAIN], view_of(model, PLAIN)
    shards = training.shards.subset(5.0)
    statistics = shards.total(accumulation.for_mllt, view=view, mixtures=mixtures.pack())
    rotation = solve_transform(statistics, prior_frames=1.0)[:, :-1]
    front_end = replace(model.front_end, projection=rotation @ model.front_end.projection)
    rotated = replace(mixtures, means=mixtures.means @ rotation.T)
    return replace(model, front_end=front_end, sets={PLAIN: rotated})


def estimate_transforms(training: Training, model: AcousticModel, kind: str) -> None:
    view, mixtures = view_of(model, kind), model.sets[kind].pack()
    training.shards.run(aligning.estimate_transforms, view=view, mixtures=mixtures)


def _with_set(model: AcousticModel, name: str, mixtures: Mixtures) -> AcousticModel:
    return replace(model, sets={**model.sets, name: mixtures})
