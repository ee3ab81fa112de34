"""Objects at s3://, gs://, https:// and hf:// addresses, which behave much as paths do."""

import hashlib
import io
import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Self
from urllib.parse import quote, unquote

from lvcsr.storage.blocks import (
    CHUNK_BYTES,
    MAX_WHOLE_BYTES,
    ByteRange,
    RangeReader,
    changed,
)
from lvcsr.storage.requests import SCHEMES, NotFound, file_system, request
from lvcsr.storage.secrets import public_form
from lvcsr.storage.stored import Stamp, StorageError, Stored

MAX_EXPANSIONS = 1_000_000  # of the ranges in one name
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]{1,20})://")
# WebDataset's {000..123}, and NeMo's spelling of it, which needs no quoting in a shell.
_RANGE = re.compile(r"(?:\{|_OP_)(\d{1,9})\.\.(\d{1,9})(?:\}|_CL_)")
_VERSIONS = ("ETag", "generation", "blob_id", "Last-Modified", "LastModified", "mtime")
_URL_SIGNS = "%/:?#[]@!$&'()*+,;=~"


@dataclass(frozen=True, repr=False)
class Address(Stored):
    """An object in a store. `url` may hold secrets, so show only the `str` of an address."""

    url: str
    known_stamp: Stamp = ()

    @classmethod
    def parse(cls, text: str) -> "Address":
        scheme, _, rest = text.strip().partition("://")
        if (scheme := scheme.lower()) not in SCHEMES:
            raise StorageError(
                f"{public_form(text)}: {scheme}:// cannot be read. "
                "Give a path, or an s3://, gs://, https:// or hf:// address."
            )
        if scheme.startswith("http"):
            return cls(f"{scheme}://{quote(rest.partition('#')[0], _URL_SIGNS, errors='replace')}")
        if "@" in rest.partition("/")[0]:
            raise StorageError(
                f"a {scheme}:// address cannot hold credentials. Put them in the environment."
            )
        return cls(f"{scheme}://{rest}")

    def __str__(self) -> str:
        return public_form(self.url)

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"

    @property
    def is_web(self) -> bool:
        return self.url.startswith("http")

    @property
    def _path(self) -> str:
        """The address without its query and its last slash."""
        return (self.url.partition("?")[0] if self.is_web else self.url).rstrip("/")

    @property
    def name(self) -> str:
        name = public_form(self._path).rpartition("/")[2]
        return unquote(name) if self.is_web else name

    @property
    def parent(self) -> "Address":
        """The folder that holds it. That of a bucket or a host is itself."""
        return Address(self._path.rpartition("/")[0] if self._path.count("/") > 2 else self._path)

    def __truediv__(self, name: str) -> "Address":
        """What a relative name means in this folder. It cannot lead out of the bucket or host."""
        scheme, _, rest = self._path.partition("://")
        host, _, folder = rest.partition("/")
        name = quote(name, errors="replace") if self.is_web else name
        path = posixpath.normpath(posixpath.join("/", folder, name)).lstrip("/")
        return Address(f"{scheme}://{host}/{path}")

    def with_name(self, name: str) -> "Address":
        return self.parent / name

    def absolute(self) -> Self:
        return self

    @property
    def stamp(self) -> Stamp:
        return self.known_stamp

    def stamped(self, is_first: bool = False) -> Self:
        """`is_first` shortens the wait for a host that may not exist."""
        if self.known_stamp:
            return self
        facts = request(self.url, lambda store: store.info(self.url), is_first)
        if facts["type"] != "file":
            raise NotFound(f"{self} is a folder. Name an object in it.")
        if facts["size"] is not None:
            return replace(self, known_stamp=_stamp_of(facts))
        data = request(self.url, lambda store: store.cat_file(self.url))  # a page made on demand
        digest = hashlib.sha256(data).hexdigest()
        found = replace(self, known_stamp=_stamp_of({"size": len(data), "ETag": digest}))
        _sent_whole.clear()
        _sent_whole[found] = data
        return found

    def exists(self) -> bool:
        try:
            return bool(self.stamped())
        except NotFound:
            return False

    is_file = exists

    def block(self) -> ByteRange | None:
        is_small = self.stamp and self.stamp[0] <= MAX_WHOLE_BYTES
        return ByteRange(self, 0, self.stamp[0]) if is_small else None

    def open(self) -> BinaryIO:
        known = self.stamped()
        return ByteRange(known, 0, known.stamp[0]).open()

    def stream(self) -> BinaryIO:
        """Its bytes, for a reader that goes through them once. None are cached."""
        known = self.stamped()
        return io.BufferedReader(RangeReader(ByteRange(known, 0, known.stamp[0]), CHUNK_BYTES))

    def read_range(self, start: int, size: int) -> bytes:
        """Bytes of a stamped address."""
        if not size:
            return b""
        if (data := _sent_whole.get(self)) is not None:
            return data[start : start + size]
        # One byte more than the object should have shows whether it has grown.
        end = start + size + (start + size == self.stamp[0])
        options = {"cache_type": "none"} if self.url.startswith("hf:") else {}
        data = request(
            self.url, lambda store: store.cat_file(self.url, start=start, end=end, **options)
        )
        if self.is_web and size < len(data) == self.stamp[0]:  # the server ignores ranges
            _sent_whole.clear()
            _sent_whole[self] = data
            return data[start : start + size]
        if len(data) != size:
            raise changed(self)
        return data

    def files_in(self, is_recursive: bool = True) -> list["Address"]:
        """The objects in this folder, by name, without hidden ones."""
        depth = None if is_recursive else 1
        try:
            found = request(
                self.url, lambda store: store.find(f"{self._path}/", maxdepth=depth, detail=True)
            )
        except NotFound:
            return []
        return self._listed(found, self._path)

    def _listed(self, found: Mapping[str, Mapping[str, Any]], folder: str) -> list["Address"]:
        scheme, files = self.url.partition("://")[0], []
        for name, facts in sorted(found.items()):
            url = name if self.is_web else f"{scheme}://{name}"
            is_hidden = re.search(r"/(\.|__MACOSX)", url[len(folder) :])
            is_link_to_page = self.is_web and re.search("[?#]", url)
            if facts["type"] == "file" and not (url.endswith("/") or is_hidden or is_link_to_page):
                files.append(Address(url, () if self.is_web else _stamp_of(facts)))
        return files


