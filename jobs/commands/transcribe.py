"""`lvcsr transcribe`: recordings in, words out."""

import argparse
import sys
from contextlib import nullcontext
from dataclasses import fields
from functools import partial
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.flags import add_cluster_arguments
from lvcsr.options import GENDERS, PRESETS, Options

_EXAMPLES = """examples:
  lvcsr transcribe talk.wav
  lvcsr transcribe talk.mp3 --format srt > talk.srt
  lvcsr transcribe corpus.tsv -o run --workers 8 --format ctm --lattices

The same command with -o continues an interrupted run.
Exit status: 0 all done, 1 some inputs failed, 2 wrong usage or nothing usable."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    _add_inputs_and_outputs(parser)
    _add_models(parser)
    _add_search(parser)
    add_cluster_arguments(parser)


def _add_inputs_and_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("inputs", nargs="+", metavar="INPUT", help="audio files, folders of them, or a corpus")
    add("--channel", type=int, metavar="N", help="use one channel, from 1 (default: their mix)")
    add("--allow-commands", action="store_true", help="run the piped entries of a Kaldi wav.scp")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="DIR", help="write a run folder (default: print)")
    add("--format", default="text", metavar="LIST", help="any of text,trn,ctm,srt,vtt")
    add("--lattices", action="store_true", help="save each word lattice as HTK SLF")
    add("--nbest", type=int, metavar="N", help="list the N best word sequences in results.jsonl")
    add("--min-confidence", type=float, metavar="P", help="mark utterances below P as rejected")


def _add_models(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("models").add_argument
    add(
        "--model",
        default="en",
        metavar="NAME|DIR",
        help="en, fr, a model folder, or a Hugging Face CTC model (default: en)",
    )
    add("--lm", metavar="FILE", help="another language model: ARPA or kenlm binary")
    add("--lexicon", metavar="FILE", help="a pronunciation dictionary")
    add("--grammar", metavar="FILE", help="what may be said: JSGF, or one phrase a line")
    add("--hotwords", metavar="FILE", help="terms to favour, one a line")
    add("--profile", metavar="FILE", help="a speaker's profile from `lvcsr adapt`")
    add("--device", default="cpu", help="where a neural model runs: cpu, or cuda (untested)")


def _add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search (weights and beams default to the model's)")
    add = group.add_argument
    add("--preset", choices=PRESETS, help="speed against accuracy (default: balanced)")
    add("--passes", type=int, choices=(1, 2), help="1 stops after the bigram pass (default: 2)")
    add("--gender", choices=GENDERS, help="which acoustic models to use (default: auto)")
    add("--no-adapt", dest="adapt", action="store_false", help="do not adapt to speakers")
    add("--phones", action="store_true", help="recognize phones instead of words")
    add("--lm-weight", type=float, metavar="X", help="higher trusts the language model more")
    add("--word-penalty", type=float, metavar="X", help="higher gives fewer, longer words")
    add("--beam", type=float, metavar="X", help="wider is slower and makes fewer search errors")
    add("--lattice-beam", type=float, metavar="X", help="wider gives pass 2 more to choose from")
    add("--rejection-threshold", type=float, metavar="X", help="higher lets --grammar reject less")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs.batch import run_into_folder
    from lvcsr.jobs.cluster import joined_cluster
    from lvcsr.jobs.corpus import read_corpus
    from lvcsr.jobs.journal import Journal
    from lvcsr.jobs.outputs import PrintedOutput, check_formats
    from lvcsr.jobs.progress import Progress
    from lvcsr.jobs.run import Run
    from lvcsr.jobs.run_folder import History
    from lvcsr.jobs.run_setup import FILE_SETTINGS, Setup

    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    setup = Setup(
        **{name: getattr(arguments, name) for name in (*FILE_SETTINGS, "device", "channel")},
        options=Options(**{name: value for name, value in given.items() if value is not None}),
    )
    formats = [name.strip().lower() for name in arguments.format.split(",")]
    check_formats(formats)
    utterances = read_corpus(arguments.inputs, allow_commands=arguments.allow_commands)
    folder, workers = arguments.output, arguments.workers
    if folder is None:
        check_printable(setup.options, formats, len(utterances))
    with joined_cluster(arguments.scheduler) if arguments.scheduler else nullcontext() as client:
        if folder is not None:
            summary = run_into_folder(utterances, setup, folder, formats, client, workers)
        else:
            with Progress("transcribing", unit="audio") as progress:
                emit = partial(progress.write, error=False)
                job = Run(utterances, setup, History(Journal()), progress, client, workers)
                summary = job.execute(PrintedOutput(formats[0], setup.channel, emit))
    if folder is not None or len(utterances) > 1:
        print(summary, file=sys.stderr)
    return 2 if summary.failed == summary.utterances else 1 if summary.failed else 0


def check_printable(options: Options, formats: list[str], count: int) -> None:
    for is_asked, what in (
        (options.lattices, "--lattices"),
        (options.nbest, "--nbest"),
        (options.min_confidence, "--min-confidence"),
        (len(set(formats)) > 1, "more than one --format"),
        (formats[0] in ("srt", "vtt") and count > 1, f"--format {formats[0]} for several inputs"),
    ):
        if is_asked:
            raise InputError(f"{what} needs a folder to write to. Add -o DIR.")
