"""The diarization error rate, as NIST's md-eval computes it, with overlapping speech counted."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field

import numpy as np

from lvcsr.errors import InputError
from lvcsr.scoring.counts import percent
from lvcsr.scoring.pairing import no_common_id, pair_ids
from lvcsr.scoring.speakers.mapping import agreement_table, best_mapping

Turn = tuple[float, float, str]  # start and end in seconds, and the speaker
Region = tuple[float, float]


@dataclass(frozen=True)
class SpeakerTime:
    """Seconds of speech, in which two people who speak at once count twice."""

    speech: float  # in the reference
    missed: float
    false_alarm: float
    confusion: float
    outside: float  # the hypothesis's speech outside the scored regions, which is no error

    @property
    def der(self) -> float:
        """Diarization error in percent."""
        return percent(self.missed + self.false_alarm + self.confusion, self.speech)


@dataclass(frozen=True)
class RecordingError(SpeakerTime):
    """One recording's errors, and how many speakers each side has."""

    reference_speakers: int
    hypothesis_speakers: int


@dataclass(frozen=True)
class DiarizationError(SpeakerTime):
    """The sums over `recordings`, which go by the reference's ids."""

    recordings: Mapping[str, RecordingError] = field(repr=False)
    missing: tuple[str, ...] = field(repr=False)  # counted as missed speech
    extra: tuple[str, ...] = field(repr=False)  # not scored


def diarization_error(
    references: Mapping[str, Iterable[Turn]],
    hypotheses: Mapping[str, Iterable[Turn]],
    *,
    collar: float = 0.0,
    regions: Mapping[str, Iterable[Region]] | None = None,
) -> DiarizationError:
    """Score the (start, end, speaker) turns of recordings that are paired by id.

    `collar` seconds on each side of the start and end of every reference turn are left out.
    A recording is scored in its `regions`, or else from its first reference turn to its last.
    """
    if not isinstance(references, Mapping) or not isinstance(hypotheses, Mapping):
        raise InputError('give the turns by recording, as {"talk": [(0.0, 2.5, "ann")]}.')
    if not 0 <= collar < math.inf:
        raise InputError(f"the collar is {collar}. Give 0 seconds or more.")
    partner = pair_ids(references, hypotheses)
    if not partner and (hypotheses or not references):
        raise no_common_id(references, hypotheses, "Give both the same names of recordings")
    regions = regions or {}
    scored = {name: regions[key] for name, key in pair_ids(references, regions).items()}
    recordings = {}
    for name, turns in references.items():
        try:
            found = hypotheses[partner[name]] if name in partner else ()
            recordings[name] = _recording(list(turns), list(found), collar, scored.get(name))
        except InputError as error:
            raise InputError(f"recording {name!r}: {error}") from None
    speech, missed, false_alarm, confusion, outside, _, _ = map(
        math.fsum, zip(*map(astuple, recordings.values()), strict=True)
    )
    paired = set(partner.values())
    return DiarizationError(
        speech,
        missed,
        false_alarm,
        confusion,
        outside,
        recordings,
        missing=tuple(name for name in references if name not in partner),
        extra=tuple(name for name in hypotheses if name not in paired),
    )


def _recording(
    reference: list[Turn], hypothesis: list[Turn], collar: float, regions: Iterable[Region] | None
) -> RecordingError:
    boundaries = _spans(turn[:2] for turn in reference).ravel()
    if regions is None:
        regions = [(boundaries.min(), boundaries.max())] if reference else []
    evaluated, collars = _spans(regions), boundaries[:, None] + [-collar, collar]
    # Nothing changes between two neighbouring edges.
    others = _spans(turn[:2] for turn in hypothesis), evaluated, collars
    edges = np.unique(np.concatenate([[0.0], boundaries, *map(np.ravel, others)]))
    is_evaluated = _depth(evaluated, edges) > 0
    evaluated_seconds = np.diff(edges) * is_evaluated
    seconds = evaluated_seconds * (_depth(collars, edges) == 0)

    sides = _by_speaker(reference), _by_speaker(hypothesis)
    agreement, scored_agreement = (agreement_table(*map(len, sides)) for _ in range(2))
    expected, found = (np.concatenate([_spans(()), *side]) for side in sides)
    first, last = np.searchsorted(edges, found).T
    column = np.repeat(np.arange(len(sides[1])), [len(spans) for spans in sides[1]] or 0)
    for row, spans in enumerate(sides[0]):
        is_speaking = _depth(spans, edges)
        for table, weights in (agreement, evaluated_seconds), (scored_agreement, seconds):
            so_far = np.append(0.0, np.cumsum(weights * is_speaking))
            table[row] = np.bincount(column, so_far[last] - so_far[first], len(sides[1]))
    # md-eval maps the speakers before it takes the collars out.
    correct = scored_agreement[best_mapping(agreement)].sum()

    due, given = _depth(expected, edges), _depth(found, edges)
    return RecordingError(
        speech=float(seconds @ due),
        missed=float(seconds @ np.maximum(due - given, 0)),
        false_alarm=float(seconds @ np.maximum(given - due, 0)),
        confusion=max(0.0, round(float(seconds @ np.minimum(due, given) - correct), 9)),
        outside=float(np.diff(edges) @ (given * ~is_evaluated)),
        reference_speakers=len(sides[0]),
        hypothesis_speakers=len(sides[1]),
    )


def _spans(pairs: Iterable[Region]) -> np.ndarray:
    """(spans, 2) starts and ends."""
    spans = np.array(list(pairs), float).reshape(-1, 2)
    if not (np.isfinite(spans).all() and (spans[:, 0] <= spans[:, 1]).all()):
        raise InputError("a turn or region ends before it starts. Give (start, end) in seconds.")
    return spans


def _by_speaker(turns: list[Turn]) -> list[np.ndarray]:
    """Each speaker's spans. Those that overlap are joined, since nobody speaks twice at once."""
    speakers: dict[str, list[Region]] = defaultdict(list)
    for start, end, speaker in sorted(turns, key=lambda turn: turn[0]):
        spans = speakers[speaker]
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    return list(map(_spans, speakers.values()))


def _depth(spans: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(edges - 1,) how many spans cover the time from each edge to the next."""
    starts, ends = (np.bincount(x, minlength=len(edges)) for x in np.searchsorted(edges, spans).T)
    return np.cumsum(starts - ends)[:-1]
