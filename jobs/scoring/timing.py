"""Shares out timed words among the segments of an STM file."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from lvcsr.jobs.scoring.sclite import Channel, StmLine, cut_by_time
from lvcsr.jobs.scoring.transcripts import Transcripts
from lvcsr.scoring.markup import Network, Segment, plain_text, tokens_in
from lvcsr.scoring.pairing import id_key, no_common_id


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
    channels: dict[Channel, Network] = {}
    for name, segment in results.segments.items():
        if isinstance(segment.text, str) and segment.text:
            continue
        known, tokens = sides.get(id_key(name), {}), segment.text or []
        assert not isinstance(tokens, str)
        if len(known) > 1 and segment.channel:
            channels[name, segment.channel] = tokens
        elif len(known) > 1 and any(token.speaker for token in tokens_in(tokens)):
            channels |= {(name, side): x for side, x in _by_speaker(tokens, known).items()}
        else:
            channels[name, min(known, default="1")] = tokens
    return channels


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
