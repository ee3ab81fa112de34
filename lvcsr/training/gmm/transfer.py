"""Cross-lingual transfer: starting from another language's model, and its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.gmm.model import ADAPTED, LOOP, PLAIN, AcousticModel, load_model
from lvcsr.acoustic.mixtures import Mixtures
from lvcsr.acoustic.topology import STATES, TiedPhones
from lvcsr.errors import InputError
from lvcsr.lexicon.entries import SILENCE
from lvcsr.lexicon.languages import phone_map, read_phone_map
from lvcsr.lexicon.phones import language_code, match_symbols
from lvcsr.lexicon.spelling import plain_letters
from lvcsr.model.folder import ACOUSTIC, HEAD, ModelFolder, open_model
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.runtime import ragged
from lvcsr.runtime.cache import fingerprint
from lvcsr.training.gmm import accumulation, stages
from lvcsr.training.gmm.stages import Training, realign, view_of
from lvcsr.training.gmm.tying import ContextMoments
from lvcsr.training.gmm.updates import adapt_by_map, estimate_transitions
from lvcsr.training.recipe import SEMI_CONTINUOUS

PRIOR_FRAMES = 20.0  # how many frames of the new language a borrowed Gaussian is worth
ROUNDS = 3


@dataclass(frozen=True)
class Source:
    """A trained model, and the user's map from new phones to its own."""

    folder: ModelFolder
    phones: Mapping[str, str]

    def __post_init__(self) -> None:
        if self.folder.kind == SEMI_CONTINUOUS:
            raise InputError(
                f"{self.folder.path} is semi-continuous. "
                "Give --init and --cut-with one with continuous Gaussians, such as en."
            )

    @property
    def identity(self) -> object:
        return fingerprint(self.folder.file(HEAD if self.folder.encoder else ACOUSTIC)), sorted(
            self.phones.items()
        )

    def model_for(self, language: str, units: tuple[str, ...]) -> AcousticModel:
        """The same model under other names: each unit has the states of the one it maps to."""
        model = load_model(self.folder.path / ACOUSTIC)
        old = self._indices(language, units, model.topology.units)
        table = model.topology.table[:, old][:, :, old][:, :, :, old]
        loop_states = (STATES * old[:, None] + np.arange(STATES)).ravel()
        sets = {
            name: _states_of(mixtures, loop_states) if name.startswith(LOOP) else mixtures
            for name, mixtures in model.sets.items()
        }
        return replace(model, topology=TiedPhones(units, np.ascontiguousarray(table)), sets=sets)

    def _indices(self, language: str, units: Sequence[str], known: Sequence[str]) -> np.ndarray:
        given = {
            unit: self.phones[name] for name, unit in match_symbols(self.phones, units).items()
        }
        mapping = {SILENCE: SILENCE, GARBAGE: GARBAGE} | given
        if lacking := [unit for unit in units if unit not in mapping]:
            mapping = self._usual_map(language, lacking, known) | mapping
        if lacking := [unit for unit in units if unit not in mapping]:
            raise InputError(
                f"nothing says which phone of {self.folder.path} to start {' '.join(lacking)} "
                "from. Give --phone-map a file with a line for each, naming one of "
                f"{' '.join(known[1:-1])}."
            )
        found = match_symbols(set(mapping.values()), known)
        if strange := sorted({mapping[unit] for unit in units} - found.keys()):
            raise InputError(
                f"the phone map names {' '.join(strange)}, which {self.folder.path} lacks. "
                f"Write the new phone first, then one of {' '.join(known[1:-1])}."
            )
        return np.array([known.index(found[mapping[unit]]) for unit in units])

    def _usual_map(
        self, language: str, units: Sequence[str], known: Sequence[str]
    ) -> dict[str, str]:
        if language_code(language) == language_code(self.folder.language):
            return match_symbols(units, known)
        try:
            usual = phone_map(language, self.folder.language)
        except InputError:
            return {}  # the caller lists what is missing
        names = {unit: unit if unit in usual else plain_letters(unit)[:1] for unit in units}
        return {
            u: usual[name]
            for u, name in names.items()
            if name in usual and (u == name or len(u) == 1)
        }


@dataclass(frozen=True)
class Start:
    """The models that a training run leans on."""

    init: Source | None = None  # gives the front end and the first alignment
    borrow: bool = True  # and also its Gaussians and its DNN
    cutter: Source | None = None  # cuts long recordings; by default `init`, else English


