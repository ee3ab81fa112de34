"""True words and confusable wrong ones, as the verifier sees them.

The corpora hold sentences, so single words are also cut out of them and laid in their own pauses.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.scorer import Scorer
from lvcsr.audio import SAMPLE_RATE
from lvcsr.search.alignment import Alignment, force_align
from lvcsr.search.decoder import Decoder
from lvcsr.search.tree import build_tree
from lvcsr.training.data.degrading import degrade, without_speech
from lvcsr.training.data.perturb import excerpt, narrow_band
from lvcsr.verifying.evidence import Evidence, word_evidence
from lvcsr.verifying.rivals import PhoneScores, Rivals
from lvcsr.verifying.verifier import ALIGNMENT_WEIGHT, FORCING

# The words that the verifier is measured on. It sees none of them, as true or as wrong.
HELD_OUT = {"yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go", "seven"}
IN_SENTENCE, ALONE, NOISE = range(3)
DEGRADED, NARROW = 0.55, 0.15  # shares of the recordings
WRONG_SENTENCES, CLIPS, WRONG_PER_CLIP = 2, 4, 4
HOP = SAMPLE_RATE // 100


class Examples(NamedTuple):
    evidence: Evidence
    right: np.ndarray  # (words,) bool
    kind: int


class ExampleMaker:
    def __init__(self, model: str, vocabulary: Sequence[str], seed: int) -> None:
        loader = choose_loader(model)
        tuning = loader.folder.presets["balanced"].for_grammar()
        self.acoustics = acoustics = loader.acoustics(tuning)
        self.random = np.random.default_rng(seed)
        lexicon, aliases, _, _ = acoustics.pronounce(vocabulary, {})
        words = sorted(lexicon)
        self.ids = {word: number for number, word in enumerate(words)}
        tree = build_tree(words, lexicon, acoustics.topology, aliases)
        self.decoder = Decoder(words, tree, acoustics.topology, acoustics.transitions, 0.01)
        self.phones = PhoneScores(acoustics)
        self.ways = [{way.phones for way in lexicon[word]} for word in words]
        letters: dict[str, str] = {}
        self.sounds = [
            "".join(letters.setdefault(p, chr(65 + len(letters))) for p in lexicon[word][0].phones)
            for word in words
        ]
        self.usable = np.array([word not in HELD_OUT for word in words])
        self.distances = cdist(self.sounds, self.sounds, scorer=Levenshtein.distance, dtype="u1")

    def of_recording(
        self, samples: np.ndarray, text: Sequence[str], voices: Sequence[np.ndarray]
    ) -> Iterator[Examples]:
        random, words = self.random, np.array([self.ids[word] for word in text])
        if (chance := random.random()) < DEGRADED:
            samples = degrade(samples, (), voices, random)
        elif chance < DEGRADED + NARROW:
            samples = narrow_band(samples)
        if (rivals := self._rivals(samples)) is None:
            return
        scorer = rivals.scorer(ALIGNMENT_WEIGHT)
        if (truth := self._align(scorer, words)) is None:
            return
        yield self._examples(rivals, truth, self.usable[words], True, IN_SENTENCE)
        for _ in range(WRONG_SENTENCES):
            changed = (np.arange(len(words)) + random.integers(3)) % 3 == 0
            others = words.copy()
            others[changed] = [self._confusable(word, 0.0) for word in words[changed]]
            if wrong := self._align(scorer, others):
                yield self._examples(rivals, wrong, changed, False, IN_SENTENCE)
        for word, clip in self._clips(samples, words, truth):
            wrong_words = [self._confusable(word, 0.3) for _ in range(WRONG_PER_CLIP)]
            yield from self._alone(clip, word, wrong_words, ALONE)

    def of_noise(self) -> Iterator[Examples]:
        for clip in np.split(without_speech(4 * SAMPLE_RATE, (), self.random), 4):
            words = [self._confusable(self.random.integers(len(self.ids)), 1) for _ in range(2)]
            yield from self._alone(clip, None, words, NOISE)

    def _alone(
        self, clip: np.ndarray, said: int | None, others: Sequence[int], kind: int
    ) -> Iterator[Examples]:
        if (rivals := self._rivals(clip)) is None:
            return
        # A word by itself is said more slowly than one in a sentence.
        pace = 1 / self.random.uniform(1, 1.6)
        rivals = rivals.at(np.arange(0, len(rivals.best) - 1, pace).astype(int))
        scorer = rivals.scorer(ALIGNMENT_WEIGHT)
        for word in others if said is None else [said, *others]:
            if alignment := self._align(scorer, np.array([word])):
                yield self._examples(rivals, alignment, np.ones(1, bool), word == said, kind)

    def _clips(
        self, samples: np.ndarray, words: np.ndarray, truth: Alignment
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The words that sound most as they would alone: slow, short, and next to pauses."""
        edges = HOP * truth.unit_frames()[truth.unit_starts]
        pause = truth.pronunciation == 0
        places, lengths = np.flatnonzero(~pause), np.diff(edges)
        longest = np.argmax(lengths * pause)
        if not pause[longest] or lengths[longest] < 20 * HOP:
            return
        background = samples[edges[longest] + 5 * HOP : edges[longest + 1] - 5 * HOP]
        around = np.pad(pause, 1)
        before, after = around[places], around[places + 2]
        phones = np.diff(truth.unit_starts)[places]
        merit = np.log(lengths[places] / phones) + 0.4 * before + 0.7 * after
        fit = self.usable[words] & (lengths[places] >= 22 * HOP) & (phones > 1)
        for i in [i for i in np.argsort(-merit) if fit[i]][:CLIPS]:
            start = max(edges[places[i]] - HOP * (5 if before[i] else 0), 0)
            word = samples[start : edges[places[i] + 1] + HOP * (10 if after[i] else 2)]
            lead, tail = self.random.integers(8 * HOP, 25 * HOP, 2)
            clip = excerpt(background, lead + len(word) + tail, self.random)
            ramp = np.minimum(np.arange(len(word)), np.arange(len(word))[::-1]) / (1.5 * HOP)
            clip[lead:-tail] += ramp.clip(max=1) * (word - clip[lead:-tail])
            yield words[i], clip

    def _confusable(self, word: int, far_share: float) -> int:
        """Mostly one or two phones away; or else any word that is not much longer."""
        distances, chance = self.distances[word], self.random.random()
        reach = 1 if chance > 0.7 else 2
        if chance < far_share:
            reach = max(len(self.sounds[word]), 3)
        while True:
            near = np.flatnonzero((distances <= reach) & self.usable)
            other = near[self.random.integers(len(near))] if len(near) else word
            if self.ways[other].isdisjoint(self.ways[word]):
                return int(other)
            reach += 1

    def _rivals(self, samples: np.ndarray) -> Rivals | None:
        (heard,) = self.acoustics.encode([samples.astype(np.float32)], "none")
        return None if heard.silent else self.phones.rivals(heard.scorer(second_pass=True))

    def _align(self, scorer: Scorer, words: np.ndarray) -> Alignment | None:
        return force_align(self.decoder, scorer, words, [FORCING])

    def _examples(
        self, rivals: Rivals, alignment: Alignment, kept: np.ndarray, right: bool, kind: int
    ) -> Examples:
        evidence = word_evidence(rivals, alignment).of(np.flatnonzero(kept))
        return Examples(evidence, np.full(kept.sum(), right), kind)
