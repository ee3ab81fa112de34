"""Results in other tools' formats: trn, CTM, RTTM, SRT and WebVTT, and their file names."""

import hashlib
import html
import re
from collections.abc import Sequence
from urllib.parse import quote

from lvcsr.jobs.output.cues import make_cues
from lvcsr.jobs.output.passages import one_line, pause, split_where, turns
from lvcsr.transcript import Word

UNKNOWN_SPEAKER = "unknown"
_RTTM_PAUSE = 0.5  # seconds; a shorter one counts as speech
_MAX_NAME_BYTES = 200  # file systems allow 255, and a temporary name adds to it
_WINDOWS_DEVICE = re.compile(r"(?i)(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)")


def _escape(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))


def id_token(utterance_id: str) -> str:
    """The id as one field of a line: `my talk` is `my%20talk`. `urllib.parse.unquote` undoes it."""
    return re.sub(r"[\s\x00-\x1f]|%(?=[0-9A-Fa-f]{2})", _escape, utterance_id)


def file_name(utterance_id: str, suffix: str) -> str:
    """A name that no other id has, that is not hidden, and that cannot leave its folder."""
    name = re.sub(r'^\.|[/\\:*?"<>|%\x00-\x1f]', _escape, utterance_id)
    if _WINDOWS_DEVICE.match(name):
        name = f"%{ord(name[0]):02X}{name[1:]}"
    encoded = name.encode(errors="surrogatepass")
    if not 0 < len(encoded) <= _MAX_NAME_BYTES:
        digest = hashlib.sha256(encoded).hexdigest()[:24]
        name = f"{encoded[: _MAX_NAME_BYTES - 26].decode(errors='ignore')}%-{digest}"
    return name + suffix


def format_text(utterance_id: str, text: str) -> str:
    """The line `id words`."""
    return f"{id_token(utterance_id)} {text}".rstrip() + "\n"


def format_trn(utterance_id: str, text: str) -> str:
    """sclite's line `words (id)`."""
    token = re.sub(r"[()]", lambda match: quote(match[0]), id_token(utterance_id))
    return f"{text} ({token})\n".lstrip()


def format_ctm(utterance_id: str, words: Sequence[Word], channel: int | None = None) -> str:
    """A line `id channel start duration word confidence` for each word."""
    token = re.sub("^;", _escape, id_token(utterance_id))  # `;;` starts a comment
    lines = []
    for word in words:
        start, end = round(word.start, 2), round(word.end, 2)
        times = f"{start:.2f} {end - start:.2f}"
        lines.append(f"{token} {channel or 1} {times} {word.word} {word.confidence:.3f}\n")
    return "".join(lines)


def format_rttm(recording: str, words: Sequence[Word], channel: int | None = None) -> str:
    """A SPEAKER line for each stretch in which one speaker talks, in time order."""
    stretches = [
        stretch
        for turn in turns(words)
        for stretch in split_where(turn, lambda *pair: pause(*pair) >= _RTTM_PAUSE)
    ]
    lines = []
    for stretch in sorted(stretches, key=lambda stretch: stretch[0].start):
        start, end = round(stretch[0].start, 3), round(stretch[-1].end, 3)
        place = f"{id_token(recording)} {channel or 1} {start:.3f} {end - start:.3f}"
        speaker = id_token(stretch[0].speaker or UNKNOWN_SPEAKER)
        lines.append(f"SPEAKER {place} <NA> <NA> {speaker} <NA> <NA>\n")
    return "".join(lines)


def format_srt(words: Sequence[Word], is_written: bool = False) -> str:
    """SubRip subtitles."""
    # SubRip has no escapes: players show `&amp;` as it is, and obey <tags> and {codes}.
    inert = str.maketrans("<>{}", "‹›()")
    return "".join(
        f"{number}\n{_clock(start, ',')} --> {_clock(end, ',')}\n{text.translate(inert)}\n\n"
        for number, (start, end, text, _) in enumerate(make_cues(words, is_written), 1)
    )


def format_vtt(words: Sequence[Word], is_written: bool = False) -> str:
    """WebVTT subtitles, with a voice tag where the speaker is known."""
    blocks = ["WEBVTT\n\n"]
    for start, end, text, speaker in make_cues(words, is_written):
        name = html.escape(one_line(speaker or ""), quote=False)
        # A name that ends in "--" would make an arrow with the tag's end, and so end the cue.
        voice = f"<v {name}>".replace("-->", "-- >") if name else ""
        timing = f"{_clock(start, '.')} --> {_clock(end, '.')}"
        blocks.append(f"{timing}\n{voice}{html.escape(text, quote=False)}\n\n")
    return "".join(blocks)


def _clock(seconds: float, decimal_mark: str) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return (
        f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{decimal_mark}{milliseconds:03}"
    )
