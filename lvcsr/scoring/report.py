"""Pair transcripts by id, align them, and count the errors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from lvcsr.errors import InputError


@dataclass(frozen=True)
class Report:
    """The counts of one system."""

    words: int
    substitutions: int
    deletions: int
    insertions: int

    @property
    def wer(self) -> float:
        """Word error in percent."""
        return 100 * (self.substitutions + self.deletions + self.insertions) / max(self.words, 1)


def score(references: Mapping[str, str], hypotheses: Mapping[str, str]) -> Report:
    """Score texts that are paired by id. A missing hypothesis counts as deletions."""
    if not references.keys() & hypotheses.keys():
        raise InputError("the reference and the hypotheses have no id in common.")
    rows = []
    for name, text in references.items():
        reference = _words(text)
        rows.append((len(reference), *_errors(reference, _words(hypotheses.get(name, "")))))
    return Report(*map(sum, zip(*rows, strict=True)))


def _words(text: str) -> list[str]:
    text = re.sub(r"\b([cdjlmnst]|\w*qu)' (?=\w)", r"\1'", text.casefold().replace("’", "'"))
    return re.findall(r"\w+(?:'\w+)*", text)


def _errors(reference: list[str], hypothesis: list[str]) -> tuple[int, ...]:
    row = [(3 * j, 0, 0, j) for j in range(len(hypothesis) + 1)]
    for i, word in enumerate(reference, 1):
        above, row = row, [(3 * i, 0, i, 0)]
        for j, heard in enumerate(hypothesis):
            wrong = word != heard
            a, b, c = above[j], row[j], above[j + 1]
            moves = (
                (a[0] + 4 * wrong, a[1] + wrong, a[2], a[3]),
                (b[0] + 3, b[1], b[2], b[3] + 1),
                (c[0] + 3, c[1], c[2] + 1, c[3]),
            )
            row.append(min(moves, key=lambda move: move[0]))
    return row[-1][1:]
