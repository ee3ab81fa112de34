"""The cues of subtitle files and TextGrids: what was said and when, without markup.

The formats are SubRip, WebVTT, SBV, SubStation, TTML and MicroDVD. A line that roll-up captions
repeat is read once. Without punctuation, a pause of over 0.5 s ends a sentence. Unlike other text,
such a file is read whole.
"""

import html
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.lm.reading.textgrid import transcript_tiers

logger = logging.getLogger(__name__)

SUFFIXES = (".srt", ".vtt", ".sbv", ".ass", ".ssa", ".ttml", ".dfxp", ".textgrid")  # lower case
MOST_BRACKETS = 2000  # `{` in one cue of MicroDVD, over which pysubs2 takes quadratic time
PAUSE, LONG_PAUSE = 0.5, 2.0  # seconds between cues that end a sentence with no full stop
LONGEST_SENTENCE = 40  # words, where nothing else ends it


class Cue(NamedTuple):
    start: float  # seconds
    end: float
    text: str  # on one line, unless its lines were asked for
    speaker: str = ""  # where the format has a place for one


_TIME = r"(?:\d{1,4}:)?\d{1,2}:\d{1,2}(?:[.,]\d{1,9})?"
_TIMING = rf"[ \t\[]*+({_TIME})(?:[ \t]*+(?:-{{1,2}}>|[–—]>)[ \t]*+|,(?=\d++:\d\d:\d\d\.))({_TIME})"
_TIMING_LINE = re.compile(rf"{_TIMING}\]?(\s.*)?")
_SETTINGS = re.compile(r"(?:\s++\w++:\S++)*+\s*+")  # align:start, X1:40
_BROKEN_TIMING = re.compile(r"\s*+-?\d++:[\d:.,\s]*+-->")
_FORMATS = {
    "srt": re.compile(rf"\s*+(?:WEBVTT\b|(?:.*+\n\s*+){{0,3}}?(?=[\[\d:]++[.,]){_TIMING})"),
    "textgrid": re.compile(r'\s*+File type = "ooTextFile[^\n]*+\s*+(?:Object class = )?"TextGrid'),
    "ass": re.compile(r"(?i)\s*+\[Script Info\]"),
    "ttml": re.compile(r"\s*+(?:<[?!][^<>]*+>\s*+)*+<(?:\w++:)?tt\s[^<>]*?/ns/ttml"),
    "microdvd": re.compile(r"\s*+\{\d++\}\{\d++\}"),
}
_TAG = re.compile(r"</?[a-zA-Z][^<>\n]*+>|<[\d:.]++>|\{(?:\\|[a-zA-Z]:)[^{}]*+\}")
_RUBY_OR_BREAK = re.compile(r"(?i)(<rt>[^<>]*+)|<br\s*+/?>|(?-i:\\[Nnh])")
_OVERRIDE, _DRAWING = re.compile(r"\{[^{}]*+\}"), re.compile(r"\\p[1-9]")  # of SubStation
_VOICE = re.compile(r"<v(?:\.[^\s<>]*+)?\s([^<>]*+)>")
_NO_CUE = re.compile(r"(?:WEBVTT|NOTE|STYLE|REGION)(?:\s|$)")
_ASIDE = re.compile(r"\[[^\[\]]*+\]|\([^()]*+\)|[♪♫♬]|>>+")
_SPEAKER_LABEL = re.compile(r"(?:^|(?<=[.!?>-] )|(?<=-))[A-Z][A-Z.' _]{1,30}+\d{0,3}+:(?= |$)")


def subtitle_format(head: str) -> str | None:
    """The format that a file's first lines show, if they are those of subtitles."""
    return next((name for name, start in _FORMATS.items() if start.match(head, 0, 8192)), None)


def parse_cues(text: str, name: str, keeps_lines: bool = False) -> list[Cue]:
    """The cues that hold text, by start time, in any format. Messages call the file `name`."""
    kind = subtitle_format(text) or "srt"
    if kind == "textgrid":
        tiers = transcript_tiers(text, name)
        cues = [Cue(*each, _tier_speaker(label)) for label, tier in tiers for each in tier]
    else:
        cues = _timed_blocks(text, name) if kind == "srt" else _by_pysubs2(text, kind, name)
        cues = _unrolled([_without_markup(cue) for cue in cues])
    tidied = _tidy_lines if keeps_lines else lambda text: " ".join(text.split())
    cues = [cue._replace(text=own) for cue in cues if (own := tidied(cue.text))]
    return sorted(cues, key=lambda cue: cue.start)


def _tidy_lines(text: str) -> str:
    return "\n".join(
        re.sub("[ \t]+", " ", line.strip()) for line in text.split("\n") if line.strip()
    )


def spoken_part(text: str) -> str:
    """A cue's text without what captions add for the eye: `[music]`, `(laughs)`, `ANNA:`."""
    return " ".join(_SPEAKER_LABEL.sub(" ", " ".join(_ASIDE.sub(" ", text).split())).split())


def unspoken_spans(text: str) -> list[tuple[int, int]]:
    """Where in a cue's text the parts are that `spoken_part` leaves out."""
    line = text.replace("\n", " ")
    return [found.span() for part in (_ASIDE, _SPEAKER_LABEL) for found in part.finditer(line)]