File = Path | Address

_sent_whole: dict[Address, bytes] = {}  # the last object that a server would not send in parts


def is_address(name: str) -> bool:
    return bool(_SCHEME.match(name))


def as_file(name: "str | File") -> File:
    """An address or a path, as a user typed it."""
    if isinstance(name, str):
        return Address.parse(name) if is_address(name) else Path(name)
    return name


def expand_ranges(name: str) -> Iterator[str]:
    """`a-{08..10}.tar` is a-08.tar, a-09.tar and a-10.tar."""
    count = 1
    for first, last in _RANGE.findall(name):
        count *= max(1, int(last) - int(first) + 1)
    if count > MAX_EXPANSIONS:
        raise StorageError(f"{public_form(name)} names over {MAX_EXPANSIONS:,} files. Name fewer.")
    if not (match := _RANGE.search(name)):
        yield name
        return
    for number in range(int(match[1]), int(match[2]) + 1):
        for rest in expand_ranges(name[match.end() :]):
            yield f"{name[: match.start()]}{number:0{len(match[1])}d}{rest}"


def find_objects(address: Address) -> tuple[list[Address], bool]:
    """The objects that an address means, and whether it is a folder of them.

    An object that is missing is returned, so that it gets its own error when it is read.
    """
    path = address._path
    if address.url.startswith("hf:"):
        file_system("hf").invalidate_cache()
    is_folder = address.is_web and address.url.endswith("/")
    if not is_folder and "*" not in path:
        try:
            return [address.stamped(is_first=True)], False
        except NotFound:
            if address.is_web:
                return [address], False
    if magic := re.search(r"\*" if address.is_web else r"[*?[]", path):
        found = request(path, lambda store: store.glob(path, detail=True), is_first=True)
        if not (files := address._listed(found, path[: magic.start()].rpartition("/")[0])):
            raise NotFound(f"{address} matches no object. Check the address.")
        return files, False
    if is_folder:
        address.stamped(is_first=True)  # a listing hides the faults that it meets
    files = address.files_in()
    return (files, True) if files else ([address], False)


def _stamp_of(facts: Mapping[str, Any]) -> Stamp:
    version = next((str(facts[name]).strip('"') for name in _VERSIONS if facts.get(name)), "")
    return int(facts["size"]), int.from_bytes(hashlib.sha256(version.encode()).digest()[:7])
