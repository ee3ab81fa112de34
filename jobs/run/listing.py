"""Tasks that find out what a corpus holds: the rows of a shard, and the stamps of objects."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from lvcsr.jobs.corpus.shards.scanning import Listing, Part, list_part
from lvcsr.jobs.run.groups import Piece
from lvcsr.jobs.run.tasks import Task, segment_piece
from lvcsr.recording.segmenting import Segmentation
from lvcsr.storage.addresses import Address
from lvcsr.storage.stored import StorageError
from lvcsr.utterance import Utterance

_REQUESTS_AT_ONCE = 16


@dataclass(frozen=True)
class ListPart(Task):
    """Read a part of a shard once, for its rows and for the segmentation of each."""

    part: Part
    channel: int | None
    apart: bool = False  # whether each channel is cut alone
    measures: bool = True
    listing: Listing | None = None
    needs_recognizer = False

    def run(self, recognizer: None) -> Listing:
        return self.listing or list_part(self.part, self._measure if self.measures else None)

    def _measure(self, utterance: Utterance) -> Segmentation:
        return segment_piece(Piece.whole(0, utterance), self.channel, self.apart)

    def sees_its_inputs(self) -> bool:
        paths = (file for file in self.part.shard if isinstance(file, Path))
        return bool(self.listing) or all(map(os.path.exists, paths))

    def with_audio_read(self) -> Task:
        is_local = isinstance(self.part.shard.file, Path)
        return replace(self, listing=self.run(None)) if is_local else self


@dataclass(frozen=True)
class LookUp(Task):
    """Ask a store for the stamps of objects. Each answer is a stamped address, or an error."""

    addresses: Sequence[Address]
    needs_recognizer = False

    def run(self, recognizer: None) -> list[Address | str]:
        first, *others = self.addresses
        found = [_looked_up(first)]  # alone, since it finds out whether the host answers
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
            return found + list(threads.map(_looked_up, others))


def _looked_up(address: Address) -> Address | str:
    try:
        return address.stamped()
    except StorageError as error:
        return str(error)
