"""The transcript of a long recording, from those of its pieces."""

import heapq
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from lvcsr.lattice.chain import concatenate
from lvcsr.lm.normalize.orthography import SENTENCE_MARKS, marks_of, orthography
from lvcsr.options import Options
from lvcsr.recording.languages import joined_warnings, main_language
from lvcsr.transcript import Alternative, Transcript, Word

if TYPE_CHECKING:
    from lvcsr.recording.speakers.diarizer import Diarizer

OPEN_PAUSE = 2.0  # seconds; no sentence runs on across a longer pause
# An entry of the joined N-best list: the score lost against the best, the sum of the ranks, and
# the (piece, rank) of each choice that is not its piece's first.
_Choice = tuple[float, int, tuple[tuple[int, int], ...]]


def join_transcripts(
    pieces: Sequence[tuple[float, Transcript]],
    options: Options,
    diarizer: "Diarizer | None" = None,
    channels: Sequence[int] = (),
) -> Transcript:
    """One transcript from those of pieces that start at the given seconds, in order.

    The N-best list has `options.nbest` entries, or as many as the longest of the pieces'. The
    whole is rejected only if every piece with words was. With a `diarizer` the words get their
    speakers. Where pieces are of different channels, `channels` has that of each.
    """
    pieces = _with_sentences_run_on(pieces)
    whole = _concatenated(pieces, options)
    if diarizer is None:
        return whole
    started = time.thread_time()
    if channels:
        whole = diarizer.by_channel(whole, pieces, channels)
    else:
        whole = diarizer.by_voice(whole, pieces)
    seconds = whole.statistics.get("seconds.speakers", 0) + time.thread_time() - started
    return replace(whole, statistics={**whole.statistics, "seconds.speakers": seconds})


def _with_sentences_run_on(
    pieces: Sequence[tuple[float, Transcript]],
) -> list[tuple[float, Transcript]]:
    """Every group starts with a capital. It goes if the group before has left a sentence open.

    A name keeps its capital, and is known by never standing in lower case.
    """
    plain = {each.word.strip(",.;:?!") for _, part in pieces for each in part.written_words}
    joined = list(pieces)
    for at, ((earlier, before), (start, part)) in enumerate(pairwise(pieces), 1):
        if before.written_words and part.written_words and earlier < start:
            last, (first, *others) = before.written_words[-1], part.written_words
            lowered = first.word[:1].lower() + first.word[1:]
            is_open = not set(marks_of(last.word)[1]) & set(SENTENCE_MARKS)
            is_near = start + first.start - earlier - last.end < OPEN_PAUSE
            if is_open and is_near and lowered.strip(",.;:?!") in plain:
                words = replace(first, word=lowered), *others
                joined[at] = start, replace(part, written_words=words)
    return joined


def _concatenated(pieces: Sequence[tuple[float, Transcript]], options: Options) -> Transcript:
    if len(pieces) == 1 and pieces[0][0] == 0:
        return pieces[0][1]
    parts = [part for _, part in pieces]
    spoken = [part for part in parts if part.words] or parts
    words = tuple(_later(word, offset) for offset, part in pieces for word in part.words)
    written = tuple(_later(word, offset) for offset, part in pieces for word in part.written_words)
    statistics: dict[str, float] = defaultdict(int)
    votes: dict[str, int] = defaultdict(int)
    for part in parts:
        for name, value in part.statistics.items():
            statistics[name] += value
        if part.gender:
            votes[part.gender] += len(part.words)
    lattices = [(offset, part.lattice) for offset, part in pieces if part.lattice is not None]
    weights = [max(1, len(part.words)) for part in spoken]
    confidence = sum(part.confidence * n for part, n in zip(spoken, weights, strict=True))
    language, probability = main_language(parts)
    text = orthography(language).joined(word.word for word in written)
    return Transcript(
        text=" ".join(part.text for part in parts if part.text),
        words=words,
        written=text if options.passes == 3 else None,
        written_words=written,
        language=language,
        language_probability=probability,
        warnings=joined_warnings(pieces),
        gender=max(votes, key=votes.__getitem__, default=None),
        adapted=any(part.adapted for part in parts),
        confidence=confidence / max(1, sum(weights)),
        rejected=bool(spoken) and all(part.rejected for part in spoken),
        tags=tuple(tag for part in parts for tag in part.tags),
        names=tuple(name for part in parts for name in part.names),
        alternatives=_join_alternatives(parts, options.nbest),
        lattice=concatenate(lattices) if lattices else None,
        statistics=dict(statistics),
    )


def _later(word: Word, seconds: float) -> Word:
    return replace(word, start=round(seconds + word.start, 3), end=round(seconds + word.end, 3))


def _join_alternatives(parts: Sequence[Transcript], count: int) -> tuple[Alternative, ...]:
    longest = max((len(part.alternatives) for part in parts), default=0)
    if not longest:
        return ()
    lists = [part.alternatives or (Alternative(part.text, 0.0, 0.0, 0.0),) for part in parts]
    best: list[_Choice] = [(0.0, 0, ())]
    for piece, entries in enumerate(lists):
        losses = [max(0.0, entries[0].score - entry.score) for entry in entries]
        size = count or longest
        # The i-th choice so far with the j-th entry here is beaten by (i + 1)(j + 1) - 1 others.
        extended = [
            (lost + losses[rank], ranks + rank, (*choices, (piece, rank)))
            for place, (lost, ranks, choices) in enumerate(best)
            for rank in range(1, min(len(entries), size // (place + 1)))
        ]
        best = heapq.nsmallest(size, best + extended)
    joined: dict[str, Alternative] = {}
    from_pass = min(entries[0].from_pass for entries in lists)
    for _, _, choices in best:
        rank_in = dict(choices)
        chosen = [entries[rank_in.get(piece, 0)] for piece, entries in enumerate(lists)]
        text = " ".join(entry.text for entry in chosen if entry.text)
        scores = zip(*((e.acoustic, e.language, e.score) for e in chosen), strict=True)
        acoustic, language, score = map(sum, scores)
        joined.setdefault(text, Alternative(text, acoustic, language, score, from_pass))
    return tuple(joined.values())
