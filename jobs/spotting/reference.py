"""What was really said, from any file that `lvcsr score` takes, as occurrences of the terms.

Hits in STM's ignored segments do not count. Ids that only one side has are left out with a warning,
and the terms of an input that failed are misses.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lvcsr.jobs.scoring.folders import read_folder
from lvcsr.jobs.scoring.transcripts import read_file
from lvcsr.jobs.spotting.runs import Entry
from lvcsr.lm.normalize import spoken_words
from lvcsr.scoring.markup import Network, Token, parse
from lvcsr.scoring.pairing import no_common_id, pair_ids
from lvcsr.spotting.candidates import Query
from lvcsr.spotting.evaluation import Evaluation, Said, evaluate, find_occurrences
from lvcsr.spotting.hits import Hit

logger = logging.getLogger(__name__)


class Reference:
    """Words by id. They have times in a CTM, and those of their segment in an STM."""

    def __init__(self, path: Path, language: str) -> None:
        side = read_folder(path, False) if path.is_dir() else read_file(path)
        self._path, self._is_document = path, side.format == "document"
        self._is_timed = side.format in ("stm", "ctm")
        self._stretches: dict[str, list[list[Said]]] = defaultdict(list)
        self._ignored: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for (name, _), words in side.channels.items():
            self._stretches[name].append(_words(words, language))
        for line in side.stm:
            name, start, end = line.channel[0], line.segment.start, line.segment.end or 0.0
            said = [] if line.ignored else _words(line.segment.text, language)
            self._stretches[name].append([Said(word.text, start, end) for word in said])
            self._ignored[name] += [(start, end)] * line.ignored
        for name, segment in () if self._stretches else side.segments.items():
            self._stretches[name].append(_words(segment.text, language))
        if side.duplicates:
            logger.warning("%s: only the first of each id is used: %s", path, side.duplicates[:5])

    def pair(self, entries: Mapping[str, Entry]) -> dict[str, tuple[str, float]]:
        """For each utterance that it has: its own id, and when the utterance starts in that."""
        known = self._stretches.keys()
        if self._is_document and len(entries) == 1:
            return {name: (next(iter(known)), 0.0) for name in entries}
        pairs = {name: (own, 0.0) for own, name in pair_ids(known, entries).items()}
        wholes = pair_ids({entry.recording for entry in entries.values()}, known)
        for name, entry in entries.items():
            if self._is_timed and name not in pairs and entry.recording in wholes:
                pairs[name] = wholes[entry.recording], entry.offset
        if not pairs:
            raise no_common_id(known, entries, "Give a reference with the ids of the inputs")
        return pairs

    def occurrences(self, name: str, queries: Sequence[Query]) -> list[Said]:
        terms = [(query.written, words) for query in queries for words in query.wanted]
        return [said for words in self._stretches[name] for said in find_occurrences(terms, words)]

    def evaluate(
        self,
        hits: Sequence[Hit],
        queries: Sequence[Query],
        entries: Mapping[str, Entry],
        lengths: Mapping[str, float],
        seconds: float,
        threshold: float,
    ) -> Evaluation:
        """Only what both sides have is judged. `seconds` is the length of all the audio."""
        pairs = self.pair(entries)
        spoken = {name: self.occurrences(name, queries) for name, _ in pairs.values()}
        for names, what in (
            ([name for name in entries if name not in pairs], "inputs are not in"),
            ([name for name in self._stretches if name not in spoken], "ids have no input in"),
        ):
            if names:
                message = "%d %s %s, and are not judged, such as %s"
                logger.warning(message, len(names), what, self._path, names[0])
        judged = []
        for hit in (hit for hit in hits if hit.id in pairs):
            name, offset = pairs[hit.id]
            middle = offset + (hit.start + hit.end) / 2
            if not any(start <= middle <= end for start, end in self._ignored.get(name, ())):
                judged.append(replace(hit, id=name, start=offset + hit.start, end=offset + hit.end))
        seconds -= sum(length for name, length in lengths.items() if name not in pairs)
        return evaluate(judged, spoken, [query.written for query in queries], seconds, threshold)


def _words(text: "str | Network", language: str) -> list[Said]:
    """As they are spoken: in lower case, with numbers read out."""
    if isinstance(text, str) and isinstance(text := parse(text), str):
        return list(map(Said, spoken_words(text, language)))
    tokens = list(_first_choices(text))
    if any(token.start is None or token.end is None for token in tokens):
        return list(map(Said, spoken_words(" ".join(token.word for token in tokens), language)))
    return [
        Said(word, token.start or 0.0, token.end or 0.0)
        for token in tokens
        for word in spoken_words(token.word.lower(), language)
    ]


def _first_choices(network: Network) -> Iterator[Token]:
    for item in network:
        yield from [item] if isinstance(item, Token) else _first_choices(item[0])
