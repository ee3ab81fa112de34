"""A GMM-HMM or hybrid DNN-HMM in recognition: features, gender, and the speaker's fMLLR."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.dnn import last_hidden
from lvcsr.acoustic.gmm.gender import identify_genders
from lvcsr.acoustic.gmm.model import ADAPTED, LOOP, PLAIN, load_model
from lvcsr.acoustic.gmm.shortlist import context_free_states, shortlisted
from lvcsr.acoustic.gmm.transforms import apply_transform, speaker_transform
from lvcsr.acoustic.look_ahead import with_look_ahead
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.phone_hmm import PhoneHmm, hmm_arrays, without_overlong_words
from lvcsr.acoustic.scorer import Scorer, gaussian_scorer, with_dnn
from lvcsr.features.cepstra import is_silent
from lvcsr.features.front_end import FrontEnd
from lvcsr.lattice.lattice import Lattice
from lvcsr.model.folder import ACOUSTIC, ModelFolder
from lvcsr.model.tuning import Tuning
from lvcsr.options import SEXES
from lvcsr.runtime.cache import Arrays, cached_arrays, fingerprint, pack_strings, unpack_strings
from lvcsr.transcript import Transcript

MIN_BACKGROUND_FRAMES = 30


@dataclass(frozen=True)
class GmmDecodable:
    acoustics: "GmmAcoustics"
    features: np.ndarray  # (frames, dimensions), after the speaker's transform if there is one
    quiet: np.ndarray  # (frames,) bool: the background, going by energy
    silent: bool
    mixtures: PackedMixtures
    gender: str | None
    adapted: bool = False
    embeddings = None

    def aligner(self) -> Scorer:
        return gaussian_scorer(self.mixtures, self.features)

    def scorer(self, second_pass: bool = False) -> Scorer:
        """Gaussians add a little to a DNN and cost far more, so only pass 2 has both."""
        tuning, layers = self.acoustics.tuning, self.acoustics.layers
        scorer = gaussian_scorer(self.mixtures, self.features, self._background())
        if layers and tuning.dnn_weight:
            mixture_weight = tuning.mixture_weight if second_pass else 0.0
            weight = tuning.dnn_weight + tuning.mixture_weight - mixture_weight
            hidden = np.float32(weight) * last_hidden(layers, self.features)
            scorer = with_dnn(scorer, hidden, layers[-1].T, mixture_weight)
        elif tuning.shortlist_margin and not second_pass and LOOP in self.acoustics.sets:
            loop = gaussian_scorer(self.acoustics.mixtures(LOOP, self.gender), self.features)
            scorer = shortlisted(scorer, loop, self.acoustics.free, tuning.shortlist_margin)
        return scorer if second_pass else with_look_ahead(scorer, self.acoustics.graph)

    def retimed(self, transcript: Transcript) -> Transcript:
        return transcript

    def finish(self, lattice: Lattice) -> Lattice:
        return without_overlong_words(lattice)

    def _background(self) -> np.ndarray | None:
        """(frames,) one more Gaussian for silence, fitted to this utterance's quiet frames."""
        share, quiet = self.acoustics.tuning.background_share, self.features[self.quiet]
        if share <= 0 or len(quiet) < MIN_BACKGROUND_FRAMES:
            return None
        usual = 1 / self.mixtures.precisions(slice(self.mixtures.starts[1])).mean(axis=0)
        variances = np.maximum(quiet.var(axis=0), 0.5 * usual)
        distances = (self.features - quiet.mean(axis=0)) ** 2 @ (1 / variances)
        return np.log(share) - 0.5 * (np.log(2 * np.pi * variances).sum() + distances)


class GmmAcoustics(PhoneHmm):
    """An `interface.Acoustics`. Its arrays are memory-mapped, so processes share them."""

    encoding_stage = "features_and_gender"
    has_features = True
    decodable_type: type[GmmDecodable] = GmmDecodable

    def __init__(self, folder: ModelFolder, tuning: Tuning) -> None:
        digest = fingerprint(folder.file(ACOUSTIC))
        arrays = cached_arrays("acoustic", digest, lambda: _search_arrays(folder))
        super().__init__(folder, tuning, arrays)
        self.free = arrays["free"]
        switches = arrays["switches"].tolist()
        switches += [str(arrays.get("features", FrontEnd.features))]
        self.front_end = FrontEnd(
            arrays["means"], arrays["widening"], arrays["projection"], *switches
        )
        self.sets = {name: _packed_set(arrays, name) for name in unpack_strings(arrays["sets"])}
        self.layers = [arrays[name] for name in arrays if name.startswith("layer")]
        self.has_network = bool(self.layers)

    def encode(self, group: Sequence[np.ndarray], gender: str) -> list[GmmDecodable]:
        cepstra = [self.front_end.cepstra(samples) for samples in group]
        features = [self.front_end.project(each) for each in self.front_end.normalize(cepstra)]
        silent = list(map(is_silent, cepstra))
        decodable = []
        for i, sex in enumerate(self._genders(gender, features, silent)):
            mixtures, quiet = self.mixtures(PLAIN, sex), cepstra[i].speech == 0
            named = None if silent[i] else sex
            fields = features[i], quiet, silent[i], mixtures, named
            decodable.append(self.decodable_type(self, *fields))
        return decodable

    def adapt(
        self, group: Sequence[GmmDecodable], states: Sequence[np.ndarray]
    ) -> list[GmmDecodable]:
        """One transform for each gender in the group, since a recording may hold both."""
        adapted = list(group)
        for gender in {decodable.gender for decodable in group}:
            own = [i for i, decodable in enumerate(group) if decodable.gender == gender]
            mixtures = self.adaptive_mixtures(gender)
            frames = np.vstack([group[i].features[: len(states[i])] for i in own])
            transform = speaker_transform(
                mixtures, frames, np.concatenate([states[i] for i in own])
            )
            for i in own if transform is not None else ():
                features = apply_transform(transform, group[i].features)
                adapted[i] = replace(group[i], features=features, mixtures=mixtures, adapted=True)
        return adapted

    def network_weight(self, scorer: Scorer) -> float:
        return self.tuning.dnn_weight + self.tuning.mixture_weight - scorer.mixture_weight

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


def _search_arrays(folder: ModelFolder) -> Arrays:
    model = load_model(folder.path / ACOUSTIC)
    front_end = model.front_end
    arrays = hmm_arrays(model.topology, model.transitions)
    arrays |= {"means": front_end.means, "projection": front_end.projection}
    arrays["widening"] = front_end.bandwidth_extension
    arrays["free"] = context_free_states(model.topology, len(model.transitions.stay))
    arrays["switches"] = np.array([front_end.two_means, front_end.suppress_noise])
    arrays["features"] = np.array(front_end.features)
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
