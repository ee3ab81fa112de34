"""`lvcsr learn`: a model that has learnt from corrected transcripts and from documents."""

import argparse
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_shared

_EXAMPLES = """examples:
  lvcsr revise monday corrected.docx
  lvcsr learn monday --text reports/ -o mine
  lvcsr transcribe --model mine tuesday.mp3 -o tuesday
  lvcsr revise tuesday
  lvcsr learn tuesday -o mine

DIR keeps a copy of the texts that it has learnt from, so each run is given only once."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("runs", nargs="*", type=Path, metavar="RUN", help="run folders that `revise` has corrected")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the model to write, or to add to; give it to --model",
    )
    add(
        "--text",
        nargs="+",
        action="extend",
        default=[],
        metavar="TEXT",
        help="your documents, as files or folders: docx, or whatever `lvcsr lm build` reads",
    )
    add("--text-column", metavar="NAME", help="the CSV column or JSON field that holds the text")
    add("--model", metavar="NAME|DIR", help="the model to start from (default: that of the runs)")
    add("--language", metavar="CODE", help="picks the bundled model where no run does")
    add_shared(parser, "--encoder")
    group = parser.add_argument_group(
        "the profile (default: as last time, or one is made if one person speaks)"
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--speaker", metavar="NAME", help="make it from this speaker's words")
    add("--one-speaker", action="store_true", help="take all the speech for one person's")
    add("--no-profile", action="store_true", help="make none, so that the model suits any voice")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.runs or arguments.text):
        raise InputError("there is nothing to learn from. Give a corrected run folder, or --text.")
    from lvcsr.jobs.learning import choose_start, describe, read_corrections, read_documents
    from lvcsr.learning.learner import Learner, check_output
    from lvcsr.model.learnt import ProfileChoice

    runs, output = list(dict.fromkeys(arguments.runs)), arguments.output
    check_output(output)
    base, earlier = choose_start(arguments.model, arguments.language, runs, output)
    profile = ProfileChoice(
        wanted=not arguments.no_profile,
        speaker=arguments.speaker,
        is_one_speaker=arguments.one_speaker,
    )
    report = Learner(base, earlier, arguments.encoder).learn(
        output,
        read_corrections(runs, base.folder.language),
        read_documents(arguments.text, arguments.text_column),
        None if profile == ProfileChoice() else profile,
    )
    print(*describe(report), f"Use it with: lvcsr transcribe --model {output}", sep="\n")
    return 0
