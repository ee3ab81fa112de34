"""A CTC model's units, and the spelling of words in them.

The blank is the tokenizer's padding token. Pieces may be SentencePiece, byte-level or WordPiece.
"""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np

from lvcsr.acoustic.topology import MAX_UNITS_IN_WORD
from lvcsr.errors import ModelError
from lvcsr.lexicon.entries import SILENCE
from lvcsr.runtime import ragged

BLANK = 0  # the unit
DELIMITER = "|"
WORD_START = "▁"  # how models of word pieces mark a word's first piece
_PLAIN_FORMS = str.maketrans({"Ġ": WORD_START, "’": "'"})
_LIGATURES = str.maketrans({"œ": "oe", "æ": "ae", "ß": "ss", "ø": "o", "ł": "l", "đ": "d"})

Tokenize = Callable[[str], Sequence[str]]


class Alphabet:
    """The units that a model's tokens stand for. Unit 0 is the blank.

    Words are in lower case and unpunctuated, so tokens that differ only in case are one unit,
    a hyphen is a delimiter, and other punctuation and `unspoken` tokens are blanks. A model with
    no `delimiter` token spells in word pieces, which `tokenize` finds.
    """

    def __init__(
        self,
        tokens: Sequence[str],
        unspoken: Collection[int],
        delimiter: str | None,
        tokenize: Tokenize = list,
    ) -> None:
        breaks = (delimiter, "-") if delimiter else ()
        names = [
            DELIMITER if token in breaks else SILENCE if number in unspoken else _unit_name(token)
            for number, token in enumerate(tokens)
        ]
        self.units = (SILENCE, *sorted(set(names) - {SILENCE}))
        self.ids = {unit: number for number, unit in enumerate(self.units)}
        self.delimiter = self.ids.get(DELIMITER)
        self._unit_of = np.array([self.ids[name] for name in names])
        in_letters = delimiter and all(len(unit) == 1 for unit in self.units[1:])
        self._tokenize = list if in_letters else tokenize
        self._capitals = sum(map(str.isupper, tokens)) > sum(map(str.islower, tokens))

    def pooled(self, probabilities: np.ndarray) -> np.ndarray:
        """From (frames, tokens) probabilities to (frames, units) log-probabilities."""
        order = np.argsort(self._unit_of, kind="stable")
        starts = ragged.starts_of_sorted(self._unit_of[order], len(self.units))[:-1]
        return np.log(np.add.reduceat(probabilities[:, order], starts, axis=1) + np.float32(1e-30))

    def spell(self, word: str) -> tuple[str, ...]:
        """The units of a word, without accents if the model lacks them. Empty if there are none."""
        units = self._units_of(word) or self._units_of(_unaccented(word))
        return units if len(units) < MAX_UNITS_IN_WORD else ()

    def write(self, path: np.ndarray) -> str:
        """The word that a unit for each frame spells."""
        changes = path[np.diff(path, prepend=BLANK) != 0]
        word = "".join(self.units[unit] for unit in changes if unit != BLANK)
        return word.replace(WORD_START, "")

    def _units_of(self, word: str) -> tuple[str, ...]:
        if self.delimiter is None:
            return self._pieces(word)
        parts = word.replace("-", " ").replace("_", " ").replace(".", " ").split()
        if self._tokenize is list:
            units = tuple(DELIMITER.join(parts))
        else:
            units = tuple(u for part in parts for u in (DELIMITER, *(self._pieces(part) or part)))[
                1:
            ]
        return units if all(unit in self.ids for unit in units) else ()

    def _pieces(self, word: str) -> tuple[str, ...]:
        pieces = self._tokenize(word.upper() if self._capitals else word)
        units = tuple(piece.translate(_PLAIN_FORMS).lower() for piece in pieces)
        return units if all(unit in self.ids for unit in units) else ()


def alphabet_of(
    tokens: Sequence[str], unspoken: Collection[int], delimiter: str, tokenize: Tokenize, name: str
) -> Alphabet:
    """The alphabet of the model `name`, whose tokenizer declares `delimiter`.

    Word pieces mark the starts of words themselves, so among them `|` is only punctuation.
    """
    longer = [token for n, token in enumerate(tokens) if len(token) > 1 and n not in unspoken]
    if any(token.endswith(("</w>", "@@", WORD_START)) and token[0].isalpha() for token in longer):
        raise ModelError(
            f"{name} has word pieces that mark the ends of words, which cannot be decoded. "
            "Give a model of letters, or of SentencePiece, byte-level or WordPiece pieces."
        )
    if any(token[0] in ("Ġ", WORD_START) for token in longer) or (
        WORD_START in tokens and delimiter != WORD_START
    ):
        return Alphabet(tokens, unspoken, None, partial(_with_word_start, tokenize))
    if any(token.startswith("##") and token[2:].isalpha() for token in longer):
        marked = list(map(_from_wordpiece, tokens))
        return Alphabet(
            marked, unspoken, None, lambda word: [*map(_from_wordpiece, tokenize(word))]
        )
    found = next((token for token in (delimiter, DELIMITER, " ") if token in tokens), None)
    return Alphabet(tokens, unspoken, found, tokenize)


def _with_word_start(tokenize: Tokenize, word: str) -> Sequence[str]:
    """The pieces of a word inside a sentence. Not every tokenizer adds the mark by itself."""
    for prefix in "", " ", WORD_START:
        pieces = tokenize(prefix + word)
        if pieces and pieces[0].startswith(("Ġ", WORD_START)):
            return pieces
    return ()


def _from_wordpiece(token: str) -> str:
    if token.startswith("##"):
        return token[2:]
    return WORD_START + token if token[:1].isalnum() else token


def _unit_name(token: str) -> str:
    name = token.translate(_PLAIN_FORMS).lower()
    written = any(unicodedata.category(sign)[0] in "LMN" or sign in "'▁" for sign in name)
    return name if written else SILENCE


def _unaccented(word: str) -> str:
    signs = unicodedata.normalize("NFKD", word.translate(_LIGATURES))
    return "".join(sign for sign in signs if not unicodedata.combining(sign))
