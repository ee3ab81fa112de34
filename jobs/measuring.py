"""The first stage of a run: what each input holds, how long it is, and where it is cut."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lvcsr.jobs import stages
from lvcsr.jobs.cluster.runners import CRASHED
from lvcsr.jobs.cluster.workforce import Workforce
from lvcsr.jobs.corpus.shards.members import Member, Unreadable
from lvcsr.jobs.corpus.shards.scanning import Listing, Part
from lvcsr.jobs.progress import Progress
from lvcsr.jobs.run.groups import Piece, key_of, stamp_of
from lvcsr.jobs.run.journal import Journal
from lvcsr.jobs.run.listing import ListPart, LookUp
from lvcsr.recording.segmenting import Segmentation
from lvcsr.storage.addresses import Address
from lvcsr.utterance import Utterance

# Up to this much is measured by the client, which then knows how many workers it has work for.
_QUICK_FILES, _QUICK_BYTES = 2000, 200 << 20
_LOOK_UPS_IN_A_TASK = 200


class Measurer:
    """Measures on the workers, and keeps what it finds in the journal."""

    def __init__(
        self, workforce: Workforce, journal: Journal, channel: int | None, apart: bool
    ) -> None:
        self._workforce, self._journal = workforce, journal
        self._channel, self._apart = channel, apart
        self._kind = f"layout{channel or ''}"
        self._shard_bytes = 0  # of the shards that have been begun

    def list_parts(self, parts: Sequence[Part]) -> list[Listing]:
        """The rows of each part of a shard, with the segmentation of each as its measure."""
        stored = {part: self._journal.get(self._key_of_part(part)) for part in parts}
        found = {part: Listing.from_json(fields) for part, fields in stored.items() if fields}
        if to_do := [part for part in parts if part not in found]:
            stamps = (stamp_of(part.shard.file) for part in to_do)
            self._shard_bytes += sum(stamp[0] for stamp in stamps if stamp)
            is_remote = any(isinstance(part.shard.file, Address) for part in to_do)
            runner = self._workforce.for_measuring(self._shard_bytes > _QUICK_BYTES, is_remote)
            tasks = [ListPart(part, self._channel, self._apart) for part in to_do]
            for part, listing in stages.list_parts(runner, tasks):
                found[part] = listing
                if not any(row.error for row in listing.rows):  # else the next run tries again
                    self._journal.put(self._key_of_part(part), listing)
        return [found[part] for part in parts]

    def _key_of_part(self, part: Part) -> str:
        files = [(str(file), stamp_of(file)) for file in part.shard if file]
        facts = ascii((files, part.cursor, self._channel, self._apart))
        return f"part-{hashlib.sha256(facts.encode()).hexdigest()[:32]}"

    def with_stamps(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        """The utterances, with each address looked up, so that a changed object is noticed."""
        sources = dict.fromkeys(utterance.audio for utterance in utterances)
        unknown = [each for each in sources if isinstance(each, Address) and not each.stamp]
        if not unknown:
            return list(utterances)
        runner = self._workforce.for_measuring(len(unknown) > _QUICK_FILES, is_remote=True)
        firsts = range(0, len(unknown), _LOOK_UPS_IN_A_TASK)
        tasks = (LookUp(unknown[first : first + _LOOK_UPS_IN_A_TASK]) for first in firsts)
        known: dict[object, Address | Unreadable] = {}
        for task, answers in runner.run(tasks):
            answers = task.run(None) if answers is CRASHED else answers
            for address, answer in zip(task.addresses, answers, strict=True):
                known[address] = (
                    Unreadable(str(address), answer) if isinstance(answer, str) else answer
                )
        return [replace(each, audio=known.get(each.audio, each.audio)) for each in utterances]

    def stored(self, wholes: Sequence[Piece]) -> Iterator[tuple[Piece, Segmentation]]:
        """The segmentations that an earlier run found."""
        for whole in wholes:
            if fields := self._journal.get(key_of(self._kind, [whole])):
                yield whole, Segmentation(*fields)

    def segment(self, wholes: Sequence[Piece]) -> Iterator[tuple[Piece, Segmentation]]:
        """The segmentation of each utterance, in any order."""
        to_do = []
        for whole in wholes:
            if isinstance(whole.audio, Unreadable):
                yield whole, Segmentation(error=whole.audio.reason)
            else:
                to_do.append(whole)
        if not to_do:
            return
        size = sum(whole.stamp[0] for whole in to_do if whole.stamp and whole.end is None)
        is_large = len(to_do) > _QUICK_FILES or size > _QUICK_BYTES and len(to_do) > 1
        is_remote = any(isinstance(whole.audio, Address | Member) for whole in to_do)
        runner = self._workforce.for_measuring(is_large, is_remote)
        with Progress("measuring", len(to_do), "files") as progress:
            for whole, segmentation in stages.segment(runner, to_do, self._channel, self._apart):
                if not segmentation.error:
                    self._journal.put(key_of(self._kind, [whole]), segmentation)
                progress.advance(failures=bool(segmentation.error))
                yield whole, segmentation
