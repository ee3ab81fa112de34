"""`lvcsr align`: the times of known words and of their phones."""

import argparse
import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.jobs.flags import add_cluster_arguments, add_shared, add_shared_as, permissions
from lvcsr.jobs.output.subtitle_flags import add_subtitle_arguments, subtitle_style
from lvcsr.jobs.values import between

if TYPE_CHECKING:
    from lvcsr.aligning.aligner import Aligner

logger = logging.getLogger(__name__)

_EPILOG = """examples:
  lvcsr align chapter.mp3 chapter.txt
  lvcsr align interview.mp3 interview.docx --model en-base --format srt > interview.srt
  lvcsr align corpus.tsv -o aligned"""


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    """What `align` and `adapt` both read."""
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a recording and its text, subtitles or table of turns; recordings with such a file "
        "beside each; or corpora with text",
    )
    parser.add_argument(
        "--channel",
        type=between(int, 1, 64),
        metavar="N",
        help="use one channel, from 1, where the corpus names none (default: their mix)",
    )
    add_shared(parser, "--model", "--encoder", "--lexicon", "--allow-commands", "--allow-addresses")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    add_text_arguments(parser)
    add_shared_as(parser, "--language", default=None, help="picks the bundled model (default: en)")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="write words.ctm, phones.ctm, unaligned.txt, textgrids/, and results.jsonl with how "
        "well each word fits (default: print the words' CTM)",
    )
    add_shared_as(
        parser, "--format", default=(), help="the text as written, in any format of `transcribe`"
    )
    add_subtitle_arguments(parser)
    add_shared(parser, "--device")
    add_cluster_arguments(parser)


def load_aligner(
    model: str,
    lexicon: str | None,
    device: str,
    encoder: str | None,
    words: set[str],
    language: str | None = None,
    with_fits: bool = False,
    is_trusted: bool = False,
) -> "Aligner":
    """An aligner for texts that are made of these words.

    `with_fits` scores each word's fit. `is_trusted` is for a text written while listening.
    """
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.aligning.aligner import Aligner
    from lvcsr.aligning.networks import TRUSTING, Costs

    loader = choose_loader(model, language).with_encoder(encoder)
    tuning = loader.folder.presets["balanced"]
    acoustics = loader.acoustics(tuning, device)
    dictionary = acoustics.read_dictionary(lexicon) if lexicon else {}
    return Aligner(
        acoustics, tuning, words, dictionary, TRUSTING if is_trusted else Costs(), with_fits
    )


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.aligning.corpus import align_written_task, in_tasks
    from lvcsr.jobs.cluster.connection import cluster_map
    from lvcsr.jobs.cluster.sizing import default_workers
    from lvcsr.jobs.corpus.sidecars import Sidecars
    from lvcsr.jobs.output.destinations import check_printable, parse_formats
    from lvcsr.jobs.output.rendering import Sources
    from lvcsr.jobs.progress import Progress
    from lvcsr.jobs.texts import aligned_folder
    from lvcsr.jobs.texts.known import read_known_texts, why_no_words
    from lvcsr.options import Options
    from lvcsr.output.nist import ctm_name

    folder, formats = arguments.output, parse_formats(arguments.format)
    loader = choose_loader(arguments.model, arguments.language)
    model, language = str(loader.model), loader.folder.language
    corpus = read_known_texts(
        arguments.inputs, language, arguments.channel, **permissions(arguments)
    )
    corpus.sort(key=lambda known: ctm_name(known.utterance.id))
    utterances, sidecars = [known.utterance for known in corpus], Sidecars()
    ids = [utterance.id for utterance in utterances]
    sources = Sources.of(utterances, language, subtitle_style(arguments))
    if formats and not folder:
        check_printable(Options(), formats, len({each.recording or each.id for each in utterances}))
    output = (
        aligned_folder.AlignedFolder(folder, formats, ids, sources)
        if folder
        else aligned_folder.PrintedAlignments(next(iter(formats), None), ids, sources)
    )
    tasks = in_tasks([(known.utterance, known.readings) for known in corpus])
    workers = min(arguments.workers or default_workers(), len(tasks))
    settings = model, arguments.lexicon, arguments.device, arguments.encoder
    is_written = bool(folder or formats)
    make_aligner = partial(
        load_aligner, *settings, language=arguments.language, with_fits=is_written
    )
    found = given = mismatches = 0
    with (
        cluster_map(None if arguments.scheduler else workers, arguments.scheduler) as map,
        Progress("aligning", total=len(corpus), unit="recordings") as progress,
    ):
        done = map(partial(align_written_task, make_aligner), tasks)
        for known, outcome in zip(corpus, (each for own in done for each in own), strict=True):
            aligned = outcome if any(known.readings) else why_no_words(known.utterance, sidecars)
            result = aligned_folder.aligned_result(known, aligned, language)
            warnings = result.record.get("warnings", ()) if is_written else ()
            for message in [result.error] if result.error else warnings:
                progress.write(f"{known.utterance.id}: {message}")
            progress.advance(failures=bool(result.error))
            output.add(known, aligned, result)
            given += len(known.usual_words if isinstance(aligned, str) else aligned.text)
            if not isinstance(aligned, str):
                found += len(aligned.words)
                mismatches += sum(1 for _ in aligned.mismatches())
    output.finish({"model": model, "lexicon": arguments.lexicon, "language": language})
    where = f": see {folder / aligned_folder.UNALIGNED}" if folder and mismatches else ""
    logger.info("aligned %d of %d words%s", found, given, where)
    return 2 if not found else 1 if progress.failures else 0
