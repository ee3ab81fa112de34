"""Scoring one word at a time: through kenlm, or through our tables where kenlm cannot."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.lm.formats.load import is_kenlm_binary, load_ngram
from lvcsr.lm.model import START, UNKNOWN, NgramModel

_WORD_LIST_BYTES = 16 << 20  # enough for the unigrams of an ARPA file


def import_kenlm(path: str | Path) -> Any:
    """The kenlm module, which the binary model at `path` needs."""
    try:
        import kenlm
    except ImportError:
        raise InputError(
            f"{path} is a KenLM binary, and the kenlm package is not installed: it builds on "
            "Python 3.11 and 3.12 only. Give the ARPA file that it was made from, or install "
            "lvcsr on one of those."
        ) from None
    return kenlm


class KenlmScorer:
    """A KenLM binary or a well-formed ARPA file of order 2 to 6, asked in lower case."""

    def __init__(self, path: str | Path) -> None:
        kenlm = import_kenlm(path)
        config = kenlm.Config()
        config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
        try:
            self._model = kenlm.Model(str(path), config)
        except (OSError, UnicodeError) as error:
            order = re.search(r"has order (\d+)", str(error))
            reason = f"its order is {order[1]}" if order else "it is damaged or of another version"
            raise InputError(
                f"kenlm cannot load {path}: {reason}. Give the ARPA file that it was made from."
            ) from None
        self.order: int = self._model.order
        self._new_state = kenlm.State
        self._spellings: dict[str, str] = {}

    def knows(self, word: str) -> bool:
        return self._spelling(word) in self._model

    def start(self) -> Any:
        """The state at the start of a sentence. States are hashable."""
        state = self._new_state()
        self._model.BeginSentenceWrite(state)
        return state

    def advance(self, state: Any, word: str) -> tuple[float, Any]:
        """log10 P(word | state), and the state after the word."""
        following = self._new_state()
        return self._model.BaseScore(state, self._spelling(word), following), following

    def _spelling(self, word: str) -> str:
        """kenlm is case-sensitive and cannot list its words, so try the usual cases."""
        if word not in self._spellings:
            forms = word, word.lower(), word.upper(), word.capitalize()
            self._spellings[word] = next((form for form in forms if form in self._model), word)
        return self._spellings[word]


class TableScorer:
    """A model of any order in our own tables. A state is the longest listed context."""

    def __init__(self, model: NgramModel) -> None:
        self.model = model
        self.order = model.order

    def knows(self, word: str) -> bool:
        return word != UNKNOWN and word in self.model.ids

    def start(self) -> tuple[str, ...]:
        return (START,)

    def advance(self, state: tuple[str, ...], word: str) -> tuple[float, tuple[str, ...]]:
        """log10 P(word | state), and the state after the word."""
        ids = self.model.ids
        word = word if word in ids else UNKNOWN
        context = (*state, word)[max(len(state) + 2 - self.order, 0) :]
        while context and self.model.find([ids.get(each, -1) for each in context]) < 0:
            context = context[1:]
        return self.model.score(state, word), context


NgramScorer = KenlmScorer | TableScorer


def open_scorer(path: str | Path) -> NgramScorer:
    """A scorer for any file that `--lm` takes."""
    if is_kenlm_binary(path):
        return KenlmScorer(path)
    if Path(path).is_file() and _starts_as_utf8(path):
        try:
            return KenlmScorer(path)
        except InputError:
            pass  # our reader needs no kenlm, accepts more, and says which line is wrong
    return TableScorer(load_ngram(path))


def _starts_as_utf8(path: str | Path) -> bool:
    """kenlm loads other encodings too, but then knows none of their accented words."""
    try:
        with (gzip.open if str(path).endswith(".gz") else open)(path, "rb") as stream:
            codecs.getincrementaldecoder("utf-8")().decode(stream.read(_WORD_LIST_BYTES))
    except (OSError, EOFError, UnicodeError, zlib.error):
        return False
    return True
