"""Reading runs and documents for `lvcsr learn`, and saying what was learnt."""

import json
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from lvcsr.acoustic.ctc.files import is_neural
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.acoustic.loader import Loader
from lvcsr.errors import InputError, ModelError
from lvcsr.jobs.corpus.shards.members import source_of
from lvcsr.jobs.output.results import Result
from lvcsr.jobs.output.revisions import Revision, read_revisions
from lvcsr.jobs.texts.word_documents import is_word_document, read_paragraphs
from lvcsr.learning.corrections import Correction, Token, make_tokens, size_of
from lvcsr.learning.learner import Report
from lvcsr.lexicon.phones import language_code
from lvcsr.lm.reading import read_document
from lvcsr.lm.reading.corpus import text_files
from lvcsr.model.folder import TRIGRAM
from lvcsr.model.learnt import LEARNT, read_learnt
from lvcsr.model.names import AUTO
from lvcsr.style.conventions import CONVENTIONS

logger = logging.getLogger(__name__)

MAX_TEXT_BYTES = 200_000_000  # of documents, whose sentences are held in memory
_SHOWN = 12  # entries of a list
_MANY_HESITATIONS = 10


def choose_start(
    model: str | None, language: str | None, runs: Sequence[Path], output: Path
) -> tuple[Loader, Path | None]:
    """Return the base model, and the folder of what has been learnt from it so far, if any."""
    earlier = output if (output / LEARNT).is_file() else None
    start: str | Path | None = model or earlier
    if start is None:
        used = list(dict.fromkeys(str(_settings(run).get("model") or AUTO) for run in runs))
        if len(used) > 1:
            raise InputError(f"the runs used {' and '.join(used)}. Choose one with --model.")
        start = used[0] if used else AUTO
    try:
        if Path(start, LEARNT).is_file():
            if earlier and not earlier.samefile(start):
                raise InputError(
                    f"{output} has learnt already, which --model {start} would undo. "
                    "Leave out --model, or give -o another folder."
                )
            earlier = Path(start)
            start = read_learnt(earlier).base
        loader = choose_loader(start, language)
    except ModelError as error:
        raise ModelError(f"{error} Name the model to start from with --model.") from None
    if is_neural(loader.model) or not loader.folder.file(TRIGRAM).is_file():
        raise InputError(
            f"{loader.model} has no lexicon and n-grams of its own, so it cannot learn. "
            "Give --model en-base or fr-base, or use --hotwords and --prompt."
        )
    if output.exists() and output.samefile(loader.folder.path):
        raise InputError(f"{output} is the model to start from. Give -o another folder.")
    return loader, earlier


def read_corrections(runs: Iterable[Path], language: str) -> list[Correction]:
    """Return the corrected transcripts in this language. A warning names whatever is not used."""
    corrections = []
    for run in runs:
        settings = _settings(run)
        revisions = [each for each in read_revisions(run) if each.is_corrected]
        if not revisions:
            logger.warning("%s has no corrected text. Give it some with `lvcsr revise`.", run)
        for revision in revisions:
            record = revision.revised.record
            spoken = record.get("language") or settings.get("language") or language
            if language_code(spoken) != language_code(language):
                logger.warning("%s is left out, since its language is %s", record["id"], spoken)
                continue
            try:
                corrections.append(_correction(revision, settings.get("channel")))
            except (KeyError, TypeError, ValueError, AttributeError):
                raise InputError(
                    f"the revision of {record['id']} in {run} is damaged. "
                    "Give `lvcsr revise` its text again."
                ) from None
    return corrections


