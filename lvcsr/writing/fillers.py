"""Putting pass 2's fillers back among the words of pass 3, for `--fillers`."""

from collections.abc import Sequence
from dataclasses import replace

from lvcsr.transcript import Transcript, Word


def with_fillers(transcript: Transcript, fillers: Sequence[Word]) -> Transcript:
    """A filler goes into the pause that holds its middle, if there still is one."""
    words, tokens = list(transcript.words), list(transcript.written_words)
    for filler in fillers:
        middle = (filler.start + filler.end) / 2
        if any(token.start <= middle <= token.end for token in tokens):
            continue
        start = max([filler.start, *(each.end for each in tokens if each.end < middle)])
        end = min([filler.end, *(each.start for each in tokens if each.start > middle)])
        words.append(replace(filler, start=start, end=end))
        tokens.append(replace(words[-1], word=f"{filler.word},"))
    words, tokens = (sorted(each, key=lambda word: word.start) for each in (words, tokens))
    return replace(
        transcript,
        text=" ".join(word.word for word in words),
        words=tuple(words),
        written=" ".join(token.word for token in tokens),
        written_words=tuple(tokens),
    )
