"""A search's hits and figures as text."""

from collections.abc import Iterator

from lvcsr.jobs.progress import clock
from lvcsr.jobs.spotting.search import Spotting
from lvcsr.jobs.spreadsheets import as_text, tab_separated
from lvcsr.spotting.evaluation import Evaluation

WORST_TERMS = 10


def table(found: Spotting) -> Iterator[str]:
    yield "id\tterm\tstart\tend\tscore"
    for hit in found.hits:
        numbers = f"{hit.start:.2f}", f"{hit.end:.2f}", f"{hit.score:.3f}"
        yield tab_separated(as_text(hit.id), as_text(hit.term), *numbers)


def summary(found: Spotting) -> str:
    terms = len({hit.term for hit in found.hits})
    return (
        f"{len(found.hits):,} hits, of {terms:,} of the {len(found.terms):,} terms, in "
        f"{clock(found.audio_seconds)} of audio"
        + (f"; {len(found.failed):,} of {found.utterances:,} failed" if found.failed else "")
    )


def figures(evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """Labels and their values."""
    yield "occurrences", f"{evaluation.occurrences:,}"
    yield "misses", f"{evaluation.misses:,}"
    yield "false alarms", f"{evaluation.false_alarms:,}"
    yield "recall", _ratio(evaluation.recall)
    yield "precision", _ratio(evaluation.precision)
    yield "term-weighted value", _ratio(evaluation.term_weighted_value)
    if evaluation.best_value is not None:
        yield "at its best", f"{evaluation.best_value:.3f}, threshold {evaluation.best_threshold:g}"
    for label, field in ("most missed", "misses"), ("most often false", "false_alarms"):
        counts = {term: getattr(each, field) for term, each in evaluation.terms.items()}
        worst = sorted(filter(counts.get, counts), key=lambda term: -counts[term])[:WORST_TERMS]
        if worst:
            yield label, ", ".join(f"{term} ({counts[term]})" for term in worst)


def _ratio(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.3f}"
