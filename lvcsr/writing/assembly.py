"""From the agreed tokens and the settled disputes to timed words and timed written tokens."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.model.tuning import Tuning
from lvcsr.transcript import Word
from lvcsr.writing.arbitration import choose
from lvcsr.writing.disputes import Candidate, Dispute, Words, respelled
from lvcsr.writing.tokens import Token, capitalized, spelled


def assemble(
    heard: Sequence[Word],
    tokens: Sequence[Token],
    disputes: Sequence[Dispute],
    tuning: Tuning,
    spellings: Mapping[Words, str],
    orthography: Orthography,
) -> tuple[list[Word], list[Word]]:
    """The spoken words and the written tokens. `heard` are pass 2's words."""
    text, words, evidence = settle(heard, tokens, disputes, tuning, orthography)
    odds = evidence @ np.array(tuning.written_calibration)
    sure = (1 / (1 + np.exp(-odds.clip(-7, 7)))).round(3).tolist()
    words = [replace(word, confidence=each) for word, each in zip(words, sure, strict=True)]
    written, at = [], 0
    for token in respelled(text, spellings):
        own, at = words[at : at + len(token.words)], at + len(token.words)
        least = min(word.confidence for word in own)
        written.append(Word(orthography.typeset(token.text), own[0].start, own[-1].end, least))
    return words, written


def settle(
    heard: Sequence[Word],
    tokens: Sequence[Token],
    disputes: Sequence[Dispute],
    tuning: Tuning,
    orthography: Orthography,
) -> tuple[list[Token], list[Word], np.ndarray]:
    """The chosen tokens, their words, and the (words, features) evidence that each is right."""
    text: list[Token] = []
    words: list[Word] = []
    evidence: list[list[float]] = []
    heard, tokens, next_token, next_word = list(heard), list(tokens), 0, 0

    def agree(stop: int) -> None:
        at = next_word
        for token in tokens[next_token:stop]:
            text.append(token)
            for word in heard[at : at + len(token.words)]:
                words.append(word)
                evidence.append(
                    [1, _logit(word.confidence), _logit(np.exp(token.logprob)), *[0] * 5]
                )
            at += len(token.words)

    for dispute in disputes:
        agree(dispute.tokens.start)
        chosen, posterior = choose(dispute, heard, tuning.arbitration, tuning.hotword_bonus)
        span = dispute.words
        if chosen is None:
            own = [heard[at] for at in span]
            chosen = Candidate(spelled([word.word for word in own], orthography), rank=1)
        else:
            own = _timed(chosen, words, heard, span)
        _append(
            text, chosen, [tokens[at] for at in dispute.tokens], dispute.tokens.stop == len(tokens)
        )
        following = dispute.tokens.stop
        if not own and following < len(tokens) and (not text or text[-1].ends_sentence):
            tokens[following] = capitalized(tokens[following])  # it now opens the sentence
        words += own
        rival = _logit(fmean([heard[at].confidence for at in span] or [0.5]))
        fluency = _logit(np.exp(chosen.decoder / (len(own) + 1)))
        row = [
            1,
            _logit(posterior),
            rival * (1 if chosen.rank == 1 else -1),
            fluency,
            bool(chosen.rank),
        ]
        evidence += [[0, 0, 0, *row]] * len(own)
        next_token, next_word = dispute.tokens.stop, span.stop
    agree(len(tokens))
    return text, _in_order(words), np.array(evidence, float).reshape(-1, 8)


def _logit(probability: float) -> float:
    return float(np.log((probability + 1e-3) / (1 - probability + 1e-3)))


def _timed(chosen: Candidate, before: list[Word], heard: list[Word], span: range) -> list[Word]:
    """The candidate's words. Its neighbours take the boundaries that they share with it."""
    times = list(chosen.times)
    if span.start:
        before[-1] = replace(before[-1], end=times.pop(0)[1])
    if span.stop < len(heard):
        heard[span.stop] = replace(heard[span.stop], start=times.pop()[0])
    return [Word(word, *span, 0.0) for word, span in zip(chosen.words, times, strict=True)]


def _append(text: list[Token], chosen: Candidate, replaced: Sequence[Token], last: bool) -> None:
    """Add the chosen tokens, keeping the ends of sentences where the decoder put them."""
    tokens = list(chosen.tokens)
    if chosen.rank and text and tokens and last and not replaced and text[-1].ends_sentence:
        mark = text[-1].marks[1]  # the sentence goes on to the added words
        text[-1] = text[-1]._replace(text=text[-1].text.removesuffix(mark))
        tokens[-1] = tokens[-1]._replace(text=tokens[-1].text + mark)
    elif (
        text
        and not tokens
        and replaced
        and replaced[-1].ends_sentence
        and not text[-1].ends_sentence
    ):
        bare = text[-1].text.removesuffix(text[-1].marks[1])
        text[-1] = text[-1]._replace(text=bare + replaced[-1].marks[1])
    if tokens and not text:
        tokens[0] = capitalized(tokens[0])
    text += tokens


def _in_order(words: list[Word]) -> list[Word]:
    """Two disputes may each have moved a boundary of the one word between them, and crossed."""
    ordered, end = [], 0.0
    for word in words:
        start = max(word.start, end)
        end = max(word.end, round(start + 0.01, 3))
        ordered.append(replace(word, start=start, end=end))
    return ordered
