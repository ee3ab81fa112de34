"""Tasks that label the frames of a shard with states, and estimate its speakers' transforms."""

from dataclasses import dataclass, replace

import numpy as np

from lvcsr.acoustic.gmm.transforms import speaker_transform
from lvcsr.acoustic.mixtures import PackedMixtures
from lvcsr.acoustic.scorer import gaussian_scorer
from lvcsr.acoustic.topology import STATES
from lvcsr.features.front_end import FrontEnd
from lvcsr.search.alignment import Alignment, force_align
from lvcsr.search.decoder import Decoder
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import units_in_context
from lvcsr.training.data.shards import UNALIGNED, Shard, spans

BEAMS = (120.0, 400.0)  # the second is for what fails with the first
SETTINGS = [SearchSettings(lm_weight=5, silence_penalty=4, beam=beam) for beam in BEAMS]


@dataclass(frozen=True)
class View:
    """The features that a set of mixtures expects, and the table that turns labels into states."""

    front_end: FrontEnd
    table: np.ndarray
    adapted: bool = False

    def labelled(self, shard: Shard, sex: str = "") -> tuple[np.ndarray, np.ndarray]:
        """The features of the aligned frames, of one sex if it is given, and their states."""
        aligned, context = shard.labels()
        if sex:
            index = shard.read("index")
            own = np.repeat(index["sex"] == sex, np.diff(index["frame_starts"]))
            aligned, context = aligned & own, context[own[aligned]]
        return shard.features(self.front_end, self.adapted)[aligned], self.table.ravel()[context]


@dataclass(frozen=True)
class Aligned:
    """What aligning found. It adds up over shards."""

    failed: list[str]  # ids, without those of copies
    visits: np.ndarray  # (states, 2) frames in each state, and how often it was left
    durations: np.ndarray  # (states, 4) by a unit's middle state: sums of 1, d, d * d and log d
    pairs: np.ndarray  # (words, 2) each pronunciation of the originals, and the one after it

    def __add__(self, other: "Aligned") -> "Aligned":
        sums = self.visits + other.visits, self.durations + other.durations
        return Aligned(self.failed + other.failed, *sums, np.vstack([self.pairs, other.pairs]))


def align_evenly(shard: Shard, decoder: Decoder, shape: tuple[int, ...]) -> None:
    """The flat start: share the loud part of each short utterance evenly among its states."""
    index, speech = shard.read("index"), shard.read("raw")["speech"]
    labels, tree = np.full(len(speech), UNALIGNED, np.int32), decoder.tree
    lengths = np.diff(index["frame_starts"])
    short = np.median(lengths) if len(lengths) else 0
    for frames, words in zip(
        spans(index["frame_starts"]), spans(index["word_starts"]), strict=True
    ):
        loud, own = np.flatnonzero(speech[frames] > 0.5), labels[frames]
        if len(own) > short or len(loud) == 0 or words.start == words.stop:
            continue
        pronunciations = tree.by_word[tree.word_starts[index["words"][words]]]
        units = np.concatenate(
            [tree.units[slice(*tree.unit_starts[w : w + 2])] for w in pronunciations]
        )
        contexts = _labels(units_in_context(units, np.array([0, len(units)])), shape)
        voiced = np.flatnonzero(np.convolve(speech[frames], np.ones(21), "full")[10:-10] > 0.5)
        voiced = voiced[(voiced >= loud[0] - 3) & (voiced <= loud[-1] + 3)]
        own[:] = np.arange(len(own)) // 4 % STATES  # silence
        own[voiced] = contexts[np.arange(len(voiced)) * len(contexts) // len(voiced)]
    shard.write("labels", context=labels)


def align(shard: Shard, view: View, decoder: Decoder, mixtures: PackedMixtures) -> Aligned:
    """Write the `labels` part."""
    index, features = shard.read("index"), shard.features(view.front_end, view.adapted)
    labels, states = np.full(len(features), UNALIGNED, np.int32), len(mixtures.starts) - 1
    failed, alignments, pairs = [], [], [np.zeros((0, 2), np.int32)]
    utterances = zip(spans(index["frame_starts"]), spans(index["word_starts"]), strict=True)
    for i, (frames, words) in enumerate(utterances):
        scorer = gaussian_scorer(mixtures, features[frames])
        alignment = force_align(decoder, scorer, index["words"][words], SETTINGS)
        if alignment is None:
            failed += [] if index["copy"][i] else [str(index["id"][i])]
            continue
        labels[frames] = _labels(alignment.contexts, view.table.shape)[alignment.step]
        alignments.append(alignment)
        if not index["copy"][i]:
            said = alignment.pronunciation.astype(np.int32)
            pairs.append(np.column_stack([said, np.append(said[1:], np.int32(0))]))
    shard.write("labels", context=labels)
    counted = Aligned(failed, np.zeros((states, 2)), np.zeros((states, 4)), np.vstack(pairs))
    return _count_times(counted, alignments) if alignments else counted


def _labels(contexts: tuple[np.ndarray, ...], shape: tuple[int, ...]) -> np.ndarray:
    """The label of each state of these units. Silence has the same three, wherever it stands."""
    flat = np.where(contexts[2] == 0, 0, np.ravel_multi_index(contexts, shape[:-1]))
    return (STATES * flat[:, None] + np.arange(STATES)).ravel()


def _count_times(counted: Aligned, alignments: list[Alignment]) -> Aligned:
    size = len(counted.visits)
    stays = np.concatenate([np.bincount(alignment.step) for alignment in alignments])
    state = np.concatenate([alignment.state for alignment in alignments])[np.cumsum(stays) - 1]
    visits = [np.bincount(state, weights, size) for weights in (stays, None)]
    frames = stays.reshape(-1, STATES).sum(axis=1)
    terms = None, frames, frames**2, np.log(frames)
    durations = [np.bincount(state[1::STATES], weights, size) for weights in terms]
    return replace(counted, visits=np.column_stack(visits), durations=np.column_stack(durations))


def estimate_transforms(shard: Shard, view: View, mixtures: PackedMixtures) -> None:
    """Write the `transforms` part. A group with little speech gets the identity."""
    features, context = shard.features(view.front_end), shard.read("labels")["context"]
    states = view.table.ravel()[context.clip(0)]  # what did not align counts as silence
    groups, size = shard.groups(), features.shape[1]
    matrices = np.tile(np.eye(size, size + 1, dtype=np.float32), (len(groups), 1, 1))
    current = shard.read("transforms")["matrices"] if view.adapted else matrices
    for i, frames in enumerate(groups):
        found = speaker_transform(mixtures, features[frames], states[frames], current[i])
        if found is not None:
            matrices[i] = found
    shard.write("transforms", matrices=matrices)
