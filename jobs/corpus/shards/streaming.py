"""The rows of many shards in their order, listed a few parts at a time."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from lvcsr.jobs.corpus.shards.samples import Cursor, Shard
from lvcsr.jobs.corpus.shards.scanning import Listing, Part
from lvcsr.utterance import Utterance

logger = logging.getLogger(__name__)

Lister = Callable[[Sequence[Part]], Iterable[Listing]]  # gives the listings in the parts' order

_MAX_PARTS_AT_ONCE, _MAX_ROWS_AHEAD = 64, 40_000


@dataclass
class _OpenShard:
    shard: Shard
    cursor: Cursor | None = ()
    listings: deque[Listing] = field(default_factory=deque)
    labels_found: int = 0


def stream_rows(shards: Iterable[Shard], lister: Lister) -> Iterator[tuple[Utterance, Any]]:
    """Each utterance with its measure. The first comes after one part; later parts come in bulk."""
    waiting, opened = iter(shards), deque[_OpenShard]()
    width = 1
    while True:
        opened.extend(map(_OpenShard, islice(waiting, max(0, width - len(opened)))))
        if not opened:
            return
        asked = [(each, each.cursor) for each in opened if each.cursor is not None][:width]
        longest = 1
        parts = [Part(each.shard, cursor) for each, cursor in asked]
        for (each, _), listing in zip(asked, lister(parts), strict=True):
            each.listings.append(listing)
            each.cursor, longest = listing.following, max(longest, len(listing.rows))
        while opened and opened[0].listings:
            yield from _rows_of(opened[0], opened[0].listings.popleft())
            if opened[0].cursor is None and not opened[0].listings:
                opened.popleft()
        ahead = sum(len(listing.rows) for each in opened for listing in each.listings)
        width = max(1, min(2 * width, _MAX_PARTS_AT_ONCE, (_MAX_ROWS_AHEAD - ahead) // longest))


def _rows_of(opened: _OpenShard, listing: Listing) -> Iterator[tuple[Utterance, Any]]:
    shard = opened.shard
    opened.labels_found += listing.labels_found
    if listing.following is None and (lacking := listing.labels_expected - opened.labels_found) > 0:
        message = "%s lacks %d of the recordings that %s puts in it."
        logger.warning(message, shard.file, lacking, shard.labels)
    return ((row.utterance(shard.file), row.measure) for row in listing.rows)