def _settings(run: Path) -> dict:
    try:
        return dict(json.loads((run / "summary.json").read_bytes())["settings"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{run} is not the folder of a finished run. Give one that `lvcsr transcribe -o` "
            "wrote, or give a document with --text."
        ) from None


def _correction(revision: Revision, channel: int | None) -> Correction:
    record = revision.revised.record
    path = record.get("audio") or record.get("recording_audio")

    def tokens(result: Result) -> list[Token]:
        spans = [(each["start"], each["end"]) for each in result.record.get("unaligned", ())]
        return [
            token._replace(
                speaker=token.speaker or record.get("speaker"),
                channel=token.channel or record.get("channel", channel),
            )
            for token in make_tokens(result.readable_words(), result.words(), spans)
        ]

    return Correction(
        id=record["id"],
        recognized=tokens(revision.recognized),
        revised=tokens(revision.revised),
        has_capitals=revision.recognized.is_written,
        audio=os.path.abspath(path) if path else None,
        audio_bytes=size_of(path) if path else 0,
        source=source_of(record["source"]) if "source" in record and not path else None,
        offset=record.get("offset", 0.0),
        seconds=record.get("duration", 0.0),
    )


def read_documents(paths: Iterable[str], column: str | None) -> Iterator[tuple[str, Iterable[str]]]:
    """Yield each file's place and paragraphs. One in a folder is skipped if it is not text."""
    files = text_files(paths)
    if sum(size_of(str(path)) for path, _ in files if isinstance(path, Path)) > MAX_TEXT_BYTES:
        raise InputError(
            f"--text names over {MAX_TEXT_BYTES // 10**6} MB. Give less, or make a language model "
            "of it with `lvcsr lm build` and `lvcsr lm mix`."
        )
    for path, is_in_folder in files:
        try:
            if isinstance(path, Path) and is_word_document(path):
                paragraphs = read_paragraphs(path)
            else:
                paragraphs = list(read_document(path, column))
        except InputError as error:
            if not is_in_folder:
                raise
            logger.warning("skipped a file: %s", error)
        else:
            yield os.path.abspath(path) if isinstance(path, Path) else str(path), paragraphs


def describe(report: Report) -> Iterator[str]:
    """Yield the lines that say what was learnt."""
    learnt, sources = report.learnt, []
    if "corrections" in report.words:
        count = report.transcripts
        transcripts = f"{count:,} corrected transcript{'s' * (count != 1)}"
        sources.append(f"{report.words['corrections']:,} words of {transcripts}")
    if "documents" in report.words:
        sources.append(f"{report.words['documents']:,} words of documents")
    yield f"{learnt.base} learnt from {' and '.join(sources)}."
    heard = [f"{word} ({' '.join(own[0])})" for word, own in learnt.pronunciations.items()]
    lists = {
        "Terms": list(learnt.terms.values()),
        "Spellings": list(dict.fromkeys(learnt.spellings.values())),
        "New words": report.new_words,
        "Pronunciations": heard,
    }
    for name, entries in lists.items():
        shown = ", ".join(entries[:_SHOWN]) + ", ..." * (len(entries) > _SHOWN)
        yield f"{name} ({len(entries):,}): {shown}" if entries else f"{name}: none"
    for name, count in report.conventions.items():
        yield f"Style: {CONVENTIONS[name].example}, as in {count:,} of your corrections"
    if count := report.restored_repeats:
        yield f"Style: repeats and false starts are kept, since you put back {count:,} repeats"
    if (count := report.restored_hesitations) >= _MANY_HESITATIONS:
        yield f'You added {count:,} hesitations such as "um". `transcribe --fillers` writes them.'
    weights = " and ".join(
        f"{weight:.2g} for the {kind}" for kind, weight in report.weights.items()
    )
    if report.perplexities:
        before, after = report.perplexities
        weights += f"; held-out perplexity {before:,.0f} before, {after:,.0f} now"
    yield f"Language model: weight {weights}"
    if learnt.profile_seconds:
        yield f"Profile: from {learnt.profile_seconds / 60:.1f} minutes of one speaker"
    else:
        yield "Profile: none" + (
            f", since {report.why_no_profile}." if report.why_no_profile else ""
        )
    if report.without_audio:
        count = report.without_audio
        yield f"The audio of {count:,} of the transcripts was not found, so only their text served."
