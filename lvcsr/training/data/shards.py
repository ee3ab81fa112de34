"""The training data on disk, in shards of about an hour that tasks work on one at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lvcsr.acoustic.gmm.transforms import apply_transform
from lvcsr.features.filterbank import FRAME_SECONDS
from lvcsr.features.front_end import FrontEnd
from lvcsr.runtime.mapping import Map
from lvcsr.textfiles import replacing

Result = TypeVar("Result")
UNALIGNED = -1


@dataclass(frozen=True)
class Shard:
    """A random mix of groups: a group is a few minutes of one speaker.

    Its parts, each a file of arrays:
      index       by utterance: id, copy, sex, and the offsets frame_starts and word_starts;
                  group_starts, in utterances; words
      raw         the cepstra as computed
      cepstra     values (frames, CEPSTRA), normalized
      labels      context by frame, an index into the flat table of tied states, or UNALIGNED
      transforms  matrices (groups, dimensions, dimensions + 1)
    """

    folder: Path
    number: int

    def path(self, part: str) -> Path:
        return self.folder / f"shard-{self.number:04}-{part}.npz"

    def read(self, part: str) -> dict[str, np.ndarray]:
        with np.load(self.path(part)) as archive:
            return dict(archive)

    def write(self, part: str, **arrays: Any) -> None:
        with replacing(self.path(part)) as temporary, open(temporary, "wb") as stream:
            np.savez(stream, **arrays)

    def features(self, front_end: FrontEnd, adapted: bool = False) -> np.ndarray:
        """(frames, dimensions), with or without each speaker's transform."""
        cepstra = self.read("cepstra")["values"].astype(np.float32)
        features = np.empty((len(cepstra), len(front_end.projection)), np.float32)
        for frames in spans(self.read("index")["frame_starts"]):
            features[frames] = front_end.project(cepstra[frames])
        return self.adapt(features) if adapted else features

    def adapt(self, features: np.ndarray) -> np.ndarray:
        adapted = np.empty_like(features)
        for frames, matrix in zip(self.groups(), self.read("transforms")["matrices"], strict=True):
            adapted[frames] = apply_transform(matrix, features[frames])
        return adapted

    def groups(self) -> list[slice]:
        """The frames of each group."""
        index = self.read("index")
        return spans(index["frame_starts"][index["group_starts"]])

    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        """Which frames are aligned, and the context of each of those."""
        context = self.read("labels")["context"]
        return context != UNALIGNED, context[context != UNALIGNED]


def spans(starts: np.ndarray) -> list[slice]:
    return [slice(*pair) for pair in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)]


@dataclass(frozen=True)
class Shards:
    """Shards, and the means to run a task on each."""

    members: Sequence[Shard]
    map: Map
    advance: Callable[[], object]  # called after each task

    def each(self, task: Callable[..., Result], **arguments: Any) -> Iterator[Result]:
        for result in self.map(partial(task, **arguments), self.members):
            self.advance()
            yield result

    def run(self, task: Callable[..., None], **arguments: Any) -> None:
        for _ in self.each(task, **arguments):
            pass

    def total(self, task: Callable[..., Result], **arguments: Any) -> Result:
        """The sum of the results, in a fixed order so that it never depends on the workers."""
        return reduce(add, self.each(task, **arguments))

    def hours(self) -> np.ndarray:
        """The length of each shard."""
        frames = [shard.read("index")["frame_starts"][-1] for shard in self.members]
        return np.array(frames) * FRAME_SECONDS / 3600

    def subset(self, hours: float) -> "Shards":
        """The first shards that hold this much, or all of them."""
        count = int(np.searchsorted(np.cumsum(self.hours()), hours)) + 1
        return replace(self, members=self.members[:count])
