"""The result of scoring one system. Each figure is worked out when it is first asked for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.bootstrap import Interval, resample
from lvcsr.scoring.confidence import Confidence, judge_confidences
from lvcsr.scoring.counts import Counts, errors_in, percent
from lvcsr.scoring.markup import Segment
from lvcsr.scoring.normalization import Normalization
from lvcsr.scoring.normalization.scripts import without_needless_spaces
from lvcsr.scoring.speakers.words import SpeakerError, attribute_words

LONGEST_PIECE = 300_000  # characters
RECORDING_WORDS = 100  # utterances that are longer than this on average are whole recordings
_PIECE_WORDS, _MOST_PIECE_WORDS = 2000, 10_000
_NOT_CORRECT = re.compile("[^C]")


@dataclass(frozen=True)
class Gender:
    """The utterances whose sex is known and whose gender the recognizer chose."""

    utterances: int
    correct: int
    accuracy: float  # percent


@dataclass(frozen=True)
class OutOfVocabulary:
    """Reference words that the model cannot write, and what they cost."""

    words: int
    rate: float  # percent of all words
    errors: int  # those of them that were substituted or deleted
    nearby_errors: int  # all errors in the unbroken runs of errors that hold one
    commonest: tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Oracle:
    """The best paths through the lattices of the utterances that have one."""

    lattices: int
    words: int
    errors: int
    wer: float  # percent
    density: float  # word arcs for each reference word


class Mistakes(NamedTuple):
    """How often each error was made."""

    confusions: Counter[tuple[str, str]]  # the reference's word, then the hypothesis's
    deletions: Counter[str]
    insertions: Counter[str]


@dataclass(frozen=True, kw_only=True)
class Report(Counts):
    """One system's errors. The mappings go by the reference's ids, in its order."""

    normalization: str
    normalization_detail: str = field(repr=False)
    costs: str
    alignments: Mapping[str, Alignment] = field(repr=False)
    references: Mapping[str, Segment] = field(repr=False)
    hypotheses: Mapping[str, Segment] = field(repr=False)  # without the missing ones
    missing: tuple[str, ...] = field(default=(), repr=False)  # counted as deletions
    extra: tuple[str, ...] = field(default=(), repr=False)  # not scored
    duplicates: tuple[str, ...] = field(default=(), repr=False)  # the first of each is scored
    oov: OutOfVocabulary | None = field(default=None, repr=False)
    oracle: Oracle | None = None
    by_character: bool = field(default=False, repr=False)  # the script has no spaces: see `cer`
    notes: tuple[str, ...] = field(default=(), repr=False)  # on how files were read, and hints
    _normalizer: Normalization | None = field(default=None, repr=False, compare=False)

    def normalized(self, text: str) -> list[str]:
        """The words of a text, normalized as both sides were."""
        return (self._normalizer or Normalization(self.normalization)).words(text)

    @property
    def whole_recordings(self) -> bool:
        """Whether the utterances are too long to be sentences, so that `ser` says nothing."""
        return self.words > RECORDING_WORDS * self.sentences

    @cached_property
    def recordings(self) -> list[str]:
        """The recording that each utterance is or is a part of, "" for a sentence by itself."""
        return [
            reference.recording
            or self.hypotheses.get(name, reference).recording
            or (name if self.whole_recordings else "")
            for name, reference in self.references.items()
        ]

    @cached_property
    def by_recording(self) -> dict[str, Counts]:
        """By `recordings`, as `by_speaker`."""
        return self._grouped(self.recordings)

    @cached_property
    def speakers(self) -> list[str]:
        """The speaker of each utterance, "" where neither side names one."""
        return [
            reference.speaker or (self.hypotheses[name].speaker if name in self.hypotheses else "")
            for name, reference in self.references.items()
        ]

    @cached_property
    def by_speaker(self) -> dict[str, Counts]:
        """Empty if no speaker is known. Otherwise the unknown ones are under ""."""
        return self._grouped(self.speakers)

    @cached_property
    def by_sex(self) -> dict[str, Counts]:
        """By the reference's `sex`, as `by_speaker`."""
        return self._grouped(reference.sex for reference in self.references.values())

    @cached_property
    def interval(self) -> Interval:
        """The 95% bootstrap interval of `wer`."""
        steps = [alignment.steps for alignment in self.alignments.values()]
        words = [len(utterance) - utterance.count("I") for utterance in steps]
        return resample(list(map(errors_in, steps)), words, self.speakers)[0]

    @cached_property
    def character_counts(self) -> tuple[int, int]:
        """The edit distance in characters and the reference's length, with the spaces needed."""
        errors = characters = 0
        for name, alignment in self.alignments.items():
            pieces = _pieces(alignment) if len(alignment.steps) > _PIECE_WORDS else [alignment]
            for piece in pieces:
                reference, hypothesis = map(" ".join, piece.required())
                if self.by_character:
                    reference, hypothesis = map(without_needless_spaces, (reference, hypothesis))
                characters += len(reference)
                if reference == hypothesis:
                    continue
                if len(reference) * len(hypothesis) > LONGEST_PIECE**2:
                    raise InputError(
                        f"utterance {name!r} runs for over {LONGEST_PIECE:,} characters with "
                        "hardly a space. Split it in parts."
                    )
                errors += Levenshtein.distance(reference, hypothesis)
            characters += 0 if self.by_character else len(pieces) - 1
        return errors, characters

    @property
    def cer(self) -> float:
        """Character error in percent."""
        return percent(*self.character_counts)

    @cached_property
    def mistakes(self) -> Mistakes:
        """The confusions, deletions and insertions, each a `Counter`."""
        confused, deleted, inserted = [], [], []
        for steps, reference, hypothesis, *_ in self.alignments.values():
            insertions = deletions = 0
            for match in _NOT_CORRECT.finditer(steps):
                step = steps[place := match.start()]
                if step == "S":
                    confused.append((reference[place - insertions], hypothesis[place - deletions]))
                elif step == "D":
                    deleted.append(reference[place - insertions])
                elif step == "I":
                    inserted.append(hypothesis[place - deletions])
                deletions += step in "Dd"
                insertions += step in "Ii"
        return Mistakes(Counter(confused), Counter(deleted), Counter(inserted))

    @cached_property
    def confidence(self) -> Confidence | None:
        """Over the recognized words that have a confidence; None if none has."""
        judged = [
            (token.confidence, right)
            for alignment in self.alignments.values()
            if alignment.hypothesis_tokens
            for token, right in zip(alignment.hypothesis_tokens, alignment.right, strict=True)
            if token.confidence is not None
        ]
        if not judged:
            return None
        confidences, right = zip(*judged, strict=True)
        forgiven = sum(alignment.steps.count("d") for alignment in self.alignments.values())
        return judge_confidences(confidences, right, forgiven)

    @cached_property
    def gender(self) -> Gender | None:
        """None unless the reference has `sex` and the hypothesis has `gender`."""
        agree = [
            hypothesis.sex == self.references[name].sex
            for name, hypothesis in self.hypotheses.items()
            if hypothesis.sex and self.references[name].sex
        ]
        return Gender(len(agree), sum(agree), percent(sum(agree), len(agree))) if agree else None

    @cached_property
    def speaker_error(self) -> SpeakerError | None:
        """None unless the reference has turns and the hypothesis's words have speakers."""
        return attribute_words(self.alignments, self.references)

    def _grouped(self, labels: Iterable[str]) -> dict[str, Counts]:
        groups = defaultdict(list)
        for label, alignment in zip(labels, self.alignments.values(), strict=True):
            groups[label].append(alignment.steps)
        return {label: Counts.of(steps) for label, steps in groups.items()} if any(groups) else {}


def _pieces(alignment: Alignment) -> list[Alignment]:
    """Cut a long recording amid six right words in a row, as characters take quadratic time."""
    pieces, start, row, column = [], 0, 0, 0
    while start < len(alignment.steps):
        anchor = alignment.steps.find("CCCCCC", start + _PIECE_WORDS, start + _MOST_PIECE_WORDS)
        steps = alignment.steps[start : anchor + 3 if anchor >= 0 else start + _MOST_PIECE_WORDS]
        rows, columns = (len(steps) - sum(map(steps.count, gaps)) for gaps in ("Ii", "Dd"))
        reference = alignment.reference[row : row + rows]
        pieces.append(Alignment(steps, reference, alignment.hypothesis[column : column + columns]))
        start, row, column = start + len(steps), row + rows, column + columns
    return pieces
