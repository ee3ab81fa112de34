"""`lvcsr revise`: a person's corrections, carried into every output of a run."""

import argparse
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_shared, add_shared_as
from lvcsr.jobs.output.subtitle_flags import add_subtitle_arguments, subtitle_style
from lvcsr.model.names import AUTO

if TYPE_CHECKING:
    from lvcsr.aligning.aligner import Aligner

logger = logging.getLogger(__name__)

_EPILOG = """examples:
  lvcsr revise run                  # take the files that were edited in run/
  lvcsr revise run talk.docx --format srt
  lvcsr revise run --rename speaker-1=Ann --voices team.voices

The recognizer's version is kept, and `lvcsr score RUN RUN` compares the two.
Exit status: 0 all done, 1 some files were not used, 2 nothing was done."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    add = parser.add_argument
    add(
        "folder", type=Path, metavar="RUN", help="a folder that `transcribe -o` or `align -o` wrote"
    )
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a whole corrected text, named after its recording: txt, srt, vtt, docx, .turns.tsv, "
        "or what the page saved (default: the files that were edited in RUN)",
    )
    add_shared_as(parser, "--format", default=(), help="further formats to write, or all")
    add = parser.add_argument_group("speakers").add_argument
    add("--rename", action="append", type=_renaming, metavar="OLD=NEW", help="name a speaker")
    add("--only", action="append", metavar="ID", help="rename in this recording (default: in all)")
    add("--voices", metavar="BOOK", help="also enrol the renamed speakers' voices in this book")
    add_subtitle_arguments(parser)
    group = parser.add_argument_group("aligning the new words")
    add_shared_as(group, "--model", default=None, help="(default: the run's)")
    add_shared(group, "--lexicon", "--encoder", "--device")


def _renaming(text: str) -> tuple[str, str]:
    old, _, new = (" ".join(part.split()) for part in text.partition("="))
    if not (old and 0 < len(new) <= 200 and new.isprintable()):
        raise argparse.ArgumentTypeError(f"{text!r} is not OLD=NEW, such as speaker-1=Ann")
    return old, new


def _knows(model: str, language: str | None) -> bool:
    from lvcsr.acoustic.kinds import choose_loader

    try:
        choose_loader(model, language)
    except InputError:
        return False
    return True


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.commands.align import load_aligner
    from lvcsr.jobs.output.destinations import parse_formats
    from lvcsr.jobs.revising.folder import open_run
    from lvcsr.jobs.revising.revise import apply_files, rename_speakers

    names = dict(arguments.rename or ())
    if not names and (arguments.voices or arguments.only):
        raise InputError("--voices and --only go with --rename. Add --rename OLD=NEW.")
    if len(names) < len(set(arguments.rename or ())):
        raise InputError("--rename gives one speaker two names. Keep one.")
    formats, style = parse_formats(arguments.format), subtitle_style(arguments)
    with open_run(arguments.folder, formats, style) as folder:

        def make_aligner(language: str | None, words: set[str]) -> "Aligner":
            own = folder.settings.get("lexicon")
            lexicon = arguments.lexicon or (own if own and os.path.isfile(own) else None)
            model = arguments.model or folder.settings.get("model") or AUTO
            if not arguments.model and not _knows(model, language):  # the language was detected
                model, lexicon = AUTO, arguments.lexicon
            settings = model, lexicon, arguments.device, arguments.encoder
            return load_aligner(*settings, words, language, is_trusted=True)

        used = apply_files(folder, arguments.files, make_aligner)
        if not (used or names or formats or style):
            logger.info("no text in %s was edited", arguments.folder)
        try:
            if names:
                rename_speakers(folder, names, arguments.only or (), arguments.voices)
        finally:  # the text is already stored
            folder.write(is_whole=bool(formats or style))
        folder.files.own.report_kept("Name it as FILE to use it, or delete it to have it anew.")
    return 0 if all(used) else 1 if any(used) or names else 2
