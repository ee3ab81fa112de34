"""Words given to the wrong speaker: the word diarization error of El Shafey et al. (2019)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.counts import percent
from lvcsr.scoring.markup import Segment
from lvcsr.scoring.speakers.mapping import agreement_table, best_mapping

_Pairs = Counter[tuple[str, str]]  # words, by the reference's speaker and the hypothesis's


@dataclass(frozen=True)
class SpeakerError:
    """Of the `words` that are correct or substituted, those under the wrong speaker."""

    words: int
    errors: int
    rate: float  # percent


def attribute_words(
    alignments: Mapping[str, Alignment], references: Mapping[str, Segment]
) -> SpeakerError | None:
    """Under each recording's best mapping. None unless both sides name speakers in a recording."""
    recordings: dict[str, _Pairs] = defaultdict(Counter)
    for name, alignment in alignments.items():
        segment = references[name]
        if alignment.hypothesis_tokens and (segment.recording or alignment.reference_tokens):
            speaker = segment.speaker if segment.recording else ""
            recordings[segment.recording or name].update(_speaker_pairs(alignment, speaker))
    if not any(found for pairs in recordings.values() for _, found in pairs):
        return None
    words = sum(pairs.total() for pairs in recordings.values())
    errors = words - sum(map(_most_right, recordings.values()))
    return SpeakerError(words, errors, percent(errors, words))


def _speaker_pairs(alignment: Alignment, speaker: str) -> Iterator[tuple[str, str]]:
    row = column = 0
    for step in alignment.steps:
        if step in "CS":
            tokens = alignment.reference_tokens
            if expected := tokens and tokens[row].speaker or speaker:
                yield expected, alignment.hypothesis_tokens[column].speaker
        row, column = row + (step not in "Ii"), column + (step not in "Dd")


def _most_right(pairs: _Pairs) -> int:
    """A word that the hypothesis gives to nobody is wrong."""
    rows: dict[str, int] = {}
    columns: dict[str, int] = {}
    cells = {
        (rows.setdefault(expected, len(rows)), columns.setdefault(found, len(columns))): count
        for (expected, found), count in pairs.items()
        if found
    }
    agreement = agreement_table(len(rows), len(columns))
    for cell, count in cells.items():
        agreement[cell] = count
    return int(agreement[best_mapping(agreement)].sum())
