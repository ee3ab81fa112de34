"""The project's own acoustic models at work: features, gender, and the speaker's transform."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.gender import identify_genders
from lvcsr.acoustic.interface import Pronounced
from lvcsr.acoustic.look_ahead import StateGraph, state_graph, with_outlook
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.model import ADAPTED, LOOP, PLAIN, SEXES, load_model
from lvcsr.acoustic.perceptron import last_hidden
from lvcsr.acoustic.scorer import Scorer, gaussian_scorer, with_perceptron
from lvcsr.acoustic.shortlist import context_free_states, shortlisted
from lvcsr.acoustic.topology import TiedPhones, Transitions
from lvcsr.acoustic.transforms import apply_transform, speaker_transform
from lvcsr.cache import Arrays, cached_arrays, fingerprint, pack_strings, unpack_strings
from lvcsr.features.cepstra import Cepstra, compute_cepstra
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.features.front_end import FrontEnd
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lexicon.dictionary import read_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.phones import own_data_files
from lvcsr.model_folder import ACOUSTIC, HABITS, LEXICON, ModelFolder
from lvcsr.pronouncing import NO_HABITS, Habits, Pronouncer
from lvcsr.tuning import Tuning

MIN_CONTRAST = 3.0  # decibels between loud and quiet frames; anything steadier holds no speech
MIN_FRAMES = 10
MIN_BACKGROUND_FRAMES = 30
LONGEST_WORD, LONGEST_LETTER = 1.4, 0.15  # seconds, and how many more for each letter


@dataclass(frozen=True)
class GaussianHeard:
    acoustics: "GaussianAcoustics"
    features: np.ndarray  # (frames, dimensions), after the speaker's transform if there is one
    quiet: np.ndarray  # (frames,) bool: the background, going by energy
    silent: bool
    mixtures: PackedMixtures
    gender: str | None
    adapted: bool = False

    def aligner(self) -> Scorer:
        return gaussian_scorer(self.mixtures, self.features)

    def scorer(self, thorough: bool = False) -> Scorer:
        """Gaussians add a little to a perceptron and cost far more, so only pass 2 has both."""
        tuning, layers = self.acoustics.tuning, self.acoustics.layers
        scorer = gaussian_scorer(self.mixtures, self.features, self._background())
        if layers and tuning.perceptron_weight:
            mixture_weight = tuning.mixture_weight if thorough else 0.0
            weight = tuning.perceptron_weight + tuning.mixture_weight - mixture_weight
            hidden = np.float32(weight) * last_hidden(layers, self.features)
            scorer = with_perceptron(scorer, hidden, layers[-1].T, mixture_weight)
        elif tuning.shortlist_margin and not thorough and LOOP in self.acoustics.sets:
            loop = gaussian_scorer(self.acoustics.mixtures(LOOP, self.gender), self.features)
            scorer = shortlisted(scorer, loop, self.acoustics.free, tuning.shortlist_margin)
        return scorer if thorough else with_outlook(scorer, self.acoustics.graph)

    def finish(self, lattice: Lattice) -> Lattice:
        """A word far longer than anybody says it is a hum or a crowd, and becomes silence."""
        seconds, word = (
            lattice.time[lattice.target] - lattice.time[lattice.source],
            lattice.word.copy(),
        )
        for arc in np.flatnonzero((seconds > LONGEST_WORD) & (word != NO_WORD)):
            if seconds[arc] > LONGEST_WORD + LONGEST_LETTER * len(lattice.words[word[arc]]):
                word[arc] = NO_WORD
        return replace(lattice, word=word)

    def _background(self) -> np.ndarray | None:
        """(frames,) one more Gaussian for silence, fitted to this utterance's quiet frames."""
        share, quiet = self.acoustics.tuning.background_share, self.features[self.quiet]
        if share <= 0 or len(quiet) < MIN_BACKGROUND_FRAMES:
            return None
        usual = 1 / self.mixtures.precisions(slice(self.mixtures.starts[1])).mean(axis=0)
        variances = np.maximum(quiet.var(axis=0), 0.5 * usual)
        distances = (self.features - quiet.mean(axis=0)) ** 2 @ (1 / variances)
        return np.log(share) - 0.5 * (np.log(2 * np.pi * variances).sum() + distances)


