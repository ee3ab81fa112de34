"""What the recognizer asks of an acoustic model, of whatever kind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from lvcsr.acoustic.scorer import Scorer
from lvcsr.acoustic.topology import Topology, Transitions
from lvcsr.acoustic.voices import VoiceFrames
from lvcsr.lattice.lattice import Lattice
from lvcsr.lexicon.entries import Lexicon
from lvcsr.transcript import Transcript


class Pronounced(NamedTuple):
    """Words in a model's units. The first three fields are arguments of `build_tree`."""

    lexicon: Lexicon
    aliases: Mapping[str, str]
    pauses: Mapping[str, float]
    guessed: Sequence[str]  # the words that were pronounced by rule


class Decodable(Protocol):
    """One utterance, ready to be searched."""

    @property
    def silent(self) -> bool:
        """Whether there is certainly nothing to recognize."""

    @property
    def gender(self) -> str | None: ...

    @property
    def adapted(self) -> bool: ...

    @property
    def features(self) -> np.ndarray | None:
        """The (frames, dimensions) features, where a model has some that describe the voice."""

    @property
    def embeddings(self) -> VoiceFrames | None:
        """What the model's embedder made of the utterance, where it has one."""

    def scorer(self, second_pass: bool = False) -> Scorer:
        """For pass 1, with acoustic look-ahead. Pass 2 asks for few states, and may pay more."""

    def aligner(self) -> Scorer:
        """A scorer that may be cheaper, for finding the states within known words."""

    def finish(self, lattice: Lattice) -> Lattice:
        """A search's lattice as the user is to see it."""

    def retimed(self, transcript: Transcript) -> Transcript:
        """With the words' times as the user is to see them."""


class Acoustics(Protocol):
    @property
    def topology(self) -> Topology: ...

    @property
    def transitions(self) -> Transitions: ...

    @property
    def frame_seconds(self) -> float: ...

    @property
    def encoding_stage(self) -> str:
        """What the time that `encode` takes is called in the statistics."""

    @property
    def identity(self) -> object:
        """Its `repr` changes whenever `topology` or what `pronounce` returns does."""

    @property
    def open_vocabulary(self) -> Lexicon:
        """Entries by which the search can spell out words that the vocabulary lacks, if any."""

    def read_dictionary(self, path: str | Path) -> Lexicon:
        """A user's dictionary in the model's units."""

    def pronounce(
        self, words: Sequence[str], dictionary: Lexicon, widely: bool = False
    ) -> Pronounced:
        """`dictionary` is the user's, and comes first. Words that cannot be said are left out.

        `widely` adds less likely pronunciations to the words that had to be guessed.
        """

    def encode(self, group: Sequence[np.ndarray], gender: str) -> Sequence[Decodable]:
        """From one speaker's utterances at 16 kHz. `gender` is as in `Options`."""

    def adapt(self, group: Sequence[Any], states: Sequence[np.ndarray]) -> Sequence[Decodable]:
        """The same utterances, adapted. `states` is pass 1's alignment, which may end early."""
