"""Choosing among a dispute's candidates, by a log-linear model of the evidence.

The two systems make different errors. The decoder knows the language better; pass 2 knows where
sound is, and the user's words.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.lm.normalize.orthography import Orthography
from lvcsr.model.tuning import Tuning
from lvcsr.model.weights import Arbitration
from lvcsr.style.verbatim import verbatim_evidence
from lvcsr.transcript import Word
from lvcsr.writing.disputes import Candidate, Dispute
from lvcsr.writing.tokens import Token, words_of

ACOUSTIC_UNIT = 20.0  # of the head's scores, which count every 10 ms as independent
MOST_ACOUSTIC = 15.0  # in that unit; a wider gap says no more, since the head may be lost
LONG_DISPUTE = 4  # words more or fewer than pass 2 has: past this the decoder has lost its place
WORST_FIT = 1500.0  # of the head's scores below the best candidate's; tuned
# Confidences of pass 2. Below the first the head is too lost to judge that. Below the second,
# what it makes of a faint murmur is worse than nothing.
GUESSING, UNSURE = 0.45, 0.7
FAST_PHONE, USUAL_PHONE = 0.05, 0.08  # seconds
USUAL_AGREEMENT, USUAL_LOGPROB, PRIOR_WORDS = 0.85, -0.25, 10
# Word error counts a lost or added "not" as one word, but a reader minds it more.
NEGATION_PENALTY = 3.0
SURE_NEGATION = 0.95  # pass 2's confidence


class Comparison(NamedTuple):
    """The two systems' versions of one window, with the evidence where they differ."""

    heard: Sequence[Word]  # pass 2's words
    tokens: Sequence[Token]  # the decoder's text
    disputes: Sequence[Dispute]
    decoder_size: float = 0.0  # the logarithm of how much larger it is than the model's own

    @property
    def agreement(self) -> float:
        """The log-odds that a word of pass 2 is agreed on here, less the usual log-odds."""
        agreed = len(self.heard) - sum(len(each.words) for each in self.disputes)
        share = (agreed + PRIOR_WORDS * USUAL_AGREEMENT) / (len(self.heard) + PRIOR_WORDS)
        return logit(share) - logit(USUAL_AGREEMENT)

    @property
    def fluency(self) -> float:
        """How much surer than usual the decoder is here, as a logarithm."""
        total = sum(each.logprob for each in self.tokens) + PRIOR_WORDS * USUAL_LOGPROB
        return float(np.log(USUAL_LOGPROB * (len(self.tokens) + PRIOR_WORDS) / total))


class Choice(NamedTuple):
    candidate: Candidate | None  # None where none fits the audio, so that pass 2's words stand
    posterior: float


def logit(probability: float) -> float:
    return float(np.log((probability + 1e-3) / (1 - probability + 1e-3)))


def features(comparison: Comparison, dispute: Dispute) -> np.ndarray:
    """Return (candidates, features), each against the decoder's own, which must fit the audio."""
    own, heard, span = dispute.candidates[0], comparison.heard, dispute.words
    neighbours = [heard[at].word for at in (span.start - 1, span.stop) if 0 <= at < len(heard)]
    haste = np.clip((USUAL_PHONE - own.phone_seconds) / (USUAL_PHONE - FAST_PHONE), 0, 1)
    agreement, fluency = comparison.agreement, comparison.fluency
    echoes = _echoes(comparison.tokens, dispute.tokens)
    rows = [Arbitration()]
    for each in dispute.candidates[1:]:
        gain = ((each.acoustic or 0) - (own.acoustic or 0)) / ACOUSTIC_UNIT
        acoustic = np.arcsinh(min(gain, MOST_ACOUSTIC))
        decoder, longer = each.decoder - own.decoder, len(each.words) - len(own.words)
        rows.append(
            Arbitration(
                rival=1,
                later_rival=each.rank > 1,
                heard_confidence=(each.rank == 1) * dispute.confidence,
                decoder=decoder / 5,
                decoder_compressed=np.arcsinh(decoder),
                acoustic=acoustic,
                language=np.arcsinh((each.language - own.language) / 3),
                more_words=np.arcsinh(longer),
                unknown_words=each.unknown - own.unknown,
                decoder_probability=np.exp(own.decoder),
                insertion=not own.words,
                deletion=not each.words,
                repetition=not own.words and each.words[0] in neighbours,
                replaces_digits=any(c.isdigit() for token in own.tokens for c in token.text),
                fewer_words=np.arcsinh(max(-longer, 0)),
                acoustic_when_fast=acoustic * haste,
                acoustic_by_agreement=acoustic * agreement,
                agreement=agreement,
                fluency=fluency,
                removes_echo=echoes and not each.words,
                same_sound=abs(gain) < 0.5,
                decoder_size=comparison.decoder_size * (each.hotwords <= own.hotwords),
                lone_word=len(heard) == 1,
            )
        )
    return np.array(rows, float)


