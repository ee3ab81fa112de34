"""NIST's formats: trn, STM and CTM."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.fields import parse_sex
from lvcsr.scoring.markup import (
    DEEPEST_NESTING,
    NULL,
    Network,
    Segment,
    Token,
    parse,
    read_word,
    split_fields,
    tokens_in,
)
from lvcsr.scoring.pairing import id_key

logger = logging.getLogger(__name__)

LARGEST_DISORDER = 1.0  # seconds; sclite takes words as written, which overlapping ones need
_IGNORED = re.compile("(?i)IGNORE_?TIME_?SEGMENT_?IN_?SCORING")
_SPHINX_SCORE = re.compile(r" -\d+$")
_NUMBERED_CHANNELS = {"a": "1", "b": "2", "1": "a", "2": "b"}

Channel = tuple[str, str]  # a recording's name, and which side of it


class StmLine(NamedTuple):
    """A line of STM."""

    id: str
    channel: Channel
    segment: Segment
    ignored: bool


def is_content(line: str) -> bool:
    """Whether a line is neither empty nor a comment."""
    return bool(line := line.lstrip()) and not line.startswith((";;", "**"))


def speaker_of(name: str) -> str:
    """The part of an id before its first hyphen, or else underscore: sclite's `-i spu_id`."""
    speaker, found, _ = name.partition("-" if "-" in name else "_")
    return speaker if found else ""


def split_trn(line: str) -> tuple[str, str] | None:
    """The id and the words of `words (id)`, or None for a line of another form."""
    words, opening, rest = line.rstrip().rpartition("(")
    if not opening or not rest.endswith(")") or not rest[:-1].strip():
        return None
    return _SPHINX_SCORE.sub("", rest[:-1].strip()), words


def read_trn(lines: Iterable[str], name: str) -> Iterator[tuple[str, Segment]]:
    for number, line in enumerate(lines, 1):
        if not is_content(line):
            continue
        where = f"{name}, line {number}"
        if not (parts := split_trn(line)):
            raise InputError(f"{where}: no id at the end. Write each line as `some words (id)`.")
        yield parts[0], Segment(_parse(parts[1], where), speaker_of(parts[0]).lower())


def read_stm(lines: Iterable[str], name: str) -> list[StmLine]:
    stm = []
    taken: dict[str, int] = defaultdict(int)
    for number, line in enumerate(lines, 1):
        if not is_content(line):
            continue
        where, fields = f"{name}, line {number}", line.split(None, 5)
        if len(fields) < 5:
            raise InputError(
                f"{where}: too few fields. Write `file channel speaker start end words`."
            )
        recording, side, speaker = fields[:3]
        start, end = parse_number(fields[3], where), parse_number(fields[4], where)
        text, labels = "".join(fields[5:]), ""
        if text.startswith("<"):
            labels, text = [*text.split(None, 1), ""][:2]
        sexes = [parse_sex(x) for x in labels.strip("<>").split(",") if x.lower().endswith("male")]
        key = f"{recording}-{side}-{start:.2f}-{end:.2f}"
        taken[key] += 1  # two people may speak at once
        if taken[key] > 1:
            key += f"-{taken[key]}"
        segment = Segment(
            _parse(text, where),
            speaker.lower(),
            "".join(sexes[:1]),
            None,
            start,
            end,
            recording=recording,
        )
        stm.append(StmLine(key, (recording, side), segment, bool(_IGNORED.search(text))))
    return stm