def open_start(init: str | None, cutter: str | None, phones: str | None, borrow: bool) -> Start:
    """The phone map is for `init`, or else for the model that cuts."""
    mapping = read_phone_map(phones) if phones else {}
    first = Source(open_model(init), mapping) if init else None
    second = (
        Source(open_model(cutter or "en"), {} if init else mapping) if cutter or not init else None
    )
    return Start(first, borrow, second)


def borrow(training: Training, source: AcousticModel, model: AcousticModel) -> AcousticModel:
    """The final states, each with the mixtures of the source's state that it is most like.

    A few voices would train narrow Gaussians. Borrowed ones keep the spread of all the source's
    voices and microphones, and move by MAP. `source` comes from `Source.model_for`.
    """
    states, gaussians = training.recipe.sizes(training.hours)
    adaptive = training.recipe.speaker_adaptive and ADAPTED in source.sets
    kinds = (ADAPTED, PLAIN) if adaptive else (PLAIN,)
    realign(training, model, PLAIN)
    if adaptive:
        stages.estimate_transforms(training, model, PLAIN)
    table = stages.tie_states(training, model, kinds[0], states).topology.table
    priors = {}
    for kind in kinds:
        seen = training.shards.total(accumulation.by_context, view=view_of(model, kind))
        nearest = _nearest_states(table, source.topology.table, seen)
        mixtures = _states_of(source.sets[kind], nearest)
        if training.recipe.gaussians:
            mixtures = _heaviest(mixtures, max(gaussians // len(nearest), 1))
        priors[kind] = _centred(mixtures, seen, table)
    layers = (*source.layers[:-1], *(last[:, nearest] for last in source.layers[-1:]))
    transitions = estimate_transitions(np.zeros((len(nearest), 2)))
    topology = replace(model.topology, table=table)
    model = AcousticModel(model.front_end, topology, transitions, priors, layers)
    for round_ in range(ROUNDS):
        if round_ == 1:
            visits = realign(training, model, kinds[0]).visits
            model = replace(model, transitions=estimate_transitions(visits))
            if adaptive:
                stages.estimate_transforms(training, model, ADAPTED)
        sets = {}
        for kind, prior in priors.items():
            arguments = {"view": view_of(model, kind), "mixtures": model.sets[kind].pack()}
            fit = training.shards.total(accumulation.by_gaussian, **arguments)
            sets[kind] = adapt_by_map(prior, fit.moments, PRIOR_FRAMES)
        model = replace(model, sets=sets)
    return model


def _nearest_states(table: np.ndarray, old: np.ndarray, seen: ContextMoments) -> np.ndarray:
    """For each state of `table`, the state of `old` that would have had most of its frames."""
    frames = np.full(table.size, 1e-6)  # a state that was never seen goes by its contexts
    frames[seen.labels] += seen.moments.counts
    pairs, which = np.unique(
        table.ravel().astype(np.int64) << 16 | old.ravel(), return_inverse=True
    )
    order = np.lexsort((-np.bincount(which, frames), pairs >> 16))
    return pairs[order][ragged.starts_of_sorted(pairs >> 16, int(table.max()) + 1)[:-1]] & 0xFFFF


def _states_of(mixtures: Mixtures, states: np.ndarray) -> Mixtures:
    owner, index = ragged.gather(mixtures.starts, states)
    arrays = mixtures.weights[index], mixtures.means[index], mixtures.variances[index]
    return Mixtures(ragged.starts_of_sorted(owner, len(states)), *arrays)


def _heaviest(mixtures: Mixtures, most: int) -> Mixtures:
    owners = mixtures.owners()
    order = np.lexsort((-mixtures.weights, owners))
    kept = order[np.arange(len(order)) - mixtures.starts[owners] < most]
    weights = (
        mixtures.weights[kept] / np.bincount(owners[kept], mixtures.weights[kept])[owners[kept]]
    )
    starts = ragged.starts_of_sorted(owners[kept], mixtures.states)
    return Mixtures(starts, weights, mixtures.means[kept], mixtures.variances[kept])


def _centred(mixtures: Mixtures, seen: ContextMoments, table: np.ndarray) -> Mixtures:
    """Each state's Gaussians, moved together onto the mean of its frames."""
    moments = seen.moments.pooled(table.ravel()[seen.labels], mixtures.states)
    centres = np.add.reduceat(mixtures.weights[:, None] * mixtures.means, mixtures.starts[:-1])
    counts = moments.counts[:, None]
    shifts = (moments.sums - counts * centres) / (counts + PRIOR_FRAMES)
    return replace(mixtures, means=mixtures.means + shifts[mixtures.owners()])
