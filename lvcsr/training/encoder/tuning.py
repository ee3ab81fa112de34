"""Choosing a new model's weights on speech that it has not learnt from."""

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from lvcsr.aligning.corpus import Spoken
from lvcsr.audio import read_stretches
from lvcsr.errors import AudioError
from lvcsr.lattice.chain import split_sentences
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.paths import best_path
from lvcsr.options import Options
from lvcsr.recognizer import Recognizer
from lvcsr.scoring import score
from lvcsr.training.encoder.arbitrating import (
    Example,
    comparisons_of,
    disputed,
    fit_arbitration,
    three_passes,
)
from lvcsr.transcript import Transcript
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

HELD_OUT_SHARE, HELD_OUT_WORDS = 0.05, 1200  # whichever is less
FEWEST_TEXTS = 10  # of which the shortest is held out even if it is more than that share
LONGEST_HELD_OUT = 80  # words; a longer text is of a whole recording, which is cut for training
WEIGHT_FACTORS = (1.0, 0.85, 1.15, 0.7, 1.35)  # of the language weight; the first wins a tie
PENALTY_CHANGES = (0.0, -0.5, 0.5, -1.0, 1.0, 2.0)  # in language weights


def hold_out(corpus: Sequence[Utterance]) -> set[str]:
    """The ids of a few short utterances, chosen by their text so that none of it is trained on."""
    by_text: dict[str, list[str]] = {}
    for utterance in corpus:
        if 0 < len(utterance.text.split()) <= LONGEST_HELD_OUT:
            by_text.setdefault(utterance.text, []).append(utterance.id)
    room = min(HELD_OUT_WORDS, HELD_OUT_SHARE * sum(len(each.text.split()) for each in corpus))
    held: set[str] = set()
    for text in sorted(by_text, key=lambda text: hashlib.sha256(ascii(text).encode()).digest()):
        if (words := len(text.split()) * len(by_text[text])) <= room:
            held, room = held.union(by_text[text]), room - words
    if not held and len(by_text) >= FEWEST_TEXTS:
        return set(by_text[min(by_text, key=lambda text: len(text) * len(by_text[text]))])
    return held


@dataclass(frozen=True)
class HeldOut:
    spoken: Sequence[Spoken]
    encoder: Path

    def best_weights(self, model: Path) -> dict[str, float]:
        """The language weight and word penalty whose best paths through the lattices are best."""
        transcripts = self._transcribed(model, Options(lattices=True))
        lattices = {name: each.lattice for name, each in transcripts.items() if each.lattice}
        if not lattices:
            return {}
        usual = max(lattices.values(), key=lambda lattice: len(lattice.word))
        choices = [
            {
                "lm_weight": round(usual.lm_weight * factor, 2),
                "word_penalty": round(usual.word_penalty + usual.lm_weight * change, 2),
            }
            for factor, change in product(WEIGHT_FACTORS, PENALTY_CHANGES)
        ]
        return min(
            choices,
            key=lambda each: self._error({n: _best_text(one, each) for n, one in lattices.items()}),
        )

    def best_arbitration(self, model: Path) -> dict[str, float]:
        """The weights of pass 3. With few words of its own, pass 2 deserves other trust."""
        passes = three_passes(model, self.encoder)
        examples: list[Example] = []
        for (_, words), samples in self._samples():
            examples += disputed(comparisons_of(passes, samples)[0], words)
        return fit_arbitration(examples, passes.tuning.arbitration)._asdict()

    def word_error(self, model: Path, passes: int) -> float:
        """In percent."""
        transcripts = self._transcribed(model, Options(passes=passes))
        return self._error({name: each.text for name, each in transcripts.items()})

    def _error(self, texts: Mapping[str, str]) -> float:
        return score({each.id: " ".join(words) for each, words in self.spoken}, texts).wer

    def _transcribed(self, model: Path, options: Options) -> dict[str, Transcript]:
        recognizer = Recognizer.load(model, encoder=self.encoder, options=options)
        return {each.id: recognizer.transcribe(samples) for (each, _), samples in self._samples()}

    def _samples(self) -> Iterator[tuple[Spoken, np.ndarray]]:
        for utterance, words in self.spoken:
            stretch = utterance.start, utterance.end
            try:
                [samples] = read_stretches(utterance.audio, [stretch], channel=utterance.channel)
            except AudioError as error:
                logger.warning("%s is not tuned on: %s", utterance.id, error)
                continue
            yield (utterance, words), samples


def _best_text(lattice: Lattice, weights: Mapping[str, float]) -> str:
    words: list[int] = []
    for sentence in split_sentences(lattice):
        weighted = replace(
            sentence, lm_weight=weights["lm_weight"], word_penalty=weights["word_penalty"]
        )
        words += weighted.word[best_path(weighted)].tolist()
    return " ".join(lattice.words[word] for word in words if word != NO_WORD)
