"""`lvcsr names`: teach names by voice, and keep them in a book."""

import argparse
import json
import logging

from lvcsr.jobs.flags import add_action, add_shared

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        'example:\n  lvcsr names add friends.book "Siobhan" first.wav second.wav\n'
        "  lvcsr transcribe call.wav --names friends.book"
    )
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add = add_action(actions, "add", "teach a name", "friends.book Siobhan first.wav second.wav")
    show = add_action(actions, "list", "print the names of a book", "friends.book")
    remove = add_action(actions, "remove", "remove a name and its takes", "friends.book Siobhan")
    for action in add, show, remove:
        action.add_argument("book", metavar="BOOK", help="the file of names, which `add` starts")
    for action in add, remove:
        action.add_argument("name", metavar="NAME", help="as it is to be shown, in any script")
    add.add_argument(
        "takes", nargs="+", metavar="AUDIO", help="two or more takes of the name alone"
    )
    add.add_argument("--language", metavar="CODE", help="picks the model that checks the takes")
    add_shared(add, "--model", "--encoder")
    add_shared(show, "--json")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.names import add_name, list_names, remove_name

    book = arguments.book
    if arguments.action == "add":
        settings = {name: getattr(arguments, name) for name in ("model", "language", "encoder")}
        add_name(book, arguments.name, arguments.takes, **settings)
        logger.info("added %s to %s", arguments.name, book)
    elif arguments.action == "remove":
        remove_name(book, arguments.name)
    elif arguments.json:
        names = [{"name": name, "takes": takes} for name, takes in list_names(book).items()]
        print(json.dumps({"version": 1, "names": names}, ensure_ascii=False))
    else:
        print("".join(f"{name}\n" for name in list_names(book)), end="")
    return 0
