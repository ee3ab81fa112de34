"""Giving each word of a recording its speaker, and each speaker a label and a gender."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lvcsr.options import Options
from lvcsr.recording.speakers.book import Book, voice_as_text
from lvcsr.recording.speakers.clustering import find_speakers
from lvcsr.recording.speakers.model import Embeddings, load_speaker_model, unpack
from lvcsr.recording.speakers.turns import change_costs, words_of_tokens
from lvcsr.recording.speakers.verification import identify
from lvcsr.transcript import Speaker, Transcript, Word


@dataclass(frozen=True)
class Diarizer:
    """`options` are those that the model follows."""

    options: Options
    book: Book | None = None

    def by_voice(self, whole: Transcript) -> Transcript:
        """Speakers are numbered as they first speak."""
        if not whole.words:
            return whole
        words, wanted = unpack(whole.embeddings), self.options.speakers
        count = wanted if isinstance(wanted, int) else None
        labels = find_speakers(words, change_costs(whole), count)
        voices = words.pooled(labels)
        names = self._names(voices, [f"speaker-{n}" for n in range(1, labels.max() + 2)])
        genders: Sequence[str | None] = load_speaker_model().genders(voices)
        if (chosen := self.options.gender) != "auto":
            genders = [None if chosen == "none" else chosen] * len(names)
        whole = replace(whole, gender=genders[int(voices.seconds.argmax())])
        whole = _labelled(whole, labels, labels[words_of_tokens(whole)], names, genders)
        speakers = (
            replace(speaker, voice=voice_as_text(voices.take([place])))
            for place, speaker in enumerate(whole.speakers)
        )
        return replace(whole, speakers=tuple(speakers))

    def by_channel(
        self, whole: Transcript, parts: Sequence[Transcript], channels: Sequence[int]
    ) -> Transcript:
        """`whole` is the `parts`, each from one of the `channels`, one after another."""
        heard = sorted({side for side, part in zip(channels, parts, strict=True) if part.words})
        places = np.searchsorted(heard, channels)
        labels = np.repeat(places, [len(part.words) for part in parts])
        of_tokens = np.repeat(places, [len(part.written_words) for part in parts])
        names = [f"channel-{side}" for side in heard]
        if self.book and heard:
            names = self._names(unpack(whole.embeddings).pooled(labels), names)
        votes: list[Counter[str | None]] = [Counter() for _ in heard]
        for place, part in zip(places, parts, strict=True):
            if part.words:
                votes[place][part.gender] += len(part.words)
        genders = [each.most_common(1)[0][0] for each in votes]
        return _in_time_order(_labelled(whole, labels, of_tokens, names, genders))

    def _names(self, voices: Embeddings, labels: list[str]) -> list[str]:
        known = identify(voices, self.book) if self.book else {}
        return [known.get(place, label) for place, label in enumerate(labels)]


def _labelled(
    whole: Transcript,
    of_words: np.ndarray,
    of_tokens: np.ndarray,
    names: Sequence[str],
    genders: Sequence[str | None],
) -> Transcript:
    def named(words: Sequence[Word], labels: np.ndarray) -> tuple[Word, ...]:
        pairs = zip(words, labels.tolist(), strict=True)
        return tuple(replace(word, speaker=names[label]) for word, label in pairs)

    seconds = np.bincount(of_words, [word.end - word.start for word in whole.words], len(names))
    return replace(
        whole,
        words=named(whole.words, of_words),
        written_words=named(whole.written_words, of_tokens),
        speakers=tuple(map(Speaker, names, genders, seconds.round(2).tolist())),
        embeddings=b"",
    )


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
