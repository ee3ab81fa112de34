"""The flags that shape subtitles, which every command that writes them has."""

import argparse
from typing import TYPE_CHECKING

from lvcsr.jobs.values import between

if TYPE_CHECKING:
    from lvcsr.output.cues import SubtitleStyle

_FIELDS = ("max_line_width", "max_line_count", "max_cue_seconds", "subtitle_speakers")


def add_subtitle_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("subtitles").add_argument
    add(
        "--max-line-width",
        "--max_line_width",
        type=between(int, 1, 500),
        metavar="N",
        help="characters in a line, where a wide one counts twice (default: 42)",
    )
    add(
        "--max-line-count",
        "--max_line_count",
        type=between(int, 1, 10),
        metavar="N",
        help="lines in a cue (default: 2)",
    )
    add(
        "--max-cue-seconds",
        type=between(float, 1, 60),
        metavar="S",
        help="how long a cue may last (default: 7)",
    )
    add(
        "--subtitle-speakers",
        action=argparse.BooleanOptionalAction,
        help='start each turn with "Name: "',
    )


def subtitle_style(arguments: argparse.Namespace) -> "SubtitleStyle | None":
    """The style that the flags give, or None if none of them was given."""
    from lvcsr.output.cues import SubtitleStyle

    given = {name: value for name in _FIELDS if (value := vars(arguments)[name]) is not None}
    return SubtitleStyle(**given) if given else None
