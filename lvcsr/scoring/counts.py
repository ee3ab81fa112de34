"""Error counts, and the rates that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass


def percent(part: float, whole: float) -> float:
    """A rate in percent. Errors against an empty reference count as against one word."""
    return 100 * part / (whole or 1)


def errors_in(steps: str) -> int:
    """The number of errors among an alignment's steps."""
    return steps.count("S") + steps.count("D") + steps.count("I")


@dataclass(frozen=True)
class Counts:
    """The errors of some utterances. As in sclite, a forgiven optional word is a correct word."""

    words: int
    correct: int
    substitutions: int
    deletions: int
    insertions: int
    sentences: int
    sentence_errors: int

    @staticmethod
    def of(alignments: Sequence[str]) -> "Counts":
        """Count the steps of each utterance's alignment."""
        steps = "".join(alignments)
        words = len(steps) - (insertions := steps.count("I"))
        substitutions, deletions = steps.count("S"), steps.count("D")
        correct = words - substitutions - deletions
        wrong = sum(1 for utterance in alignments if utterance.strip("Cdi"))
        return Counts(words, correct, substitutions, deletions, insertions, len(alignments), wrong)

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """Word error in percent."""
        return percent(self.errors, self.words)

    @property
    def ser(self) -> float:
        """Sentences with an error, in percent."""
        return percent(self.sentence_errors, self.sentences)
