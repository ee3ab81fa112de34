"""What a worker is asked to do: segment recordings, load the recognizer, decode groups."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lvcsr.audio import read_stretches
from lvcsr.errors import AudioError
from lvcsr.jobs.output.results import Result, failure, success
from lvcsr.jobs.run.groups import Group, Piece
from lvcsr.recording.channels import segment_channels
from lvcsr.recording.grouping import even_shares
from lvcsr.recording.segmenting import Segmentation, segment
from lvcsr.storage.blocks import Block
from lvcsr.storage.stored import MissingExtra

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer
    from lvcsr.transcript import Transcript

STEPPED_SECONDS = 150  # of lone utterances, whose texts the decoder writes at once
_FULL_SCALE = np.float32(32768)


class Sound(NamedTuple):
    """The audio of a piece, or why there is none."""

    samples: np.ndarray | None  # float32, or int16 while it is sent
    warnings: Sequence[str] = ()
    error: str = ""
    seconds_to_read: float = 0.0


class Task:
    """Work that runs in this process or on a dask worker."""

    needs_recognizer = True

    def run(self, recognizer: Any) -> Any:
        """Do the work. The base task only has the recognizer loaded."""

    def pieces_to_read(self) -> Iterable[Piece]:
        return ()

    def sees_its_inputs(self) -> bool:
        return all(piece.is_here() for piece in self.pieces_to_read())

    def shared_blocks(self) -> Sequence[Block]:
        """The remote blocks that other tasks read too. One worker fetches each, for all."""
        return ()

    def blocks_to_keep(self) -> Collection[Block]:
        """The blocks that have been read, and that later tasks will need."""
        return ()

    def with_audio_read(self) -> "Task":
        """The same task for a worker that cannot see the recordings."""
        return self

    def bytes_carried(self) -> int:
        return 0


@dataclass(frozen=True)
class Segment(Task):
    """Find the segmentation of whole utterances."""

    pieces: Sequence[Piece]
    channel: int | None
    apart: bool = False  # whether each channel is cut alone
    segmentations: list[Segmentation] | None = None
    needs_recognizer = False

    def run(self, recognizer: None) -> list[Segmentation]:
        return self.segmentations or [
            segment_piece(x, self.channel, self.apart) for x in self.pieces
        ]

    def pieces_to_read(self) -> Iterable[Piece]:
        return () if self.segmentations else self.pieces

    def with_audio_read(self) -> Task:
        return replace(self, segmentations=self.run(None))


@dataclass(frozen=True)
class Decode(Task):
    """Recognize groups, giving a result for each piece of each."""

    groups: Sequence[Group]
    channel: int | None
    sounds: Sequence[Sequence[Sound]] | None = None
    shared: Sequence[Block] = ()
    kept: Collection[Block] = ()
    steps_together: bool = False  # whether pass 3 runs, which batches lone utterances and previews

    def run(self, recognizer: "Recognizer") -> list[list[Result]]:
        results: dict[int, list[Result]] = {}
        lone = [place for place, group in enumerate(self.groups) if len(group) == 1]
        lone = [place for place in lone if not self.groups[place][0].preview]
        lengths = [self.groups[place][0].seconds for place in lone]
        for share in even_shares(lengths, STEPPED_SECONDS) if self.steps_together else ():
            pairs = [(self.groups[place][0], self._sounds(place)[0]) for place in lone[share]]
            for place, result in zip(lone[share], _decode_each(recognizer, pairs), strict=True):
                results[place] = [result]
        return [
            results.get(place) or _decode(recognizer, group, self._sounds(place))
            for place, group in enumerate(self.groups)
        ]

    def _sounds(self, place: int) -> Sequence[Sound]:
        return self.sounds[place] if self.sounds else self._read(self.groups[place])

    def _read(self, group: Group) -> list[Sound]:
        """Return the sound of each piece, and then that of the group's preview if it has one."""
        last = group[-1]
        if self.steps_together and last.preview and last.end is not None:
            group = *group, last._replace(start=last.end, end=last.end + last.preview)
        return _read_group(group, self.channel)

    def pieces_to_read(self) -> Iterable[Piece]:
        return () if self.sounds else [piece for group in self.groups for piece in group]

    def shared_blocks(self) -> Sequence[Block]:
        return () if self.sounds else self.shared

    def blocks_to_keep(self) -> Collection[Block]:
        return self.kept

    def with_audio_read(self) -> Task:
        if not any(piece.is_local for piece in self.pieces_to_read()):
            return self
        sounds = [list(map(_shrink, self._read(group))) for group in self.groups]
        return replace(self, sounds=sounds)

    def bytes_carried(self) -> int:
        arrays = (sound.samples for group in self.sounds or () for sound in group)
        return sum(array.nbytes for array in arrays if array is not None)


