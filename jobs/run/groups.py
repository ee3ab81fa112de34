"""The units of work: pieces of audio, groups that are decoded together, and batches of groups."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lvcsr.jobs.corpus.shards.members import Member
from lvcsr.recording.grouping import GROUP_SECONDS, by_channel, in_groups, preview
from lvcsr.storage.blocks import Block
from lvcsr.storage.stored import Stamp as Stamp
from lvcsr.storage.stored import Stored
from lvcsr.utterance import Command, Utterance

_SHORTEST_BATCH_SECONDS = 20
_BATCHES_PER_WORKER = 8  # at least, so that the workers finish together
_MAX_BATCH_GROUPS = 200


class Piece(NamedTuple):
    """An utterance, or one segment of a long one."""

    row: int  # the utterance's place in its wave
    id: str
    audio: Path | Command | Stored
    stamp: Stamp
    start: float
    end: float | None
    seconds: float = 0.0
    channel: int | None = None  # the utterance's own, which comes before the run's
    preview: float = 0.0  # seconds after a group's last segment, which pass 3 hears with it

    @classmethod
    def whole(cls, row: int, utterance: Utterance) -> "Piece":
        audio, start, end = utterance.audio, utterance.start, utterance.end
        return cls(row, utterance.id, audio, stamp_of(audio), start, end, channel=utterance.channel)

    @property
    def is_local(self) -> bool:
        """Whether its audio is on the client's disk, which a worker may not share."""
        audio = self.audio
        return not isinstance(audio.file if isinstance(audio, Member) else audio, Stored)

    def is_here(self) -> bool:
        """Whether this machine can read the audio that was measured."""
        if isinstance(self.audio, Member):  # whose checksum is compared when it is read
            return not isinstance(self.audio.file, Path) or os.path.exists(self.audio.file)
        return stamp_of(self.audio) == self.stamp


Group = tuple[Piece, ...]


def stamp_of(audio: Path | Command | Stored) -> Stamp:
    """What changes when a file does, and tells it from another machine's file of the same name."""
    if isinstance(audio, Stored):
        return audio.stamp
    if isinstance(audio, Command):
        named = (audio.folder / word.strip("'\"<") for word in audio.line.split())
        stamps = (stamp_of(path) for path in named if os.path.isfile(path))
        return (os.path.isdir(audio.folder), *(number for stamp in stamps for number in stamp))
    try:
        status = os.stat(audio)
    except (OSError, ValueError):
        return ()
    return status.st_size, status.st_mtime_ns


def key_of(kind: str, pieces: Iterable[Piece]) -> str:
    """A name for work on these pieces, which holds for as long as their audio is unchanged."""
    facts = [
        (piece.id, str(piece.audio), piece.stamp, piece.start, piece.end)
        + ((piece.channel,) if piece.channel else ())  # stored keys hold without one
        for piece in pieces
    ]
    return f"{kind}-{hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]}"


def blocks_of(groups: Iterable[Group]) -> set[Block]:
    """The blocks that are loaded into memory to read these groups."""
    sources = (piece.audio for group in groups for piece in group)
    return {block for each in sources if isinstance(each, Stored) and (block := each.block())}


def seconds_of(groups: Iterable[Group]) -> float:
    return sum(piece.seconds for group in groups for piece in group)


def make_groups(utterances: Sequence[Utterance], pieces: Iterable[Sequence[Piece]]) -> list[Group]:
    """Group the pieces of each utterance. No group depends on the order of the inputs."""
    series: list[Sequence[Piece]] = []
    by_speaker = defaultdict(list)
    for parts in pieces:
        if len(parts) == 1 and (speaker := utterances[parts[0].row].speaker):
            by_speaker[speaker].append(parts[0])
        else:
            series += by_channel(parts)
    series += [sorted(parts, key=lambda piece: piece.id) for parts in by_speaker.values()]
    groups = [group for parts in series for group in _with_previews(in_groups(parts))]
    return sorted(groups, key=lambda group: min(piece.row for piece in group))


def _with_previews(groups: Sequence[Group]) -> Iterator[Group]:
    for (*others, last), (first, *_) in pairwise(groups):
        seconds = preview(last.end, first.start, first.seconds) if first.row == last.row else 0.0
        yield *others, last._replace(preview=seconds)
    yield from groups[-1:]


def make_batches(groups: Sequence[Group], workers: int) -> Iterator[tuple[Group, ...]]:
    """The longest groups first, and short ones together, in batches that shrink towards the end.

    Groups from shards keep their order, so that few blocks are in use at one time.
    """
    if not any(isinstance(group[0].audio, Member) for group in groups):
        groups = sorted(groups, key=lambda group: -seconds_of([group]))
    remaining = seconds_of(groups)
    batch: list[Group] = []
    seconds = 0.0
    for group in groups:
        share = remaining / (_BATCHES_PER_WORKER * workers)
        limit = min(GROUP_SECONDS, max(_SHORTEST_BATCH_SECONDS, share))
        length = seconds_of([group])
        if batch and (seconds + length > limit or len(batch) == _MAX_BATCH_GROUPS):
            yield tuple(batch)
            batch, seconds, remaining = [], 0.0, remaining - seconds
        batch.append(group)
        seconds += length
    if batch:
        yield tuple(batch)
