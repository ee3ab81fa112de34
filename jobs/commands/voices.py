"""`lvcsr voices`: a book of known voices, and checking recordings against it."""

import argparse

from lvcsr.jobs.flags import add_action, add_shared
from lvcsr.jobs.values import between

_EPILOG = """examples:
  lvcsr voices add team.voices Ann ann-1.wav ann-2.wav
  lvcsr voices check team.voices caller.wav
  lvcsr transcribe meeting.wav --model en-base --voices team.voices

This is no defence against recorded or synthetic voices.
Exit status: 0 all done, whether accepted or not; 1 some inputs failed; 2 nothing usable."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        own = add_action(actions, name, summary, f"team.voices {example}".strip())
        own.add_argument("book", metavar="BOOK", help="the file that holds the voices")
        return own

    add = action("add", "enrol a person, or add speech to their voice", "Ann ann-1.wav ann-2.wav")
    add.add_argument("name", metavar="NAME", help="who speaks")
    _add_listening(add, "AUDIO", "recordings of that person alone, or folders or lists of them")
    action("list", "print the voices and how much speech each has", "")
    action("remove", "forget a person", "Ann").add_argument("name", metavar="NAME", help="whom")

    check = action("check", "score recordings against the voices", "caller.wav --name Ann")
    _add_listening(check, "INPUT", "recordings of one person each, folders, lists or corpora")
    flag = check.add_argument
    flag("--name", metavar="NAME", help="check against this voice only")
    flag("--phrase", metavar="TEXT", help="accept only if these words are said")
    flag("--update", action="store_true", help="let accepted speech refine the voice")
    flag(
        "--threshold",
        type=between(float, -100, 100),
        metavar="X",
        help="the least score that is accepted, a natural logarithm of odds (default: 2.3)",
    )


def _add_listening(parser: argparse.ArgumentParser, inputs: str, meaning: str) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar=inputs, help=meaning)
    add("--channel", type=between(int, 1, 64), metavar="N", help="use one channel, from 1")
    add("--model", default="en-base", metavar="NAME|DIR", help="for --phrase (default: en-base)")
    add_shared(parser, "--encoder", "--device", "--allow-commands")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.jobs import voices

    actions = {
        "add": voices.add,
        "list": voices.list_voices,
        "remove": voices.remove,
        "check": voices.check,
    }
    return actions[arguments.action](arguments)
