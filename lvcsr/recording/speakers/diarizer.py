"""Giving each word of a recording its speaker, and each speaker a label and a gender."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.options import SEXES, Options
from lvcsr.recording.speakers.book import Book, voice_as_text
from lvcsr.recording.speakers.clustering import find_speakers, posteriors
from lvcsr.recording.speakers.confidence import turn_confidences
from lvcsr.recording.speakers.embedders.network import SpeakerNetwork
from lvcsr.recording.speakers.embeddings import Embeddings
from lvcsr.recording.speakers.known import identify, keep_apart
from lvcsr.recording.speakers.merging import Talk, normalized
from lvcsr.recording.speakers.timeline import speaker_times
from lvcsr.recording.speakers.turns import change_probabilities, words_of_tokens
from lvcsr.recording.speakers.units import Units, join_units, unpack
from lvcsr.transcript import Speaker, Transcript, Turn, Word

Pieces = Sequence[tuple[float, Transcript]]  # each with its start, in seconds

WORDLESS_CHANGE = 0.1  # the probability of another speaker where speech has no words
MIXED_CONFIDENCE = 0.5  # the most for the turns of a speaker who holds two voices


@dataclass(frozen=True)
class Diarizer:
    """`options` are those that the model follows."""

    options: Options
    book: Book | None = None

    def by_voice(self, whole: Transcript, pieces: Pieces) -> Transcript:
        """`whole` is the `pieces`, one after another. Speakers are numbered as they first speak."""
        if not whole.words:
            return replace(whole, embeddings=b"")
        units, changes = _units(pieces), change_probabilities(whole)
        words = units.embeddings.take(slice(units.words))
        fewest, most = self.options.speaker_range
        talk = Talk.of(words, changes)
        labels = find_speakers(talk, fewest, most)
        is_mixed = np.zeros(len(labels), bool)
        if self.book and self.book.voices:
            labels, mixed = keep_apart(words, labels, changes, self.book, most)
            is_mixed = np.isin(labels, list(mixed))
        labels = np.unique(labels, return_index=True)[1].argsort().argsort()[labels]
        voices = words.pooled(labels)
        names = [f"speaker-{number}" for number in range(1, labels.max() + 2)]
        sureness = self._name(voices, names, set(labels[is_mixed].tolist()))
        confidences = turn_confidences(talk, labels) * sureness[labels]
        confidences[is_mixed] = confidences[is_mixed].clip(max=MIXED_CONFIDENCE)
        genders = self._genders(voices)
        times = speaker_times(units, *_with_wordless(units, labels, changes, confidences))
        turns = (Turn(names[n], round(a, 3), round(b, 3), round(p, 4)) for a, b, n, p in times)
        whole = replace(whole, gender=genders[int(voices.seconds.argmax())], turns=tuple(turns))
        firsts = words_of_tokens(whole)
        return replace(
            whole,
            words=_named(whole.words, names, labels, confidences.tolist()),
            written_words=_named(
                whole.written_words, names, labels[firsts], confidences[firsts].tolist()
            ),
            speakers=_speakers(whole, labels, names, genders, voices),
            embeddings=b"",
        )

    def by_channel(self, whole: Transcript, pieces: Pieces, channels: Sequence[int]) -> Transcript:
        """`whole` is the `pieces`, each from one of the `channels`, one after another."""
        parts = [part for _, part in pieces]
        heard = sorted({side for side, part in zip(channels, parts, strict=True) if part.words})
        places = np.searchsorted(heard, channels)
        labels = np.repeat(places, [len(part.words) for part in parts])
        of_tokens = np.repeat(places, [len(part.written_words) for part in parts])
        names, voices = [f"channel-{side}" for side in heard], None
        if heard and self.book:
            voices = _units(pieces).embeddings.take(slice(len(labels))).pooled(labels)
            self._name(voices, names, set())
        votes: list[Counter[str | None]] = [Counter() for _ in heard]
        for place, part in zip(places, parts, strict=True):
            if part.words:
                votes[place][part.gender] += len(part.words)
        genders = [each.most_common(1)[0][0] for each in votes]
        labelled = replace(
            whole,
            words=_named(whole.words, names, labels),
            written_words=_named(whole.written_words, names, of_tokens),
            speakers=_speakers(whole, labels, names, genders, voices),
            embeddings=b"",
        )
        return _in_time_order(labelled)

    def _name(self, voices: Embeddings, names: list[str], mixed: set[int]) -> np.ndarray:
        """Put known people's names in `names`. Returns the probability that each is right."""
        sureness, pure = np.ones(len(names)), sorted(set(range(len(names))) - mixed)
        known = identify(voices.take(pure), self.book) if self.book and pure else {}
        for place, (name, probability) in known.items():
            names[pure[place]], sureness[pure[place]] = name, probability
        return sureness

    def _genders(self, voices: Embeddings) -> Sequence[str | None]:
        if (chosen := self.options.gender) != "auto":
            return [None if chosen == "none" else chosen] * len(voices.seconds)
        return [SEXES[int(odds > 0)] for odds in SpeakerNetwork().male_log_odds(voices)]


def _units(pieces: Pieces) -> Units:
    return join_units([(start, unpack(x.embeddings)) for start, x in pieces if x.embeddings])


def _with_wordless(
    units: Units, labels: np.ndarray, changes: np.ndarray, confidences: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels and confidences of all units, from those of the words."""
    speech, order = normalized(units.embeddings), units.times[:, 0].argsort(kind="stable")
    changes = np.pad(changes, (0, len(order) - units.words), constant_values=WORDLESS_CHANGE)
    speakers = speech.take(slice(units.words)).pooled(labels)
    found = posteriors(speech.take(order), speakers, changes[order])[order.argsort()[units.words :]]
    usual = np.bincount(labels, confidences) / np.bincount(labels)
    best = found.argmax(axis=1)
    return np.append(labels, best), np.append(confidences, found.max(axis=1) * usual[best])


def _named(
    words: Sequence[Word],
    names: Sequence[str],
    labels: np.ndarray,
    confidences: Sequence[float | None] = (),
) -> tuple[Word, ...]:
    each = zip(words, labels.tolist(), confidences or [None] * len(words), strict=True)
    return tuple(replace(word, speaker=names[n], speaker_confidence=p) for word, n, p in each)


def _speakers(
    whole: Transcript,
    labels: np.ndarray,
    names: Sequence[str],
    genders: Sequence[str | None],
    voices: Embeddings | None,
) -> tuple[Speaker, ...]:
    seconds = np.bincount(labels, [word.end - word.start for word in whole.words], len(names))
    texts = [voice_as_text(voices.take([n])) if voices else "" for n in range(len(names))]
    return tuple(map(Speaker, names, genders, seconds.round(2).tolist(), texts))


def _in_time_order(whole: Transcript) -> Transcript:
    words, tokens = (
        tuple(sorted(each, key=lambda word: word.start))
        for each in (whole.words, whole.written_words)
    )
    return replace(
        whole,
        text=" ".join(word.word for word in words),
        words=words,
        written=whole.written and " ".join(token.word for token in tokens),
        written_words=tokens,
    )