def segment_piece(piece: Piece, channel: int | None, apart: bool) -> Segmentation:
    cut = segment_channels if apart else segment
    try:
        with _audio_warnings() as warnings:
            found = cut(piece.audio, piece.channel or channel, piece.start, piece.end)
        # An utterance that stays whole gives its warnings again when it is decoded.
        warnings += found.warnings
        return found if found.segments is None else found._replace(warnings=warnings)
    except Exception as error:
        return Segmentation(error=_describe(error, piece))


def _read_group(group: Group, channel: int | None) -> list[Sound]:
    by_recording = defaultdict(list)
    for piece in group:
        by_recording[piece.audio, piece.channel or channel].append(piece)
    sounds: dict[Piece, Sound] = {}
    for (_, side), pieces in by_recording.items():
        sounds.update(zip(pieces, _read_recording(pieces, side), strict=True))
    return [sounds[piece] for piece in group]


def _read_recording(pieces: Sequence[Piece], channel: int | None) -> list[Sound]:
    started = time.thread_time()
    stretches = [(piece.start, piece.end) for piece in pieces]
    try:
        with _audio_warnings() as warnings:
            arrays = read_stretches(pieces[0].audio, stretches, channel=channel)
    except Exception as error:
        if len(pieces) == 1:
            return [Sound(None, error=_describe(error, pieces[0]))]
        return [_read_recording([piece], channel)[0] for piece in pieces]
    seconds = (time.thread_time() - started) / len(pieces)
    return [Sound(samples, warnings, seconds_to_read=seconds) for samples in arrays]


def _shrink(sound: Sound) -> Sound:
    """Halve the size of samples where that loses nothing."""
    if sound.samples is None:
        return sound
    whole = np.clip(sound.samples * _FULL_SCALE, -32768, 32767).astype(np.int16)
    is_exact = np.array_equal(whole / _FULL_SCALE, sound.samples)
    return sound._replace(samples=whole) if is_exact else sound


def _decode(recognizer: "Recognizer", group: Group, sounds: Sequence[Sound]) -> list[Result]:
    errors = {place: sound.error for place, sound in enumerate(sounds) if sound.samples is None}
    arrays = _readable(sounds)
    consecutive = len({piece.row for piece in group}) == 1  # the segments of one utterance

    def attempt(places: Sequence[int]) -> dict[int, Any]:
        try:
            some = [arrays[place] for place in places]
            transcripts = recognizer.transcribe_group(some, consecutive=consecutive)
        except Exception as error:
            return {place: _describe(error, (*group, group[-1])[place]) for place in places}
        return dict(zip(places, transcripts, strict=True))

    outcomes = attempt(list(arrays)) if arrays else {}
    if len(arrays) > 1 and any(isinstance(outcome, str) for outcome in outcomes.values()):
        # Find the pieces at fault, and decode the others together as if those were unreadable.
        outcomes = {place: attempt([place])[place] for place in arrays}
        if innocent := [place for place in arrays if not isinstance(outcomes[place], str)]:
            outcomes |= attempt(innocent)
    outcomes |= errors
    results = []
    for place, (piece, sound) in enumerate(zip(group, sounds, strict=False)):  # no preview
        if isinstance(outcome := outcomes[place], str):
            results.append(failure(piece.id, outcome))
        else:
            results.append(_result(piece, sound, outcome))
    return results


def _decode_each(recognizer: "Recognizer", pairs: Sequence[tuple[Piece, Sound]]) -> list[Result]:
    """The results of pieces that are groups of their own. After a fault, each is tried alone."""
    arrays, found = _readable([sound for _, sound in pairs]), {}
    with suppress(Exception):
        found = dict(zip(arrays, recognizer.transcribe_each([*arrays.values()]), strict=True))
    return [
        _result(piece, sound, found[place])
        if place in found
        else _decode(recognizer, (piece,), [sound])[0]
        for place, (piece, sound) in enumerate(pairs)
    ]


def _readable(sounds: Sequence[Sound]) -> dict[int, np.ndarray]:
    """The samples as floats, by their places."""
    return {
        place: samples / _FULL_SCALE if samples.dtype == np.int16 else samples
        for place, sound in enumerate(sounds)
        if (samples := sound.samples) is not None
    }


def _result(piece: Piece, sound: Sound, transcript: "Transcript") -> Result:
    statistics = {"seconds.reading": sound.seconds_to_read, **transcript.statistics}
    return success(piece.id, replace(transcript, statistics=statistics), sound.warnings)


def _describe(error: Exception, piece: Piece) -> str:
    """One file's trouble, even if it is a fault of ours, must not stop the others."""
    if isinstance(error, MissingExtra):
        raise error
    if isinstance(error, AudioError):
        return str(error)
    return f"{piece.audio} could not be transcribed: {type(error).__name__}: {error}"


@contextmanager
def _audio_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings about a recording, which belong in its result."""
    warnings: list[str] = []
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            warnings.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger(read_stretches.__module__)
    logger.addFilter(divert)
    try:
        yield warnings
    finally:
        logger.removeFilter(divert)
