"""The line formats of Kaldi and of NIST's scoring tools: `text`, trn, CTM and RTTM."""

import re
from urllib.parse import quote

from lvcsr.output.document import Document
from lvcsr.output.passages import pause, split_where, turns
from lvcsr.words import Turn

UNKNOWN_SPEAKER = "unknown"
_RTTM_PAUSE = 0.5  # seconds; a shorter one counts as speech


def percent_encoded(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))


def id_token(utterance_id: str) -> str:
    """The id as one field of a line: `my talk` is `my%20talk`. `urllib.parse.unquote` undoes it."""
    return re.sub(r"[\s\x00-\x1f]|%(?=[0-9A-Fa-f]{2})", percent_encoded, utterance_id)


def ctm_name(utterance_id: str) -> str:
    """The id as a CTM spells it. sclite wants recordings in the order of these names."""
    return re.sub("^;", percent_encoded, id_token(utterance_id))  # `;;` starts a comment


def format_text(document: Document) -> str:
    """The line `id words`."""
    return f"{id_token(document.name)} {document.text}".rstrip() + "\n"


def format_trn(document: Document) -> str:
    """sclite's line `words (id)`."""
    token = re.sub(r"[()]", lambda match: quote(match[0]), id_token(document.name))
    return f"{document.text} ({token})\n".lstrip()


def format_ctm(document: Document, with_confidences: bool = True) -> str:
    """A line `id channel start duration word confidence` for each word, by channel and time."""
    placed = [
        (word.channel or part.channel or 1, round(word.start, 2), word)
        for part in document.parts or [document]
        for word in part.words
    ]
    name, lines = ctm_name(document.name), []
    for channel, start, word in sorted(placed, key=lambda each: each[:2]):
        line = f"{name} {channel} {start:.2f} {round(word.end, 2) - start:.2f} {word.word}"
        lines.append(f"{line} {word.confidence:.3f}\n" if with_confidences else f"{line}\n")
    return "".join(lines)


def format_rttm(document: Document) -> str:
    """A SPEAKER line for each stretch in which one speaker talks, in time order."""
    lines = []
    for turn in sorted(rttm_turns(document), key=lambda turn: turn.start):
        start, end = round(turn.start, 3), round(turn.end, 3)
        place = f"{id_token(document.name)} {document.channel or 1} {start:.3f} {end - start:.3f}"
        confidence = "<NA>" if turn.confidence is None else f"{turn.confidence:.3f}"
        lines.append(f"SPEAKER {place} <NA> <NA> {id_token(turn.speaker)} {confidence} <NA>\n")
    return "".join(lines)


def rttm_turns(document: Document) -> list[Turn]:
    """Return the turns that were found in the sound, or else those that the words show."""
    return list(document.speaker_turns) or [
        Turn(stretch[0].speaker or UNKNOWN_SPEAKER, stretch[0].start, stretch[-1].end)
        for turn in turns(document.words)
        for stretch in split_where(turn, lambda *pair: pause(*pair) >= _RTTM_PAUSE)
    ]
