"""Results in other tools' formats: trn, CTM, SRT and WebVTT, and the file names for them."""

import hashlib
import html
import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from lvcsr.transcript import Word

# The usual limits for subtitles that can be read at a glance.
MAX_LINE_CHARACTERS = 42
MAX_CUE_SECONDS = 7.0
MIN_CUE_SECONDS = 1.0  # reached by staying on after the last word, where the next cue allows
_CUE_ENDING_PAUSE = 1.0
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


def format_srt(words: Sequence[Word]) -> str:
    """SubRip subtitles."""
    # SubRip has no escapes: players show `&amp;` as it is, and obey <tags> and {codes}.
    inert = str.maketrans("<>{}", "‹›()")
    return "".join(
        f"{number}\n{_clock(start, ',')} --> {_clock(end, ',')}\n{text.translate(inert)}\n\n"
        for number, (start, end, text) in enumerate(_cues(words), 1)
    )


def format_vtt(words: Sequence[Word]) -> str:
    """WebVTT subtitles."""
    return "WEBVTT\n\n" + "".join(
        f"{_clock(start, '.')} --> {_clock(end, '.')}\n{html.escape(text, quote=False)}\n\n"
        for start, end, text in _cues(words)
    )


def _clock(seconds: float, decimal_mark: str) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return (
        f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{decimal_mark}{milliseconds:03}"
    )


def _cues(words: Sequence[Word]) -> Iterator[tuple[float, float, str]]:
    groups = list(_group(words))
    for group, following in zip(groups, [*groups[1:], None], strict=False):
        end = max(group[-1].end, group[0].start + MIN_CUE_SECONDS)
        yield group[0].start, min(end, following[0].start) if following else end, _wrap(group)


def _group(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    first = 0
    while first < len(words):
        stop = first + 1
        while not _ends_phrase(words, stop) and _fits(words[first : stop + 1]):
            stop += 1
        if not _ends_phrase(words, stop):
            # The cue is full. End it at the longest pause of its second half, and where pauses
            # are equal, leave no word or two stranded before the end of the phrase.
            stop = max(
                range((first + stop + 1) // 2, stop + 1),
                key=lambda cut: (
                    round(words[cut].start - words[cut - 1].end, 1),
                    not any(_ends_phrase(words, cut + ahead) for ahead in (1, 2)),
                    cut,
                ),
            )
        yield words[first:stop]
        first = stop


def _ends_phrase(words: Sequence[Word], stop: int) -> bool:
    return stop >= len(words) or words[stop].start - words[stop - 1].end >= _CUE_ENDING_PAUSE


def _fits(words: Sequence[Word]) -> bool:
    widest = max(map(len, _wrap(words).split("\n")))
    return widest <= MAX_LINE_CHARACTERS and words[-1].end - words[0].start <= MAX_CUE_SECONDS


def _wrap(words: Sequence[Word]) -> str:
    """One line, or two that are as even as they can be."""
    text = " ".join(word.word for word in words)
    spaces = [place for place, character in enumerate(text) if character == " "]
    if len(text) <= MAX_LINE_CHARACTERS or not spaces:
        return text
    middle = min(spaces, key=lambda place: max(place, len(text) - 1 - place))
    return f"{text[:middle]}\n{text[middle + 1 :]}"
