"""`lvcsr align`: the times of known words and of their phones."""

import argparse
import logging
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_cluster_arguments, add_shared
from lvcsr.jobs.values import between

if TYPE_CHECKING:
    from lvcsr.aligning.aligner import Aligner

logger = logging.getLogger(__name__)

WORDS, PHONES, UNALIGNED, GRIDS = "words.ctm", "phones.ctm", "unaligned.txt", "textgrids"


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    """What `align` and `adapt` both read."""
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a recording and its text or subtitles; recordings with such a file beside each; "
        "or corpora with text",
    )
    parser.add_argument(
        "--channel",
        type=between(int, 1, 64),
        metavar="N",
        help="use one channel, from 1, where the corpus names none (default: their mix)",
    )
    add_shared(parser, "--model", "--encoder", "--lexicon", "--allow-commands")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "example:\n  lvcsr align chapter.mp3 chapter.txt\n  lvcsr align corpus.tsv -o aligned"
    )
    add_text_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help=f"write {WORDS}, {PHONES}, {UNALIGNED} and {GRIDS}/ (default: print the words' CTM)",
    )
    add_shared(parser, "--device")
    add_cluster_arguments(parser)


def load_aligner(
    model: str, lexicon: str | None, device: str, encoder: str | None, words: set[str]
) -> "Aligner":
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.aligning.aligner import Aligner

    loader = choose_loader(model).with_encoder(encoder)
    tuning = loader.folder.presets["balanced"]
    acoustics = loader.acoustics(tuning, device)
    return Aligner(acoustics, tuning, words, acoustics.read_dictionary(lexicon) if lexicon else {})


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.aligning.corpus import align_task, in_tasks
    from lvcsr.jobs.cluster.connection import cluster_map
    from lvcsr.jobs.cluster.sizing import default_workers
    from lvcsr.jobs.corpus.sidecars import Sidecars
    from lvcsr.jobs.output.alignments import (
        format_intervals,
        format_textgrid,
        read_spoken,
        why_no_words,
    )
    from lvcsr.jobs.output.names import FileNames
    from lvcsr.jobs.progress import Progress
    from lvcsr.output.nist import ctm_name, id_token
    from lvcsr.textfiles import write_text

    folder = arguments.output
    loader = choose_loader(arguments.model)
    arguments.model, language = loader.model, loader.folder.language
    corpus = read_spoken(arguments.inputs, language, arguments.allow_commands, arguments.channel)
    corpus.sort(key=lambda spoken: ctm_name(spoken[0].id))
    names, sidecars = FileNames(utterance.id for utterance, _ in corpus), Sidecars()
    if folder and folder.is_file():
        raise InputError(f"{folder} is a file. Give -o a folder.")
    tasks = in_tasks(corpus)
    workers = (
        None if arguments.scheduler else min(arguments.workers or default_workers(), len(tasks))
    )
    make_aligner = partial(
        load_aligner, arguments.model, arguments.lexicon, arguments.device, arguments.encoder
    )
    files: dict[str, list[str]] = {WORDS: [], PHONES: [], UNALIGNED: []}
    found = 0
    with (
        cluster_map(workers, arguments.scheduler) as map,
        Progress("aligning", total=len(corpus), unit="recordings") as progress,
    ):
        outcomes = (each for done in map(partial(align_task, make_aligner), tasks) for each in done)
        for (utterance, text), outcome in zip(corpus, outcomes, strict=True):
            aligned = outcome if text else why_no_words(utterance, sidecars)
            if isinstance(aligned, str) or not aligned.passages:
                reason = aligned if isinstance(aligned, str) else "none of its text was found."
                progress.write(f"{utterance.id}: {reason}")
                progress.failures += 1
            progress.advance()
            if isinstance(aligned, str):
                continue
            found += len(aligned.words)
            words = format_intervals(utterance, aligned.words)
            unaligned = "".join(f"{id_token(utterance.id)}\t{m}\n" for m in aligned.mismatches())
            if folder:
                files[WORDS].append(words)
                files[PHONES].append(format_intervals(utterance, aligned.phones))
                files[UNALIGNED].append(unaligned)
                grid = folder / GRIDS / names.of(utterance.id, ".TextGrid")
                write_text(grid, format_textgrid(aligned))
            else:
                sys.stdout.write(words)
                sys.stderr.write(unaligned)
    for name, parts in files.items() if folder else ():
        write_text(folder / name, "".join(parts))
    where = f": see {folder / UNALIGNED}" if any(files[UNALIGNED]) else ""
    logger.info("aligned %d of %d words%s", found, sum(len(w) for _, w in corpus), where)
    return 2 if not found else 1 if progress.failures else 0
