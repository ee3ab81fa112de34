"""`lvcsr transcribe`: recordings in, words out."""

import argparse
import os
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from lvcsr.jobs.flags import (
    DEFAULT_FORMAT,
    add_cluster_arguments,
    add_shared,
    add_shared_as,
    permissions,
)
from lvcsr.jobs.output.subtitle_flags import add_subtitle_arguments, subtitle_style
from lvcsr.jobs.values import speakers
from lvcsr.jobs.whisper_flags import advice_on
from lvcsr.model.names import AUTO, DEFAULT_MODEL
from lvcsr.options import GENDERS, PRESETS

_EXAMPLES = """examples:
  lvcsr transcribe talk.mp3
  lvcsr transcribe talk.mp3 --format srt > talk.srt
  lvcsr transcribe interview.wav --speakers auto --format html > interview.html
  lvcsr transcribe lecture.m4a --model turbo --prompt "A lecture on Kubernetes."
  lvcsr transcribe discours.wav --language fr
  lvcsr transcribe recordings/ -o run --hotwords terms.txt --format all

A terminal shows the written text. A pipe or file gets lines of `id words` unless --format is given.
The same command with -o continues an interrupted run.
Exit status: 0 all done, 1 some inputs failed, 2 wrong usage or nothing usable."""
_MODEL_HELP = (
    "auto (default) is en-base, fr-base or any-base by the language, and en or fr when offline or "
    "with flags of their search; also en-small, any Whisper, a folder from `lvcsr learn` or "
    "`train`, or a CTC model"
)
_LANGUAGE_HELP = (
    "a code or name, such as de; several, as in de,en; or auto, which finds it in each recording "
    "(the default with --model auto)"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.set_defaults(advice_on_unknown=advice_on)
    _add_inputs_and_outputs(parser)
    add_subtitle_arguments(parser)
    _add_models(parser)
    _add_writing(parser)
    _add_search(parser)
    add_cluster_arguments(parser)


def _add_inputs_and_outputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    add = group.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="audio files, folders or lists of them, corpora, shards, addresses, or -",
    )
    add("--channel", type=int, metavar="N", help="use one channel, from 1 (default: their mix)")
    add_shared(group, "--allow-commands", "--allow-addresses")

    group = parser.add_argument_group("output")
    add = group.add_argument
    add(
        "-o",
        "--output",
        "--output_dir",
        type=Path,
        metavar="DIR",
        help="write a run folder (default: print)",
    )
    add_shared_as(group, "--format", "--output_format", "-f")
    add_shared(group, "--lattices", "--nbest")
    add("--fillers", action="store_true", help='keep "um" and "uh" among the words')
    add("--min-confidence", type=float, metavar="P", help="mark utterances below P as rejected")

    add = parser.add_argument_group("who spoke").add_argument
    add(
        "--speakers",
        type=speakers,
        metavar="auto|N|N-M|channels",
        help="give each word a speaker: by voice (auto, a number or a range), or by channel",
    )
    add("--resemblyzer", action="store_true", help="tell voices apart with that network too")
    add("--voices", metavar="BOOK", help="name the speakers who are in a book of `lvcsr voices`")


