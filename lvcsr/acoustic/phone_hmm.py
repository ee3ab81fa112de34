"""What every model with tied states shares, whatever scores them.

That is the topology, the transitions and durations, the graph for acoustic look-ahead, and the
pronunciations with their silence probabilities.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvcsr.acoustic.interface import Pronounced
from lvcsr.acoustic.look_ahead import StateGraph, state_graph
from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.topology import TiedPhones, Transitions
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lexicon.dictionary import lexicon_key, read_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.phones import own_data_files, phone_set
from lvcsr.model.folder import LEXICON, PROBABILITIES, ModelFolder
from lvcsr.model.pronouncing import NO_PROBABILITIES, Pronouncer, PronunciationProbabilities
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.cache import fingerprint, pack_strings, unpack_strings

LONGEST_WORD, LONGEST_LETTER = 1.4, 0.15  # seconds, and how many more for each letter


def hmm_arrays(topology: TiedPhones, transitions: Transitions) -> dict[str, np.ndarray]:
    """What `PhoneHmm` is made from, in a form that the cache can keep."""
    graph = state_graph(topology, transitions)
    return {
        "units": pack_strings(topology.units),
        "table": topology.table,
        **transitions._asdict(),
        **{f"graph-{name}": array for name, array in graph._asdict().items()},
    }


class PhoneHmm:
    """The part of an `interface.Acoustics` that does not depend on the audio."""

    frame_seconds = FRAME_SECONDS
    has_features = False  # whether its decodables have `features`, which describe the voice
    has_network = True  # whether a neural network scores its states

    def __init__(
        self, folder: ModelFolder, tuning: Tuning, arrays: Mapping[str, np.ndarray]
    ) -> None:
        self.folder, self.tuning = folder, tuning
        self.topology = TiedPhones(tuple(unpack_strings(arrays["units"])), arrays["table"])
        duration = np.float32(tuning.duration_weight) * arrays["duration"]
        self.transitions = Transitions(arrays["stay"], arrays["leave"], duration)
        self.graph = StateGraph(*(arrays[f"graph-{name}"] for name in StateGraph._fields))
        self.open_vocabulary: Lexicon = {}
        tying = self.topology.units, hashlib.sha256(arrays["table"].tobytes()).hexdigest()
        files = folder.file(LEXICON), folder.file(PROBABILITIES), *own_data_files(folder.language)
        digests = list(map(fingerprint, files))
        self.identity = tying, digests, folder.language, folder.rules, tuning.probabilities

    def network_weight(self, scorer: Scorer) -> float:
        """By how much one of this model's scorers multiplies its network's scores."""
        return self.tuning.dnn_weight

    def read_dictionary(self, path: str | Path) -> Lexicon:
        return read_lexicon(path, self.topology.units)

    def pronounce(
        self, words: Sequence[str], dictionary: Lexicon, widely: bool = False
    ) -> Pronounced:
        pronouncer = Pronouncer(self.folder.language, self.topology.units, self.folder.rules)
        # A language with no phone set pronounces new words by analogy with the whole lexicon.
        only = {*words, *map(lexicon_key, words)} if phone_set(self.folder.language) else None
        listed = read_lexicon(self.folder.file(LEXICON), self.topology.units, only) | dictionary
        lexicon, guessed = pronouncer.look_up(words, listed)
        if widely:
            lexicon |= pronouncer.widened({word: lexicon[word] for word in guessed})
        learnt = NO_PROBABILITIES
        if self.tuning.probabilities:
            learnt = PronunciationProbabilities(**self.folder.probabilities())
        varied = pronouncer.with_variants(lexicon, learnt)
        return Pronounced(varied, pronouncer.aliases, learnt.pauses, guessed)


def without_overlong_words(lattice: Lattice) -> Lattice:
    """A word far longer than anybody says it is a hum or a crowd, and becomes silence."""
    seconds = lattice.time[lattice.target] - lattice.time[lattice.source]
    word = lattice.word.copy()
    for arc in np.flatnonzero((seconds > LONGEST_WORD) & (word != NO_WORD)):
        if seconds[arc] > LONGEST_WORD + LONGEST_LETTER * len(lattice.words[word[arc]]):
            word[arc] = NO_WORD
    return replace(lattice, word=word)