def cue_paragraphs(cues: Sequence[Cue]) -> Iterator[str]:
    """What is said, with the cues that share a sentence joined."""
    cues = [cue._replace(text=text) for cue in cues if (text := spoken_part(cue.text).strip("- "))]
    stops = [cue.text.rstrip("\"'”’»").endswith((".", "!", "?", "…", "。")) for cue in cues]
    punctuated = sum(stops) * 15 >= len(cues)
    held: list[str] = []
    for cue, stop, following in zip(cues, stops, [*cues[1:], None], strict=False):
        held += cue.text.split()
        if following and following.speaker in (cue.speaker, ""):
            pause, capital = following.start - cue.end, following.text[0].isupper()
            if not punctuated:
                new_line = capital and " " in cue.text and not following.text.isupper()
                stop = stop or new_line or pause > PAUSE or len(held) >= LONGEST_SENTENCE
            else:  # the normalizer knows a full stop from the dot of `Mr.`
                stop = capital and pause > LONG_PAUSE or stop and len(held) >= LONGEST_SENTENCE
            if not stop:
                continue
        yield " ".join(held)
        held = []


def _tier_speaker(label: str) -> str:
    """Aligners name a speaker's tier `anna - words`."""
    return label.rpartition(" - ")[0]


def _timed_blocks(text: str, name: str) -> list[Cue]:
    """SubRip, WebVTT and SBV. pysubs2 would read WebVTT's notes and cue names as speech."""
    lines = text.split("\n")
    webvtt = text.lstrip().startswith("WEBVTT")
    timings = []
    for index, line in enumerate(lines):
        if timing := _TIMING_LINE.fullmatch(line):
            timings.append((index, _seconds(timing[1]), _seconds(timing[2])))
            # Whisper's console output has the text on the same line.
            lines[index] = "" if _SETTINGS.fullmatch(timing[3] or "") else timing[3]
        elif _BROKEN_TIMING.match(line):
            raise InputError(
                f"{name}, line {index + 1}: cannot read the times. "
                "Write them as 00:01:02,500 --> 00:01:04,000."
            )
    if not timings and text.strip() and not webvtt:
        raise InputError(f"{name} has no cue times. Save it as SubRip (.srt) or WebVTT (.vtt).")
    if timings and not webvtt and any(map(str.isalpha, "".join(lines[: timings[0][0]]))):
        logger.warning("%s: the text above the first cue is left out", name)
    cues = []
    for (index, start, end), (following, _, _) in pairwise([*timings, (len(lines), 0, 0)]):
        body = lines[index + 1 : following]
        if following < len(lines) and body:
            named = webvtt and len(body) > 1 and not body[-2].strip()
            if named or body[-1].strip().isdecimal():
                body.pop()  # the next cue's number or name
        blocks = "\n".join(body).split("\n\n")
        if webvtt:
            blocks[1:] = [block for block in blocks[1:] if not _NO_CUE.match(block.lstrip())]
        cues.append(Cue(start, end, "\n".join([lines[index], *blocks])))
    return cues


def _seconds(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return round(sum(float(part) * 60**place for place, part in enumerate(parts)), 6)


def _by_pysubs2(text: str, kind: str, name: str) -> list[Cue]:
    import pysubs2

    if kind == "microdvd" and any(line.count("{") > MOST_BRACKETS for line in text.split("\n")):
        raise InputError(f"{name} has a cue with over {MOST_BRACKETS:,} tags. Save it as SubRip.")
    try:
        with warnings.catch_warnings(action="ignore"):  # of fonts and margins
            kind = "ssa" if kind == "ass" and "[V4 Styles]" in text else kind
            events = pysubs2.SSAFile.from_string(text.lstrip(), kind).events
            return [
                Cue(event.start / 1000, event.end / 1000, _OVERRIDE.sub("", event.text), event.name)
                for event in events
                if not (event.is_comment or _DRAWING.search(event.text))
            ]
    except Exception as error:  # pysubs2 raises whatever its parsing happens to meet
        raise InputError(
            f"{name} cannot be read as {kind.upper()} subtitles ({str(error)[:200]}). "
            "Save it as SubRip (.srt) or WebVTT (.vtt)."
        ) from None


def _without_markup(cue: Cue) -> Cue:
    voice = _VOICE.search(cue.text)
    text = _TAG.sub("", _RUBY_OR_BREAK.sub(lambda found: "" if found[1] else "\n", cue.text))
    text = html.unescape(re.sub(r"&#\d{8,}", "", text))  # int() refuses very long numbers
    speaker = voice[1].strip() if voice else cue.speaker
    return cue._replace(text=re.sub("[\u200e\u200f]", "", text), speaker=speaker)


def _unrolled(cues: list[Cue]) -> list[Cue]:
    """Roll-up captions, such as YouTube's, show each line again above the next. Keep it once."""
    lines = [[*filter(None, map(str.strip, cue.text.split("\n")))] for cue in cues]
    repeated = [0] + [
        next((n for n in (3, 2, 1) if len(now) >= n and before[-n:] == now[:n]), 0)
        for before, now in pairwise(lines)
    ]
    rolled = [count > 0 for count, now in zip(repeated, lines, strict=False) if len(now) > 1]
    if sum(rolled) * 2 <= len(rolled):
        return cues
    return [
        cue._replace(text=" ".join(now[count:]))
        for cue, now, count in zip(cues, lines, repeated, strict=True)
    ]
