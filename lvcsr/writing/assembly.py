"""From the agreed tokens and the settled disputes to tokens with times and confidences."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvcsr.model.weights import WrittenCalibration
from lvcsr.transcript import Word
from lvcsr.writing.arbitration import Choice, Comparison, logit
from lvcsr.writing.disputes import Candidate
from lvcsr.writing.punctuation import Junction
from lvcsr.writing.tokens import TimedToken, Token

MOST_GROWTH = 0.3  # seconds; an alignment would stretch an agreed word over all that was skipped


def assemble(
    comparison: Comparison,
    choices: Sequence[Choice],
    junctions: Sequence[Junction],
    calibration: WrittenCalibration,
) -> list[TimedToken]:
    """Return a window's text. There is a choice and a junction for each dispute."""
    odds = evidence(comparison, choices) @ np.array(calibration)
    sure = (1 / (1 + np.exp(-odds.clip(-7, 7)))).round(3).tolist()
    pairs = zip(spoken_words(comparison, choices), sure, strict=True)
    return timed(_text(comparison, junctions), [replace(w, confidence=each) for w, each in pairs])


def timed(tokens: Sequence[Token], words: Sequence[Word]) -> list[TimedToken]:
    """Give each token its share of the words, and make their times run forward.

    Two disputes may each have moved a boundary of the one word between them, and crossed.
    """
    ordered, end = [], 0.0
    for word in words:
        start = max(word.start, end)
        end = max(word.end, round(start + 0.01, 3))
        ordered.append(replace(word, start=start, end=end))
    rest = iter(ordered)
    return [TimedToken(token, tuple(next(rest) for _ in token.words)) for token in tokens]


def _text(comparison: Comparison, junctions: Sequence[Junction]) -> list[Token]:
    tokens, text, done = list(comparison.tokens), [], 0
    for dispute, (before, own, after) in zip(comparison.disputes, junctions, strict=True):
        text += tokens[done : dispute.tokens.start]
        if before and before.pause_mark != text[-1].pause_mark:
            text[-1] = text[-1].with_mark(before.pause_mark)
        text, done = text + own, dispute.tokens.stop
        tokens[done : done + 1] = [after] if after else []
    return text + tokens[done:]


def spoken_words(comparison: Comparison, choices: Sequence[Choice]) -> list[Word]:
    """Return the chosen words. Their neighbours take the boundaries that they share with them."""
    heard, done = list(comparison.heard), 0
    words: list[Word] = []
    for dispute, (chosen, _) in zip(comparison.disputes, choices, strict=True):
        span = dispute.words
        words, done = words + heard[done : span.start], span.stop
        if chosen is None:
            words += heard[span.start : span.stop]
            continue
        times = list(chosen.times)
        if span.start:
            end = min(times.pop(0)[1], round(words[-1].end + MOST_GROWTH, 3))
            words[-1] = replace(words[-1], end=end)
        if span.stop < len(heard):
            start = max(times.pop()[0], round(heard[span.stop].start - MOST_GROWTH, 3))
            heard[span.stop] = replace(heard[span.stop], start=start)
        words += [Word(word, *own, 0.0) for word, own in zip(chosen.words, times, strict=True)]
    return words + heard[done:]


def evidence(comparison: Comparison, choices: Sequence[Choice]) -> np.ndarray:
    """Return (words, features): the evidence that each of the `spoken_words` is right."""
    heard, rows, next_token, next_word = comparison.heard, [], 0, 0

    def agree(stop: int) -> None:
        logprobs = (t.logprob for t in comparison.tokens[next_token:stop] for _ in t.words)
        for word, logprob in zip(heard[next_word:], logprobs, strict=False):
            rows.append(
                WrittenCalibration(
                    agreed=1,
                    heard_confidence=logit(word.confidence),
                    decoder_probability=logit(np.exp(logprob)),
                )
            )

    for dispute, (chosen, posterior) in zip(comparison.disputes, choices, strict=True):
        agree(dispute.tokens.start)
        count = len(chosen.words) if chosen else len(dispute.words)
        chosen = chosen or Candidate([], rank=1, decoder=-count)
        rival = logit(dispute.confidence)
        row = WrittenCalibration(
            disputed=1,
            posterior=logit(posterior),
            rival_confidence=rival if chosen.rank == 1 else -rival,
            fluency=logit(np.exp(chosen.decoder / (count + 1))),
            overruled=bool(chosen.rank),
        )
        rows += [row] * count
        next_token, next_word = dispute.tokens.stop, dispute.words.stop
    agree(len(comparison.tokens))
    return np.array(rows, float).reshape(-1, len(WrittenCalibration._fields))
