"""Applying corrected files and new names to a run."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.aligning.manuscript import Block, tokens_of, vocabulary_of
from lvcsr.aligning.revising import Reviser
from lvcsr.audio import duration
from lvcsr.audio.pipes import is_pipe
from lvcsr.errors import InputError, LvcsrError
from lvcsr.jobs.corpus.shards.members import source_of
from lvcsr.jobs.output.alignments import stored_mismatches
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.revising.corrections import Correction, Matcher
from lvcsr.jobs.revising.folder import OpenRun
from lvcsr.jobs.revising.versions import corrected, renamed, speakers_of
from lvcsr.utterance import Utterance

if TYPE_CHECKING:
    from lvcsr.aligning.aligner import Aligner

logger = logging.getLogger(__name__)

MakeAligner = Callable[[str | None, set[str]], "Aligner"]  # for a language and a vocabulary
_FEW_WORDS = 20  # in a shorter text, every word may well be wrong
_LEAST_FOUND = 0.35  # of a text's words; with fewer it is another recording's
_LEAST_LEFT = 0.7  # of the earlier words; with fewer the text may be cut short


@dataclass
class _Work:
    """One utterance that is being corrected."""

    result: Result
    language: str | None
    reviser: Reviser
    lacks_audio: bool = False


def apply_files(run: OpenRun, paths: Sequence[Path], make_aligner: MakeAligner) -> list[bool]:
    """Store the text of these files, or of those edited in place. Returns whether each was used.

    Nothing is stored if a file cannot be read, or if two give one utterance different words.
    """
    matcher = Matcher(run)
    corrections = list(map(matcher.read, dict.fromkeys(paths) or matcher.edited_in_place()))
    _check_agreement(corrections)
    used = []
    # Paragraphs and cues of one text are applied in turn, so that both are kept.
    corrections.sort(key=_are_cues)
    for _, members in groupby(corrections, _are_cues):
        works = [(each, _begin(run, each)) for each in members]
        _align(run, [work for _, own in works for work in own], make_aligner)
        for correction, own in works:
            try:
                _finish(run, correction, own)
            except InputError as error:
                if len(corrections) == 1:
                    raise
                logger.error("%s", error)
                used.append(False)
                continue
            used.append(True)
            if (place := matcher.place_in_run(correction.path)) and run.files.own.is_edited(place):
                run.release(place)
    return used


def _are_cues(correction: Correction) -> bool:
    return any(block.times for blocks in correction.blocks.values() for block in blocks)


def _check_agreement(corrections: Iterable[Correction]) -> None:
    seen: dict[str, tuple[Path, list[Block]]] = {}
    for correction in corrections:
        for name, blocks in correction.blocks.items():
            path, first = seen.setdefault(name, (correction.path, blocks))
            if first is not blocks and _letters(first) != _letters(blocks):
                raise InputError(
                    f"{path} and {correction.path} both correct {name}, and differ. "
                    "Name as FILE only the one to use."
                )


def _letters(blocks: list[Block]) -> str:
    return "".join(token.text for token in tokens_of(blocks, None)).replace(" ", "")


def _begin(run: OpenRun, correction: Correction) -> list[_Work]:
    works = []
    for name, blocks in correction.blocks.items():
        result = run.result(name)
        document = run.files.renderer.part(result, "txt").document
        untimed = stored_mismatches(result) if result.record.get("lacked_audio") else ()
        reviser = Reviser(document, blocks, _seconds(result), untimed)
        works.append(_Work(result, document.language, reviser))
    return works


def _utterance_of(result: Result) -> Utterance:
    record = result.record
    if (path := record.get("audio") or record.get("recording_audio")) and not is_pipe(Path(path)):
        return Utterance(record["id"], Path(path), start=record.get("offset", 0.0))
    if "source" in record:
        return Utterance(record["id"], source_of(record["source"]), start=record.get("offset", 0.0))
    raise InputError("the run does not say where its audio is.")


def _seconds(result: Result) -> float:
    """The utterance's length. The first two releases did not store it."""
    last = max((word["end"] for word in result.record["words"]), default=0.0)
    if "duration" in result.record:
        return max(last, result.record["duration"])
    try:
        is_part = "recording" in result.record
        return last + 0.3 if is_part else max(last, duration(_utterance_of(result).audio))
    except LvcsrError:
        return last + 1