class GaussianAcoustics:
    """An `interface.Acoustics`. Its arrays are memory-mapped, so processes share them."""

    frame_seconds = FRAME_SECONDS
    hearing = "features_and_gender"

    def __init__(self, folder: ModelFolder, tuning: Tuning) -> None:
        self.folder, self.tuning = folder, tuning
        digests = [fingerprint(folder.path / name) for name in (ACOUSTIC, LEXICON, HABITS)]
        digests += map(fingerprint, own_data_files(folder.language))  # rules that a user edits
        self.identity = digests, folder.language, folder.rules, tuning.habits
        arrays = cached_arrays("acoustic", digests[0], lambda: _search_arrays(folder))
        self.topology = TiedPhones(tuple(unpack_strings(arrays["units"])), arrays["table"])
        duration = np.float32(tuning.duration_weight) * arrays["duration"]
        self.transitions = Transitions(arrays["stay"], arrays["leave"], duration)
        self.graph = StateGraph(*(arrays[f"graph-{name}"] for name in StateGraph._fields))
        self.free = arrays["free"]
        switches = arrays["switches"].tolist()
        self.front_end = FrontEnd(
            arrays["means"], arrays["widening"], arrays["projection"], *switches
        )
        self.sets = {name: _packed_set(arrays, name) for name in unpack_strings(arrays["sets"])}
        self.layers = [arrays[name] for name in arrays if name.startswith("layer")]

    def pronounce(self, words: Sequence[str], dictionary: Lexicon) -> Pronounced:
        pronouncer = Pronouncer(self.folder.language, self.topology.units, self.folder.rules)
        listed = read_lexicon(self.folder.path / LEXICON, self.topology.units) | dictionary
        lexicon, guessed = pronouncer.look_up(words, listed)
        habits = Habits(**self.folder.habits()) if self.tuning.habits else NO_HABITS
        varied = pronouncer.with_variants(lexicon, habits)
        return Pronounced(varied, pronouncer.aliases, habits.pauses, guessed)

    def hear(self, group: Sequence[np.ndarray], gender: str) -> list[GaussianHeard]:
        cepstra = [compute_cepstra(samples, self.front_end.suppress_noise) for samples in group]
        features = [self.front_end.project(each) for each in self.front_end.normalize(cepstra)]
        silent = list(map(is_silent, cepstra))
        heard = []
        for i, sex in enumerate(self._genders(gender, features, silent)):
            mixtures, quiet = self.mixtures(PLAIN, sex), cepstra[i].speech == 0
            named = None if silent[i] else sex
            heard.append(GaussianHeard(self, features[i], quiet, silent[i], mixtures, named))
        return heard

    def adapt(
        self, group: Sequence[GaussianHeard], states: Sequence[np.ndarray]
    ) -> list[GaussianHeard]:
        """One transform for each gender in the group, since a recording may hold both."""
        adapted = list(group)
        for gender in {heard.gender for heard in group}:
            own = [i for i, heard in enumerate(group) if heard.gender == gender]
            mixtures = self.adaptive_mixtures(gender)
            frames = np.vstack([group[i].features[: len(states[i])] for i in own])
            transform = speaker_transform(
                mixtures, frames, np.concatenate([states[i] for i in own])
            )
            for i in own if transform is not None else ():
                features = apply_transform(transform, group[i].features)
                adapted[i] = replace(group[i], features=features, mixtures=mixtures, adapted=True)
        return adapted

    def mixtures(self, kind: str, gender: str | None) -> PackedMixtures:
        return self.sets[f"{kind}.{gender}" if gender else kind]

    def adaptive_mixtures(self, gender: str | None) -> PackedMixtures:
        """Those that score features after a speaker's transform."""
        return self.mixtures(ADAPTED if ADAPTED in self.sets else PLAIN, gender)

    def _genders(
        self, chosen: str, features: Sequence[np.ndarray], silent: Sequence[bool]
    ) -> Sequence[str | None]:
        if chosen == "none" or f"{LOOP}.{SEXES[0]}" not in self.sets:
            return [None] * len(features)
        if chosen != "auto":
            return [chosen] * len(features)
        return identify_genders({sex: self.mixtures(LOOP, sex) for sex in SEXES}, features, silent)


def is_silent(cepstra: Cepstra) -> bool:
    return cepstra.contrast < MIN_CONTRAST or len(cepstra.values) < MIN_FRAMES


def _search_arrays(folder: ModelFolder) -> Arrays:
    model = load_model(folder.path / ACOUSTIC)
    front_end = model.front_end
    arrays = {name: getattr(front_end, name) for name in ("means", "widening", "projection")}
    arrays |= model.transitions._asdict()
    graph = state_graph(model.topology, model.transitions)
    arrays |= {f"graph-{name}": array for name, array in graph._asdict().items()}
    arrays["free"] = context_free_states(model.topology, len(model.transitions.stay))
    arrays["switches"] = np.array([front_end.two_means, front_end.suppress_noise])
    arrays["units"], arrays["table"] = pack_strings(model.topology.units), model.topology.table
    arrays["sets"] = pack_strings(list(model.sets))
    for name, mixtures in model.sets.items():
        packed = mixtures.pack()._asdict()
        arrays |= {_array_name(name, field): array for field, array in packed.items()}
    # Column by column, so that the output weights of one state lie together.
    return arrays | {f"layer{i}": np.asfortranarray(a) for i, a in enumerate(model.layers)}


def _packed_set(arrays: Mapping[str, np.ndarray], name: str) -> PackedMixtures:
    return PackedMixtures(*(arrays[_array_name(name, field)] for field in PackedMixtures._fields))


def _array_name(name: str, field: str) -> str:
    shared = field in ("starts", "scale")  # by both genders
    return f"{name.partition('.')[0] if shared else name}-{field}"
