"""Says which flag would mend errors that come from how the two sides are written."""

import re
from collections import Counter
from collections.abc import Iterator

from lvcsr.scoring import Report
from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.markup import plain_text
from lvcsr.scoring.normalization.tags import tags_in

LEAST_SHARE = 0.1  # of the errors
_DIGIT = re.compile(r"\d")
_ERRORS = re.compile("[SDI]+")
_LETTERS = re.compile(r"\w+")


def hints(report: Report, drop_tags: bool) -> Iterator[str]:
    at_digits = at_tags = 0
    for name, hypothesis in report.hypotheses.items():
        alignment = report.alignments[name]
        if not _ERRORS.search(alignment.steps):
            continue
        text = f"{plain_text(report.references[name].text)}\n{plain_text(hypothesis.text)}"
        if report.normalization not in ("spoken", "whisper") and _DIGIT.search(text):
            at_digits += _errors_at_digits(alignment)
        if report.normalization != "whisper" and not drop_tags and (tags := tags_in(text)):
            at_tags += _errors_at_tags(alignment, tags)
    for count, cause, remedy in (
        (at_digits, "numbers that only one side writes in digits", "--normalize spoken"),
        (at_tags, "tags such as [noise]", "--drop-tags"),
    ):
        if count and count >= LEAST_SHARE * report.errors:
            yield f"{count:,} of the {report.errors:,} errors are at {cause}: use {remedy}"


def _errors_at_digits(alignment: Alignment) -> int:
    """Those in unbroken runs of errors that have words on both sides and digits on one."""
    pairs, count = list(alignment.pairs()), 0
    for run in _ERRORS.finditer(alignment.steps):
        _, reference, hypothesis = map("".join, zip(*pairs[run.start() : run.end()], strict=True))
        has_digits = [bool(_DIGIT.search(side)) for side in (reference, hypothesis) if side]
        count += len(run[0]) * (len(set(has_digits)) == 2)
    return count


def _errors_at_tags(alignment: Alignment, tags: list[str]) -> int:
    wrong = (
        {word for side in words for word in _LETTERS.findall(side.lower())}
        for step, *words in alignment.pairs()
        if step in "SDI"
    )
    unused, count = Counter(_LETTERS.findall(" ".join(tags).lower())), 0
    for words in wrong:
        if found := [word for word in words if unused[word] > 0]:
            unused.subtract(found)
            count += 1
    return count