def _align(run: OpenRun, works: Sequence[_Work], make_aligner: MakeAligner) -> None:
    """Align the changed stretches, with one aligner for each language."""
    by_language = defaultdict(list)
    for work in works:
        if work.reviser.stretches:
            by_language[work.language].append(work)
    for language, own in by_language.items():
        stretches = (stretch for work in own for stretch in work.reviser.stretches)
        aligner = make_aligner(language, vocabulary_of(r for s in stretches for r in s.readings))
        for work in own:
            try:
                _align_utterance(aligner, work, run.settings.get("channel"))
            except InputError as error:
                work.lacks_audio = True
                logger.warning(
                    "%s: %s The new words' times are guessed, until the text is revised again "
                    "with the audio in its place.",
                    work.result.record["id"],
                    error,
                )


def _align_utterance(aligner: "Aligner", work: _Work, run_channel: int | None) -> None:
    whole, usual = _utterance_of(work.result), work.result.record.get("channel", run_channel)
    for channel, members in groupby(work.reviser.stretches, lambda stretch: stretch.channel):
        stretches, offset = list(members), whole.start
        heard = replace(whole, channel=channel or usual)
        asked = [
            (replace(heard, start=offset + each.start, end=offset + each.end), each.readings)
            for each in stretches
        ]
        for stretch, aligned in zip(stretches, aligner.align_stretches(asked), strict=True):
            work.reviser.take(stretch, aligned, offset)


def _finish(run: OpenRun, correction: Correction, works: Sequence[_Work]) -> None:
    slots = [slot for work in works for slot in work.reviser.slots]
    before = sum(len(work.result.readable_words()) for work in works)
    kept, found = (sum(bool(slot.kept) for slot in slots), sum(bool(x.timed) for x in slots))
    if not slots and before > _FEW_WORDS:
        raise InputError(f"{correction.path} holds no words. Give the whole corrected text.")
    if len(slots) > _FEW_WORDS and found < _LEAST_FOUND * len(slots):
        raise InputError(
            f"{correction.path} does not seem to be the text of {works[0].result.record['id']}: "
            f"{found:,} of its {len(slots):,} words were found there. Check the file's name."
        )
    if before > _FEW_WORDS and len(slots) < _LEAST_LEFT * before:
        message = "%s has %d words where there were %d. It replaces the whole text."
        logger.warning(message, correction.path, len(slots), before)
    guessed = sum(bool(slot.said) and not slot.timed for slot in slots)
    for work in works:
        text = work.reviser.finish(stored_mismatches(work.result))
        record = corrected(work.result, text, work.language).record
        record.pop("lacked_audio", None)
        run.store(Result(record | ({"lacked_audio": True} if work.lacks_audio else {})))
    if correction.names_speakers_in_cues:
        run.name_speakers_in_subtitles()
    names = ", ".join(dict.fromkeys(slot.speaker for slot in slots if slot.speaker))
    logger.info(
        "%s: %d words, of which %d are new%s%s",
        correction.path,
        len(slots),
        len(slots) - kept,
        f" ({guessed} not found in the audio, and given likely times)" if guessed else "",
        f"; speakers: {names:.200}" if names else "",
    )


def rename_speakers(
    run: OpenRun, names: Mapping[str, str], only: Sequence[str], book: str | None
) -> None:
    """Rename speakers in all recordings, or `only` in some, and enrol their voices in a book."""
    if unknown := [name for name in only if name not in run.recordings and name not in run.ids]:
        raise InputError(f"--only {unknown[0]}: there is no such id in {run.folder}.")
    ids = (part for name in only or run.recordings for part in run.recordings.get(name, [name]))
    present: set[str] = set()
    results = []
    for result in map(run.result, dict.fromkeys(ids)):
        present |= (own := speakers_of(result))
        results += [result] if own & names.keys() else []
    if missing := [name for name in names if name not in present]:
        listed = ", ".join(sorted(present)[:20]) or "none: transcribe with --speakers auto"
        raise InputError(f"{run.folder} has no speaker {missing[0]!r}. Its speakers are {listed}.")
    for old, new in names.items():
        own_results = [result for result in results if old in speakers_of(result)]
        if book and not only and len(own_results) > 1 and re.fullmatch(r"speaker-\d+", old):
            raise InputError(
                f"{old} may be a different person in each of {len(own_results)} recordings. "
                f"Say with --only ID in which it is {new}."
            )
    for old, new in names.items():
        own_results = [result for result in results if old in speakers_of(result)]
        if book:
            _enrol(book, old, new, own_results)
        logger.info("%s is now %s in %d of the transcripts", old, new, len(own_results))
    for result in results:
        run.store(renamed(result, names))


def _enrol(book: str, old: str, new: str, results: Sequence[Result]) -> None:
    from lvcsr.jobs.voices import enrol_from_run

    entries = (entry for result in results for entry in result.record.get("speakers", ()))
    voices = [entry.get("voice", "") for entry in entries if entry["name"] == old]
    enrol_from_run(book, new, voices or [""])
