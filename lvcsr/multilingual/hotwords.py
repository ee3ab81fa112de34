"""The user's terms in a text that no search has favoured them in.

Tokens whose letters are near a term's become the term, if the head hears it about as well and the
decoder was in doubt.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from lvcsr.acoustic.letters.alignment import Placed, align_letters
from lvcsr.grammar.terms import Term
from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.multilingual.tokens import Token, make_token

SHORTEST_TERM = 4  # letters; a shorter one sounds like too many ordinary words
LEAST_SIMILARITY = 0.65  # one less the share of letters that differ
LONGEST_SPAN = 6  # tokens
MARGIN_FRAMES = 3
# In natural-log units:
MOST_DOUBT = 6.0  # of the decoder's, that counts for a term
CHANGE_COST = 1.5


class Hotwords:
    def __init__(self, terms: Sequence[Term], orthography: Orthography) -> None:
        spelled = [(make_token(term.written, 0.0, orthography.code), term.weight) for term in terms]
        self._terms = [each for each in spelled if len(each[0].spelling.letters) >= SHORTEST_TERM]
        self._letters = [token.spelling.letters for token, _ in self._terms]

    def apply(
        self, tokens: Sequence[Token], places: Sequence[Placed], logprobs: np.ndarray
    ) -> list[Token]:
        """Return the tokens with the terms that were said. `places` are frames of `logprobs`."""
        chosen: dict[range, Token] = {}
        for *_, span, term in sorted(self._changes(tokens, places, logprobs), key=lambda c: c[:2]):
            if all(span.stop <= other.start or other.stop <= span.start for other in chosen):
                chosen[span] = term
        changed = list(tokens)
        for span in sorted(chosen, key=lambda span: -span.start):
            changed[span.start : span.stop] = [chosen[span]]
        return changed

    def _changes(
        self, tokens: Sequence[Token], places: Sequence[Placed], logprobs: np.ndarray
    ) -> Iterator[tuple[float, float, range, Token]]:
        """Yield each worthwhile change, after two numbers by which the best sorts first."""
        for first in range(len(tokens)):
            for stop in range(first + 1, min(first + LONGEST_SPAN, len(tokens)) + 1):
                own = tokens[first:stop]
                nearest = process.extractOne(
                    "".join(token.spelling.letters for token in own),
                    self._letters,
                    scorer=Levenshtein.normalized_similarity,
                    score_cutoff=LEAST_SIMILARITY,
                )
                if nearest:
                    term, weight = self._terms[nearest[2]]
                    start = max(0, places[first].first - MARGIN_FRAMES)
                    frames = logprobs[start : places[stop - 1].stop + MARGIN_FRAMES]
                    if (gain := _gain(term, own, frames) + math.log(weight)) > 0:
                        yield -nearest[1], -gain, range(first, stop), _in_place_of(term, own)


def _gain(term: Token, tokens: Sequence[Token], logprobs: np.ndarray) -> float:
    """Return the log-odds that the term was said and not the tokens."""
    written = "".join(map(_bare, tokens))
    if written == term.text.replace(" ", ""):
        return math.inf  # it is there already, and no other change may overlap it
    new = align_letters(logprobs, [term.spelling]).score
    old = align_letters(logprobs, [token.spelling for token in tokens]).score
    doubt = min(-sum(token.logprob for token in tokens), MOST_DOUBT)
    is_same_word = written.lower() == term.text.lower()  # as "will" is for the name Will
    is_respelled = "".join(token.spelling.letters for token in tokens) == term.spelling.letters
    return new - old + doubt + (-CHANGE_COST if is_same_word or not is_respelled else CHANGE_COST)


def _bare(token: Token) -> str:
    before, after = marks_of(token.text)
    return token.text[len(before) : len(token.text) - len(after)]


def _in_place_of(term: Token, tokens: Sequence[Token]) -> Token:
    """Return the term with the punctuation around the tokens."""
    before, after = marks_of(tokens[0].text)[0], marks_of(tokens[-1].text)[1]
    own_before, own_after = marks_of(term.text)
    return term._replace(
        text=before.removesuffix(own_before) + term.text + after.removeprefix(own_after)
    )
