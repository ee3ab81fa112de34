"""SubRip and WebVTT."""

import html

from lvcsr.output.cues import Cue
from lvcsr.output.document import Document
from lvcsr.output.passages import one_line

# SubRip has no escapes: players show `&amp;` as it is, and obey <tags> and {codes}.
INERT_IN_SRT = str.maketrans("<>{}", "‹›()")


def format_srt(document: Document) -> str:
    """SubRip subtitles."""
    return "".join(
        f"{number}\n{_timing(cue, ',')}\n{cue.text.translate(INERT_IN_SRT)}\n\n"
        for number, cue in enumerate(document.cues(), 1)
    )


def format_vtt(document: Document) -> str:
    """WebVTT subtitles, with a voice tag where the speaker is known."""
    blocks = ["WEBVTT\n\n"]
    for cue in document.cues():
        name = html.escape(one_line(cue.speaker or ""), quote=False)
        # A name that ends in "--" would make an arrow with the tag's end, and so end the cue.
        voice = f"<v {name}>".replace("-->", "-- >") if name else ""
        blocks.append(f"{_timing(cue, '.')}\n{voice}{html.escape(cue.text, quote=False)}\n\n")
    return "".join(blocks)


def _timing(cue: Cue, decimal_mark: str) -> str:
    return f"{_clock(cue.start, decimal_mark)} --> {_clock(cue.end, decimal_mark)}"


def _clock(seconds: float, decimal_mark: str) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return (
        f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{decimal_mark}{milliseconds:03}"
    )
