"""From each input on a command line to its recordings, its manifest's rows, or its shards."""

import glob
import logging
import os
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.corpus.exports import exported_files
from lvcsr.jobs.corpus.fields import is_media
from lvcsr.jobs.corpus.folders import Entries, read_folder
from lvcsr.jobs.corpus.kaldi import read_kaldi
from lvcsr.jobs.corpus.lhotse import recordings_beside
from lvcsr.jobs.corpus.manifest import read_manifest
from lvcsr.jobs.corpus.shards.finding import is_shard, shards_among, tars_of
from lvcsr.jobs.corpus.shards.tables import names_files
from lvcsr.jobs.corpus.sidecars import TEXT_SUFFIXES, Sidecars
from lvcsr.storage.addresses import Address, File, expand_ranges, find_objects, is_address
from lvcsr.textfiles import files_under
from lvcsr.utterance import Utterance

STANDARD_INPUT = Path("-")
_MANIFEST_NAME = re.compile(
    r"(?i)\.(tsv|tab|csv|txt|jsonl|ndjson|json|list|lst|flist)(\.(gz|bz2|xz))?$"
)

logger = logging.getLogger(__name__)


class InputReader:
    """Streams the entries of inputs, and sets their shards aside in `shards`.

    With `only_lists`, no audio will be opened, so a manifest's addresses need no permission.
    """

    def __init__(self, allow_commands: bool, allow_addresses: bool, only_lists: bool) -> None:
        self._allow_commands, self._allow_addresses = allow_commands, allow_addresses
        self._only_lists = only_lists
        self._listings: dict[File, Sequence[File]] = {}  # of the folders at addresses
        self._names_files: dict[File, bool] = {}  # by folder, whose Parquet files are all alike
        self.sidecars = Sidecars()
        self.shards: dict[str, File] = {}  # by name, so that one which is named twice counts once

    def entries(self, inputs: Sequence[str]) -> Iterator[tuple[str, Utterance]]:
        """Each utterance and its place, for messages. It may have no id yet."""
        files = [file for name in inputs for file in self._expanded(name)]
        # `*` also names the files that only go with another input: its text, or Lhotse's audio.
        are_texts_named = any(file.suffix.lower() in TEXT_SUFFIXES for file in files)
        named_media = (file for file in files if are_texts_named and is_media(file.name))
        texts = {str(text) for file in named_media for text in self.sidecars.of(file.absolute())}
        partners = {str(recordings_beside(f.absolute())) for f in files if "supervisions" in f.name}
        wanted = {*(parts := shards_among(files))[0], *parts[1]}
        for file in files:
            is_text = (name := str(file.absolute())) in texts
            may_be_manifest = not is_text or file.suffix.lower() == ".txt"
            if file == STANDARD_INPUT:
                yield "-", Utterance("stdin", STANDARD_INPUT)
            elif is_text and may_be_manifest:
                try:
                    yield from list(self._checked(file))
                except InputError:
                    logger.warning("%s is no manifest, and is taken as its recording's text.", file)
            elif may_be_manifest and name not in partners and file in wanted:
                yield from self._checked(file)

    def _expanded(self, pattern: str) -> Iterator[File]:
        """A name that is no file's may hold `*`, or a range such as `{000..099}`."""
        if not is_address(pattern) and os.path.lexists(pattern):
            yield Path(pattern)
            return
        names = list(expand_ranges(pattern))
        for name in names:
            if not is_address(name):
                matches = sorted(glob.glob(name, recursive=True)) if "*" in name else []
                yield from map(Path, matches or [name])
            elif names != [pattern] and "*" not in name:  # each is looked up when it is reached
                yield Address.parse(name)
            else:
                found, is_folder = find_objects(address := Address.parse(name))
                if is_folder:
                    self._listings[address] = found
                    self.sidecars.learn(found)
                yield from [address] if is_folder else found

    def _checked(self, file: File, entries: Entries | None = None) -> Entries:
        is_empty, is_trusted = True, self._may_follow(file) or self._only_lists
        for place, utterance in self._read(file) if entries is None else entries:
            is_empty, audio = False, utterance.audio
            if isinstance(audio, Address) and not is_trusted:
                raise InputError(
                    f"{file} names an address, {audio}. "
                    "If you trust every address in that file, pass --allow-addresses."
                )
            if not (isinstance(audio, Path | Address) and is_shard(audio) and not utterance.id):
                yield place, utterance
            elif entries is None and self._is_manifest(audio):
                yield from self._checked(audio, self._read_manifest(audio))
            else:
                self.shards.setdefault(os.path.normpath(str(audio)), audio)
        if is_empty:
            logger.warning("%s holds no recordings.", file)

    def _read(self, file: File) -> Entries:
        if file in self._listings or isinstance(file, Path) and os.path.isdir(file):
            return self._read_folder(file)
        if file.suffix.lower() == ".scp":
            return read_kaldi(file, self._allow_commands)
        if _MANIFEST_NAME.search(file.name):
            tars = tars_of(file)
            return map(_entry, tars) if tars else self._read_manifest(file)
        if file.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{file} is a spreadsheet. Save it as CSV, and give that file.")
        return [_entry(file)]

    def _read_folder(self, folder: File) -> Entries:
        if isinstance(folder, Path) and (exported := exported_files(folder)) is not None:
            return chain.from_iterable(map(self._read, exported))
        if isinstance(folder, Path) and os.path.isfile(folder / "wav.scp"):
            return read_kaldi(folder / "wav.scp", self._allow_commands)
        files = list(files_under(folder.absolute())) if isinstance(folder, Path) else []
        listing = self._listings.get(folder, files)
        if str(folder / "wav.scp") in map(str, listing):
            return read_kaldi(folder / "wav.scp", self._allow_commands)
        return read_folder(folder, listing, self._read_manifest, self.sidecars)

    def _read_manifest(self, file: File) -> Entries:
        may_open = self._may_follow(file) and not self._only_lists
        return read_manifest(file, self._allow_commands, logger.warning, may_open)

    def _may_follow(self, manifest: File) -> bool:
        return self._allow_addresses or isinstance(manifest, Address)

    def _is_manifest(self, shard: File) -> bool:
        if shard.suffix.lower() != ".parquet":
            return False
        if isinstance(shard, Path):
            return names_files(shard)
        if shard.parent not in self._names_files:
            self._names_files[shard.parent] = names_files(shard)
        return self._names_files[shard.parent]


def _entry(file: File) -> tuple[str, Utterance]:
    return str(file.absolute()), Utterance("", file.absolute())
