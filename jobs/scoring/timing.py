"""Shares out timed words among the segments of an STM file."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from lvcsr.jobs.scoring.sclite import Channel, StmLine, cut_by_time, in_time_order
from lvcsr.jobs.scoring.transcripts import Transcripts
from lvcsr.scoring.markup import Network, Segment, Token, plain_text, tokens_in
from lvcsr.scoring.pairing import id_key, no_common_id, pair_ids


def as_stm(references: Transcripts, hypotheses: Transcripts) -> Transcripts:
    """A manifest of parts as STM, if the hypotheses are the timed words of whole recordings."""
    parts = references.segments
    if references.format != "table" or hypotheses.format not in ("json", "ctm"):
        return references
    if pair_ids(parts, hypotheses.segments) or not all(x.audio and x.end for x in parts.values()):
        return references
    stm = [
        StmLine(name, (x.audio.stem, x.channel or "1"), x._replace(recording=x.audio.stem), False)
        for name, x in parts.items()
        if x.audio
    ]
    return Transcripts("stm", {x.id: x.segment for x in stm}, references.duplicates, stm)


def by_time(stm: Sequence[StmLine], hypotheses: Transcripts) -> Transcripts:
    """A CTM's words, or the timed words of results, under the ids of the STM's segments."""
    channels = _channels(stm, hypotheses) if hypotheses.format == "json" else hypotheses.channels
    if not channels:
        return hypotheses
    words, unused = cut_by_time(stm, channels)
    if not words:
        raise no_common_id([" ".join(x.channel) for x in stm], list(map(" ".join, unused)))
    recordings = {id_key(name): segment for name, segment in hypotheses.segments.items()}
    result = Transcripts(hypotheses.format, duplicates=hypotheses.duplicates)
    for line in stm:
        if line.id in words:
            whole = recordings.get(id_key(line.channel[0]), Segment(""))
            result.add([(line.id, whole._replace(text=words[line.id], written=""))])
    return result.add((" ".join(channel), Segment(channels[channel])) for channel in unused)


def _channels(stm: Sequence[StmLine], results: Transcripts) -> dict[Channel, Network]:
    """The words of results, on the channel that was decoded, or else the reference's first."""
    sides: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for line in stm:
        words = plain_text(line.segment.text).lower().split()
        sides[id_key(line.channel[0])][line.channel[1]].update(words)
    channels: dict[Channel, Network] = defaultdict(list)
    for name, segment in sorted(results.segments.items(), key=lambda entry: entry[1].start):
        if isinstance(segment.text, str) and segment.text:
            continue
        tokens = [] if isinstance(segment.text, str) else segment.text
        if segment.recording and id_key(name) not in sides:
            name, tokens = segment.recording, [_later(x, segment.start) for x in tokens_in(tokens)]
        known = sides.get(id_key(name), {})
        if len(known) > 1 and segment.channel:
            channels[name, segment.channel] += tokens
        elif len(known) > 1 and any(token.speaker for token in tokens_in(tokens)):
            for side, words_of_side in _by_speaker(tokens, known).items():
                channels[name, side] += words_of_side
        else:
            channels[name, min(known, default="1")] += tokens
    return {channel: in_time_order(x, "the results", channel) for channel, x in channels.items()}


def _later(token: Token, seconds: float) -> Token:
    start, end = (None if time is None else time + seconds for time in (token.start, token.end))
    return token._replace(start=start, end=end)


def _by_speaker(tokens: Network, sides: dict[str, Counter[str]]) -> dict[str, Network]:
    """Each speaker's words on the channel that has most of them.

    The words lose their speakers: one under the wrong speaker is then already a word error.
    """
    spoken: dict[str, Counter[str]] = defaultdict(Counter)
    for token in tokens_in(tokens):
        spoken[token.speaker][token.word.lower()] += 1
    side_of = {
        speaker: max((((words & known).total(), side) for side, known in sides.items()))[1]
        for speaker, words in spoken.items()
    }
    channels: dict[str, Network] = defaultdict(list)
    for token in tokens_in(tokens):
        channels[side_of[token.speaker]].append(token._replace(speaker=""))
    return channels