def read_ctm(lines: Iterable[str], name: str) -> dict[Channel, Network]:
    """The timed words and alternations of each channel."""
    channels: dict[Channel, Network] = defaultdict(list)
    unclosed: list[list[Network]] = []
    opened = ""
    unusable = 0
    for number, line in enumerate(lines, 1):
        if not is_content(line) or line.startswith(";"):
            continue
        where, fields = f"{name}, line {number}", split_fields(line)
        if len(fields) < 5:
            raise InputError(f"{where}: too few fields. Write `file channel start duration word`.")
        current = unclosed[-1][-1] if unclosed else channels[fields[0], fields[1]]
        marker = fields[4].upper()
        if marker == "<ALT_BEGIN>":
            if len(unclosed) == DEEPEST_NESTING:
                raise InputError(f"{where}: <ALT_BEGIN> nests over {DEEPEST_NESTING} deep.")
            unclosed.append([[]])
            current.append(unclosed[-1])
            opened = where
        elif marker in ("<ALT>", "<ALT_END>"):
            if not unclosed:
                raise InputError(f"{where}: {marker} comes before any <ALT_BEGIN>. Add that line.")
            if marker == "<ALT>":
                unclosed[-1].append([])
            else:
                choices = unclosed.pop()
                choices[:] = [choice or [NULL] for choice in choices]
        else:
            token = read_word(fields[4], sclite=True)
            if token.word or fields[2] != "*":
                token = _timed(token, fields, where)
            if token.confidence is not None and not 0 <= token.confidence <= 1:
                unusable += 1
                token = token._replace(confidence=min(max(token.confidence, 0.0), 1.0))
            current.append(token)
    if unclosed:
        raise InputError(f"{opened}: <ALT_BEGIN> is never closed. Add a line with <ALT_END>.")
    if unusable:
        logger.warning("%s: %d confidences outside 0 to 1 count as 0 or 1.", name, unusable)
    return {channel: in_time_order(words, name, channel) for channel, words in channels.items()}


def cut_by_time(
    stm: Sequence[StmLine], channels: dict[Channel, Network]
) -> tuple[dict[str, Network], list[Channel]]:
    """The words of each segment that is scored, and the channels that have no segments.

    As in sclite, a word goes to the first segment that ends after its middle, or else the last.
    """
    by_channel = defaultdict(list)
    for line in stm:
        by_channel[_key(line.channel)].append(line)
    recognized = {_key(channel): channel for channel in channels}
    for recording, side in list(recognized):
        other = recording, _NUMBERED_CHANNELS.get(side, "")
        if (recording, side) not in by_channel and other in by_channel and other not in recognized:
            recognized[other] = recognized.pop((recording, side))

    words = {}
    for key in by_channel.keys() & recognized.keys():
        items, first = channels[recognized[key]], 0
        middles = list(map(_middle, items))
        ordered = sorted(by_channel[key], key=lambda line: line.segment.start)
        for line in ordered:
            end = float(np.float32(line.segment.end))  # as sclite holds it, which settles ties
            last = len(items) if line is ordered[-1] else first
            while last < len(items) and middles[last] < end:
                last += 1
            if not line.ignored:
                words[line.id] = items[first:last]
            first = last
    return words, [channel for key, channel in recognized.items() if key not in by_channel]


def _key(channel: Channel) -> Channel:
    return id_key(channel[0]), channel[1].lower()


def _middle(item: "Token | list[Network]") -> float:
    """The middle of a word, or the latest middle in an alternation."""
    if isinstance(item, Token):
        return 0.0 if item.start is None or item.end is None else (item.start + item.end) / 2
    return max(map(_middle, tokens_in([item])))


def in_time_order(words: Network, name: str, channel: Channel) -> Network:
    starts = [word.start for word in words if isinstance(word, Token) and word.start is not None]
    if all(after > before - LARGEST_DISORDER for before, after in pairwise(starts)):
        return words
    logger.warning("%s: the words of %s %s were out of order, and are sorted.", name, *channel)
    return sorted(words, key=_middle)


def _timed(token: Token, fields: list[str], where: str) -> Token:
    start, duration = parse_number(fields[2], where), parse_number(fields[3], where)
    given = len(fields) > 5 and fields[5].upper() not in ("NA", "<NA>")
    confidence = parse_number(fields[5], where, "confidence") if given else None
    return Token(token.word, token.optional, start, start + duration, confidence)


def parse_number(field: str, where: str, meaning: str = "time") -> float:
    try:
        value = float(field.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise InputError(
            f"{where}: {field[:40]!r} is not a {meaning}. Give a number, such as 0.75."
        )
    return value


def _parse(text: str, where: str) -> "str | Network":
    try:
        return parse(text, sclite=True)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
