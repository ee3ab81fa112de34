"""A corpus as waves of utterances with distinct ids, so that a large one is never held whole."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.ids import SeenNames, derived_ids, name_recordings, path_of
from lvcsr.jobs.corpus.inputs import STANDARD_INPUT, InputReader
from lvcsr.jobs.corpus.shards.finding import with_labels
from lvcsr.jobs.corpus.shards.members import Member, Unreadable
from lvcsr.jobs.corpus.shards.scanning import list_part
from lvcsr.jobs.corpus.shards.streaming import Lister, stream_rows
from lvcsr.jobs.corpus.sidecars import Sidecars, read_sidecar
from lvcsr.storage.addresses import Address
from lvcsr.utterance import Utterance

MAX_LISTED = 1000  # problems of one kind that a message spells out
WAVE_ROWS = 50_000  # of files and manifests; of shards, somewhat fewer
# A speaker's utterances in shards are grouped within about this much, which a worker can hold.
WINDOW_ROWS, WINDOW_BYTES = 3000, 384 << 20
_MAX_WINDOWS = 12  # in a wave

Inputs = str | Path | Iterable[str | Path]

logger = logging.getLogger(__name__)


@dataclass
class Wave:
    """Consecutive utterances that a run holds at one time."""

    utterances: list[Utterance] = field(default_factory=list)
    windows: list[int] = field(default_factory=lambda: [0])  # the first row of each
    measures: dict[int, Any] = field(default_factory=dict)  # what listing a shard found, by row
    is_last: bool = False

    def window_rows(self) -> list[range]:
        """No group of utterances reaches from one window into another."""
        return list(map(range, self.windows, [*self.windows[1:], len(self.utterances)]))


class Corpus:
    """Inputs that are read as they are needed, once. Shards come after all other inputs.

    The first wave of files and manifests is read and checked at once, and is in `first`.
    """

    def __init__(
        self,
        paths: Inputs,
        *,
        allow_commands: bool = False,
        allow_addresses: bool = False,
        only_lists: bool = False,
    ) -> None:
        inputs = [str(paths)] if isinstance(paths, str | Path) else list(map(str, paths))
        self._reader = InputReader(allow_commands, allow_addresses, only_lists)
        self._entries = _without_repeated_files(self._reader.entries(inputs))
        self._ids = SeenNames()
        self._renamed = 0
        self.first = self._next_listed(is_first=True)
        following = list(islice(self._entries, 1))
        self._entries = chain(following, self._entries)
        self.is_streamed = bool(following or self._reader.shards)  # whether `first` is not all
        if not self.first and not self.is_streamed:
            raise InputError(
                "no recordings found. Give audio files, folders of them, or a manifest."
            )

    @property
    def sidecars(self) -> Sidecars:
        return self._reader.sidecars

    def waves(self, lister: Lister) -> Iterator[Wave]:
        """`lister` lists parts of shards, here or on workers."""
        utterances = self.first
        while utterances:
            yield Wave(utterances, is_last=not self.is_streamed)
            utterances = self._next_listed(is_first=False)
        rows = stream_rows(with_labels(self._reader.shards.values()), lister)
        yield from _in_waves((self._named(utterance), measure) for utterance, measure in rows)

    def _next_listed(self, is_first: bool) -> list[Utterance]:
        places: list[str] = []
        utterances: list[Utterance] = []
        for place, utterance in self._entries:
            if len(utterances) >= WAVE_ROWS and not _belong_together(utterances, utterance):
                self._entries = chain([(place, utterance)], self._entries)
                break
            places.append(place)
            utterances.append(utterance)
        for index, name in derived_ids(utterances).items():
            utterances[index] = replace(utterances[index], id=name)
        _check(utterances, places, refuses_duplicates=is_first)
        name_recordings(utterances)
        return list(map(self._named, utterances))

    def _named(self, utterance: Utterance) -> Utterance:
        """A duplicate id that is met in mid-run must not stop it, so the id gains a prefix."""
        if self._ids.add(utterance.id):
            return utterance
        audio = utterance.audio
        place = path_of(utterance).parent.name
        place = audio.file.name.partition(".")[0] if isinstance(audio, Member) else place
        self._renamed += 1
        numbered = (f"{place}/{utterance.id}-{number}" for number in count(self._renamed))
        name = next(filter(self._ids.add, chain([f"{place}/{utterance.id}"], numbered)))
        if self._renamed == 1:
            message = "the id %s is used again, and becomes %s. Others are renamed alike."
            logger.warning(message, utterance.id, name)
        return replace(utterance, id=name)


def read_corpus(
    paths: Inputs,
    *,
    allow_commands: bool = False,
    allow_addresses: bool = False,
    texts: bool = True,
    only_lists: bool = False,
) -> list[Utterance]:
    """The utterances of recordings, folders, manifests and shards, in the order given.

    Duplicate ids are an error that lists them all. Missing recordings are listed in one warning
    and stay in the corpus, so that each gets an error of its own and stops no other.
    `allow_commands` accepts the entries of a wav.scp that are shell commands, and
    `allow_addresses` the addresses in a manifest on this machine.
    With `texts`, a recording that has none takes that of a file beside it.
    With `only_lists`, the audio will not be opened, so that of shards need not be read.
    """
    permissions = {"allow_commands": allow_commands, "allow_addresses": allow_addresses}
    corpus = Corpus(paths, **permissions, only_lists=only_lists)
    lister = partial(map, partial(list_part, with_audio=not only_lists))
    utterances = [utterance for wave in corpus.waves(lister) for utterance in wave.utterances]
    for utterance in utterances:
        if isinstance(utterance.audio, Unreadable):
            logger.warning("%s", utterance.audio.reason)
    return list(_with_texts(utterances, corpus.sidecars)) if texts else utterances


def _without_repeated_files(
    entries: Iterable[tuple[str, Utterance]],
) -> Iterator[tuple[str, Utterance]]:
    """A file may be named both alone and by its folder."""
    seen = SeenNames()
    for place, utterance in entries:
        if place != str(utterance.audio) or seen.add(os.path.normpath(place)):
            yield place, utterance


def _belong_together(wave: Sequence[Utterance], following: Utterance) -> bool:
    """A wave ends where the recording and the speaker change, if that is soon enough."""
    is_same_speaker = following.speaker and following.speaker == wave[-1].speaker
    return bool(is_same_speaker or following.audio == wave[-1].audio) and len(wave) < 2 * WAVE_ROWS


def _in_waves(rows: Iterable[tuple[Utterance, Any]]) -> Iterator[Wave]:
    """The first wave is one window, so that results come soon. Each is twice the one before."""
    wave, most_windows, size, speaker = Wave(), 1, 0, ""
    for utterance, measure in rows:
        row = len(wave.utterances)
        fullness = max((row - wave.windows[-1]) / WINDOW_ROWS, size / WINDOW_BYTES)
        # A corpus that is sorted by speaker is then grouped as its files would be.
        if fullness >= (4 / 3 if speaker and utterance.speaker == speaker else 1):
            size = 0
            if len(wave.windows) < most_windows:
                wave.windows.append(row)
            else:
                yield wave
                wave, most_windows, row = Wave(), min(2 * most_windows, _MAX_WINDOWS), 0
        wave.utterances.append(utterance)
        if measure is not None:
            wave.measures[row] = measure
        size += utterance.audio.size if isinstance(utterance.audio, Member) else 0
        speaker = utterance.speaker
    if wave.utterances:
        yield replace(wave, is_last=True)


def _with_texts(utterances: Sequence[Utterance], sidecars: Sidecars) -> Iterator[Utterance]:
    lacking, found = [], 0
    for utterance in utterances:
        audio = utterance.audio
        if utterance.text or not utterance.is_whole or not isinstance(audio, Path | Address):
            yield utterance
        elif candidates := sidecars.of(audio):
            found += 1
            if len(rivals := [p for p in candidates if p.suffix == candidates[0].suffix]) > 1:
                logger.warning("%s has several texts: reading %s.", audio, rivals[0].name)
            try:
                utterance = replace(utterance, text=read_sidecar(candidates[0]))
            except InputError as error:
                logger.warning("%s", error)
            yield utterance
        else:
            lacking.append(f"{audio.parent / audio.stem}.txt is missing")
            yield utterance
    if found and lacking:
        logger.warning("%s", _listing("missing text", "put one beside each recording", lacking))


def _check(
    utterances: Sequence[Utterance], places: Sequence[str], refuses_duplicates: bool
) -> None:
    first_places: dict[str, str] = {}
    duplicates, missing = [], {}
    for utterance, place in zip(utterances, places, strict=True):
        if utterance.id in first_places and refuses_duplicates:
            duplicates.append(f"{utterance.id}: {first_places[utterance.id]} and {place}")
        first_places.setdefault(utterance.id, place)
        audio = utterance.audio
        is_file = isinstance(audio, Path) and audio != STANDARD_INPUT
        if is_file and audio not in missing and not os.path.exists(str(audio)):
            missing[audio] = place if place == str(audio) else f"{audio} ({place})"
    problems = []
    if duplicates:
        problems.append(_listing("duplicate id", "give each utterance its own", duplicates))
    if missing:
        problems.append(_listing("missing file", "check the paths", list(missing.values())))
    if duplicates:
        raise InputError("\n".join(problems))
    if missing:
        logger.warning("%s", problems[0])


def _listing(problem: str, remedy: str, items: Sequence[str]) -> str:
    lines = [f"{len(items)} {problem}{'s' * (len(items) > 1)}; {remedy}:", *items[:MAX_LISTED]]
    if len(items) > MAX_LISTED:
        lines.append(f"and {len(items) - MAX_LISTED} more")
    return "\n  ".join(lines)