def _echoes(tokens: Sequence[Token], span: range) -> bool:
    """Say whether some tokens, of two words or more, repeat those just before or after them."""
    own = words_of(tokens[span.start : span.stop])
    before = words_of(tokens[max(0, span.start - len(span)) : span.start])
    return len(own) > 1 and own in (before, words_of(tokens[span.stop : span.stop + len(span)]))


def choose(
    comparison: Comparison, dispute: Dispute, tuning: Tuning, orthography: Orthography
) -> Choice:
    candidates, fits = dispute.candidates, fitting(dispute)
    if not fits.any():
        return Choice(None, 1.0)
    if is_weighed(dispute):
        scores = features(comparison, dispute) @ np.array(tuning.arbitration)
        scores += tuning.hotword_bonus * np.array([each.hotwords for each in candidates])
        if tuning.verbatim_bonus:
            scores += tuning.verbatim_bonus * _restored(comparison.tokens, dispute)
        negations = np.array([orthography.negations(each.words) for each in candidates])
        is_added = (negations > negations[0]) & bool(candidates[0].words)  # in a word's place
        scores -= NEGATION_PENALTY * ((negations < negations[0]) | is_added)
        if _omits_a_sure_negation(comparison, dispute, orthography):
            scores -= 1e3 * (negations == 0)
    else:  # pass 2's best, in the writing that the decoder likes best
        scores = np.array(
            [each.decoder - 1e3 * abs(each.rank - 1) - 1e6 * (not each.rank) for each in candidates]
        )
    scores = np.where(fits, scores, -np.inf)
    best, chances = candidates[int(scores.argmax())], np.exp(scores - scores.max())
    same = np.array([each.words == best.words for each in candidates])
    return Choice(best, float(chances[same].sum() / chances.sum()))


def _restored(tokens: Sequence[Token], dispute: Dispute) -> np.ndarray:
    before, after = (
        words_of(tokens[: dispute.tokens.start]),
        words_of(tokens[dispute.tokens.stop :]),
    )
    scores = np.array([each.acoustic for each in dispute.candidates], float)
    return verbatim_evidence(
        before, [each.words for each in dispute.candidates], after, scores - scores[0]
    )


def _omits_a_sure_negation(
    comparison: Comparison, dispute: Dispute, orthography: Orthography
) -> bool:
    """Say whether the decoder wrote nothing where pass 2 is sure of a "not"."""
    heard = (comparison.heard[at] for at in dispute.words)
    sure = (word.word for word in heard if word.confidence >= SURE_NEGATION)
    return not dispute.candidates[0].words and orthography.negations(sure) > 0


def fitting(dispute: Dispute) -> np.ndarray:
    """Return which candidates fit the audio. However fluent the others are, they were not said."""
    scores = np.array([each.acoustic for each in dispute.candidates], float)  # None is NaN
    fits = scores >= np.fmax.reduce(scores) - WORST_FIT
    if _omits_a_number(dispute):
        fits[0] &= scores[0] >= np.fmax.reduce(scores) - WORST_FIT / 2
    if _is_guessed(dispute):
        fits = ~np.isnan(scores)
    if fits[0] and not _has_lost_its_place(dispute):
        # The sound is pass 2's whole case, so a rival that clearly sounds worse has none.
        is_wanted = [each.hotwords > dispute.candidates[0].hotwords for each in dispute.candidates]
        fits &= (scores >= scores[0] - MOST_ACOUSTIC * ACOUSTIC_UNIT) | is_wanted
    return fits


def _omits_a_number(dispute: Dispute) -> bool:
    """A text reads as well without one, so that only the sound shows it."""
    own, *others = dispute.candidates
    written = "".join(token.text for each in others if each.rank == 1 for token in each.tokens)
    return not own.words and any(map(str.isdigit, written))


def _is_guessed(dispute: Dispute) -> bool:
    """Say whether pass 2 is too unsure to rule out a text that has no more words than its own."""
    written, heard = dispute.candidates[0].words, len(dispute.words)
    is_plausible = dispute.is_faint or 2 * len(written) >= heard
    least = UNSURE if is_plausible and not _loops(written) else GUESSING
    return dispute.confidence < least and len(written) <= heard


def _loops(words: Sequence[str]) -> bool:
    return len(set(words)) < 0.7 * len(words)


def is_weighed(dispute: Dispute) -> bool:
    """Say whether the decoder's own version is in the running: it fits, and has kept its place."""
    return bool(fitting(dispute)[0]) and not _has_lost_its_place(dispute)


def _has_lost_its_place(dispute: Dispute) -> bool:
    """Pass 2 swallows fast words, so more words are believed if they vary and fit as well."""
    own, *others = dispute.candidates
    written, heard = len(own.words), len(dispute.words)
    if abs(written - heard) <= LONG_DISPUTE + min(written, heard) / 2:
        return False
    if _is_guessed(dispute) and (dispute.is_faint or dispute.confidence < GUESSING):
        return False
    fits_best = all((own.acoustic or 0) >= (each.acoustic or 0) for each in others)
    return written < heard or not fits_best or _loops(own.words)
