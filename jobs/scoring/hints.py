"""Says which flag would mend errors that come from how the two sides are written."""

import re
from collections import Counter
from collections.abc import Iterator

from lvcsr.scoring import Report
from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.markup import plain_text
from lvcsr.scoring.normalization.tags import tags_in

LEAST_SHARE = 0.1  # of the errors
LEAST_REPEATS = 3  # of an error that is among the commonest
COMMONEST = 5
# Forms that Whisper's normalizer leaves apart, and then those that it makes one.
_VARIANTS = ({"ok", "okay"}, {"yeah", "yea"}, {"till", "til"}, {"etc", "etcetera"})
_TITLES = ({"mr", "mister"}, {"mrs", "missus"}, {"dr", "doctor"}, {"st", "saint"})
_BRITISH = re.compile(r"(?<=...o)u(?=r)|(?<=...[iy])s(?=e|ing|ation)")
_FILLERS = {"uh", "um", "hmm", "mm", "mhm", "mmm"}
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
    yield from _spelling_hints(report)


def _spelling_hints(report: Report) -> Iterator[str]:
    """For errors of spelling and fillers that are many, or that head the list of errors."""
    confusions, deletions, insertions = report.mistakes
    fillers = deletions + insertions
    counts = sorted([*confusions.values(), *deletions.values(), *insertions.values()])
    common = max([LEAST_REPEATS, *counts[-COMMONEST:][:1]])
    variants = Counter({pair: n for pair, n in confusions.items() if set(pair) in _VARIANTS})
    respelled = Counter({pair: n for pair, n in confusions.items() if _is_respelled(*pair)})

    def matters(errors: Counter[tuple[str, str]] | Counter[str]) -> bool:
        least = max(LEAST_REPEATS, LEAST_SHARE * report.errors)
        return bool(errors) and (max(errors.values()) >= common or errors.total() >= least)

    of_all = f"of the {report.errors:,} errors are"
    for errors, remedy in (
        (variants, 'give --equivalents a file with the line "{}, {}"'),
        (respelled, "use --normalize whisper, or --equivalents"),
    ):
        if matters(errors):
            said, written = errors.most_common(1)[0][0]
            yield (
                f'{errors.total():,} {of_all} other spellings, such as "{written}" for "{said}": '
                + remedy.format(said, written)
            )
    if matters(fillers := Counter({word: fillers[word] for word in _FILLERS if fillers[word]})):
        yield (
            f'{fillers.total():,} {of_all} fillers, such as "{fillers.most_common(1)[0][0]}", that '
            "only one side writes: use --normalize whisper, or --equivalents"
        )


def _is_respelled(reference: str, hypothesis: str) -> bool:
    """Whether two words are a title and its abbreviation, or a British and an American form."""
    american = (
        _BRITISH.sub(lambda sign: "z" * (sign[0] == "s"), x) for x in (reference, hypothesis)
    )
    return {reference, hypothesis} in _TITLES or len(set(american)) == 1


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
