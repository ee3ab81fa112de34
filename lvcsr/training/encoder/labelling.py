"""Labelling frames with tied states, by forced alignment with a model that has them."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from lvcsr.acoustic.gmm.acoustics import GmmAcoustics
from lvcsr.acoustic.phone_hmm import PhoneHmm
from lvcsr.acoustic.scorer import Scorer
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.model.folder import ACOUSTIC, ModelFolder, open_model
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.cache import fingerprint
from lvcsr.search.alignment import force_align
from lvcsr.search.decoder import Decoder
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree

BEAMS = (120.0, 400.0)  # the second is for what fails with the first
SETTINGS = [SearchSettings(lm_weight=5, silence_penalty=4, beam=beam) for beam in BEAMS]


class _Teacher(GmmAcoustics):
    read_dictionary = lru_cache(1)(GmmAcoustics.read_dictionary)  # type: ignore[assignment]


def open_teacher(folder: ModelFolder) -> GmmAcoustics:
    """The same one for each shard of a process, since reading its lexicon takes seconds."""
    return _opened(folder.path, fingerprint(folder.file(ACOUSTIC)))


@lru_cache(1)
def _opened(path: Path, digest: str) -> GmmAcoustics:
    return _Teacher(open_model(path), Tuning())


class Labeller:
    """Aligns texts that are made of these words. Those that cannot be said are garbage."""

    def __init__(self, hmm: PhoneHmm, words: Iterable[str], dictionary: Lexicon) -> None:
        vocabulary = sorted(set(words))
        self._ids = {word: number for number, word in enumerate(vocabulary)}
        lexicon, aliases, _, _ = hmm.pronounce(vocabulary, dictionary)
        for word in self._ids.keys() - lexicon.keys():
            lexicon[word] = [Pronunciation((GARBAGE,) * min(1 + len(word) // 3, 10))]
        tree = build_tree(vocabulary, lexicon, hmm.topology, aliases)
        self._decoder = Decoder((), tree, hmm.topology, hmm.transitions, hmm.frame_seconds)

    def label(self, scorer: Scorer, words: Sequence[str]) -> tuple[np.ndarray, np.ndarray] | None:
        """(frames,) states and (words, 2) first and stop frames; None if they do not fit."""
        ids = np.array([self._ids[word] for word in words], np.int64)
        if (alignment := force_align(self._decoder, scorer, ids, SETTINGS)) is None:
            return None
        bounds = alignment.unit_frames()[alignment.unit_starts]
        spoken = np.flatnonzero(alignment.pronunciation != 0)
        return alignment.state.astype(np.int32), np.column_stack(
            [bounds[spoken], bounds[spoken + 1]]
        )