def _add_models(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("models")
    add = group.add_argument
    add("--language", metavar="CODE", help=_LANGUAGE_HELP)
    add_shared_as(group, "--model", help=_MODEL_HELP)
    add_shared(group, "--lm", "--lexicon")
    add("--grammar", metavar="FILE", help="what may be said: JSGF, or one phrase a line")
    add("--hotwords", metavar="FILE", help="terms to favour, one a line")
    add("--names", metavar="BOOK", help="listen only for the words taught by `lvcsr names add`")
    add("--profile", metavar="FILE", help="a speaker's profile from `lvcsr adapt`")
    add_shared(group, "--encoder", "--device")


def _add_writing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the written text (pass 3)").add_argument
    add(
        "--decoder",
        metavar="NAME|DIR",
        help="what writes it: a Whisper such as small, turbo, OWNER/NAME or a folder, or "
        "onnx-asr:NAME (default: the model's own)",
    )
    add(
        "--escalate",
        metavar="NAME|DIR",
        help="a larger decoder, which writes only the doubtful stretches again",
    )
    add(
        "--escalate-threshold",
        type=float,
        metavar="X",
        help="the expected errors a second above which a stretch is doubtful; lower escalates more",
    )
    add(
        "--prompt",
        "--initial_prompt",
        metavar="TEXT",
        help="a few sentences that tell the decoder the subject and its spellings",
    )


def _add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search (weights and beams default to the model's)")
    add = group.add_argument
    add("--preset", choices=PRESETS, help="speed against accuracy (default: balanced)")
    add("--passes", type=int, choices=(1, 2, 3), help="stop after this pass (default: the last)")
    add("--gender", choices=GENDERS, help="which acoustic models to use (default: auto)")
    add("--no-adapt", dest="adapt", action="store_false", help="do not adapt to speakers")
    add("--phones", action="store_true", help="recognize phones instead of words")
    add_shared(group, "--lm-weight", "--word-penalty")
    add("--beam", type=float, metavar="X", help="wider is slower and makes fewer search errors")
    add("--lattice-beam", type=float, metavar="X", help="wider gives pass 2 more to choose from")
    add("--rejection-threshold", type=float, metavar="X", help="higher lets --grammar reject less")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.batch import run_into_folder
    from lvcsr.jobs.cluster.connection import joined_cluster
    from lvcsr.jobs.corpus import Corpus
    from lvcsr.jobs.output.destinations import PrintedOutput, check_printable, parse_formats
    from lvcsr.jobs.output.rendering import Sources
    from lvcsr.jobs.output.summary import exit_status, model_advice
    from lvcsr.jobs.progress import Progress
    from lvcsr.jobs.run.folder import History, bundled_model_of
    from lvcsr.jobs.run.journal import Journal
    from lvcsr.jobs.run.setup import Setup
    from lvcsr.jobs.transcription import Run
    from lvcsr.plan import make_plan
    from lvcsr.request import FLAGS, Request

    if arguments.model is DEFAULT_MODEL:  # the flag was left out
        arguments.model = AUTO
    request = Request.from_flags({name: getattr(arguments, name) for name in FLAGS})
    formats, style = parse_formats(arguments.format), subtitle_style(arguments)
    corpus = Corpus(arguments.inputs, **permissions(arguments))
    folder, workers = arguments.output, arguments.workers
    if folder is None:
        count = len({each.recording or each.id for each in corpus.first})
        check_printable(request.options, formats, count + 2 * corpus.is_streamed)
    # Last of the checks, since it may download the encoder.
    plan = make_plan(request, bundled_model_of(folder) if folder else None)
    setup = Setup(plan)
    # A txt/ that is there already is the user's, or else the run keeps it up to date anyway.
    if folder and plan.options.passes == 3 and not os.path.lexists(folder / "txt"):
        formats.append("txt")
    with joined_cluster(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        if folder is not None:
            summary = run_into_folder(
                corpus, setup, folder, formats, client, workers, subtitle_style=style
            )
        else:
            with Progress("transcribing", unit="audio") as progress:
                emit = partial(progress.write, error=False)
                job = Run(corpus, setup, History(Journal()), progress, client, workers)
                ids = [utterance.id for utterance in corpus.first]
                sources = Sources.of(corpus.first, setup.language(), style)
                # A script that reads our output gets `id words`, whatever the model.
                is_read = arguments.format is DEFAULT_FORMAT and sys.stdout.isatty()
                if is_read and plan.model_is_automatic and plan.options.passes == 3:
                    formats = ["txt"]
                output = PrintedOutput(
                    formats[0], setup.channel, emit, ids, sources, is_read, corpus.is_streamed
                )
                summary = job.execute(output)
    if folder is not None or summary.utterances > 1:
        print(summary, file=sys.stderr)
    if plan.is_dictation and (advice := model_advice(summary, str(plan.model))):
        print(advice, file=sys.stderr)
    return exit_status(summary)
