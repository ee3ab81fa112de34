"""The one reader of users' text files, and the one safe way to write a file.

Compression and encoding are told from a file's content, never from its name.
"""

import bz2
import codecs
import csv
import gzip
import io
import logging
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Any, BinaryIO

from lvcsr.errors import InputError
from lvcsr.storage.addresses import Address

logger = logging.getLogger(__name__)

LONGEST_LINE = 128_000_000  # characters
_CHUNK = 1 << 18  # bytes

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_TEXT = {
    rb"%PDF-\d": "a PDF file",
    rb"PK\x03\x04": "a zip archive or an office document",
    rb"\xd0\xcf\x11\xe0": "an office document",
    rb"\{\\rtf1": "an RTF document",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive",
    rb"(?s)RIFF....WAVE|fLaC\x00|OggS\x00|ID3[\x02-\x04]": "a recording",
}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# Windows-1252 is Latin-1 with letters and punctuation in place of most control codes.
_WINDOWS_1252 = "".join(bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(256))
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_CARRIAGE_RETURN = re.compile(r"\r(?:\r?\n)?")


def read_lines(path: str | Path | Address) -> Iterator[str]:
    """Stream the lines of a text file without their ends. `-` is standard input.

    The file may be UTF-8, UTF-16 or UTF-32 with or without a mark, Windows-1252 or Latin-1,
    with any line ends, and compressed with gzip, bzip2 or xz.
    """
    for block in read_blocks(path):
        yield from block[:-1].split("\n")


def read_text(path: str | Path | Address) -> str:
    """The whole of a text file, with `\\n` after each line."""
    return "".join(read_blocks(path))


def read_blocks(
    path: str | Path | Address, advance: Callable[[int], object] | None = None
) -> Iterator[str]:
    """Stream a text file in blocks of whole lines, each line ending in `\\n`.

    `advance` is told the number of bytes in each piece taken from the file.
    """
    name = display_name(path)
    try:
        with ExitStack() as stack:
            if str(path) == "-":
                source = sys.stdin.buffer
            else:
                opened = path.stream() if isinstance(path, Address) else open(path, "rb")  # noqa: SIM115
                source = stack.enter_context(opened)
            yield from _whole_lines(_decode(_decompress(source, advance), name), name)
    except IsADirectoryError:
        raise InputError(f"{name} is a folder. Name a text file.") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{name}: {reason}. Check the path.") from None
        raise InputError(
            f"{name}: the compressed data is damaged or cut short ({error}). Copy the file again."
        ) from None


def decode_text(data: bytes, name: str) -> str:
    """The text of a file that is already in memory, read as `read_text` would."""
    return "".join(_whole_lines(_decode(iter([data]), name), name))


def split_csv(
    blocks: Iterable[str], separator: str, name: object, quoted: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row that is not empty, from blocks of whole lines."""
    csv.field_size_limit(LONGEST_LINE)
    # Spaces between a closing quote and the separator would stop the strict reader.
    padding = re.compile(rf'(?<=[^"{separator}\s]") +(?=[\n{separator}])')
    lines = (line + "\n" for block in blocks for line in padding.sub("", block).split("\n")[:-1])
    quote = '"' if quoted else None
    rows = csv.reader(
        lines, delimiter=separator, quotechar=quote, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in rows:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = rows.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: {error}. Close each quoted cell, and double the quotation "
            'marks inside it: "She said ""no"".".'
        ) from None


def files_under(folder: Path) -> Iterator[Path]:
    """The files in and below a folder, by name, without hidden ones. Links are followed once."""

    def skip(error: OSError) -> None:
        logger.warning("skipped the folder %s: %s.", error.filename, error.strerror)

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=skip, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def display_name(path: str | Path | Address) -> str:
    """What messages call an input."""
    return "standard input" if str(path) == "-" else str(path)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back: pipes cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes], advance: Callable[[int], object] | None):
        self._head, self._rest, self._advance = io.BytesIO(head), rest, advance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        if self._advance:
            self._advance(len(data))
        return len(data)


def is_compressed(head: bytes) -> bool:
    """Whether a file that starts with these 16 bytes is gzip, bzip2 or xz."""
    return any(re.match(signature, head) for signature in _COMPRESSIONS)


def decompressed(source: IO[bytes], advance: Callable[[int], object] | None = None) -> IO[bytes]:
    """The stream, decompressed if it is compressed."""
    head = source.read(16)
    stream = io.BufferedReader(_Rewound(head, source, advance))
    for signature, opener in _COMPRESSIONS.items():
        if re.match(signature, head):
            stream = opener(stream)
    return stream


def _decompress(source: BinaryIO, advance: Callable[[int], object] | None) -> Iterator[bytes]:
    stream = decompressed(source, advance)
    while chunk := stream.read(_CHUNK):
        yield chunk


def _decode(chunks: Iterator[bytes], name: str) -> Iterator[str]:
    head = next(chunks, b"")
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, head):
            advice = "Unpack it or save it as plain text"
            if kind == "a recording":
                advice = "Check the order of the arguments"
            raise InputError(f"{name} is {kind}, not text. {advice}.")
    encoding = _wide_encoding(head)
    if encoding is None:
        if _looks_binary(head[:4096].decode("latin-1")):
            raise InputError(f"{name} holds binary data, not text. Name a text file.")
        yield from _decode_narrow(chain([head.removeprefix(codecs.BOM_UTF8)], chunks), name)
        return
    try:
        yield from codecs.iterdecode(chain([head], chunks), encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} starts as {encoding.upper()} but is damaged ({error.reason}). "
            "Save it again as UTF-8."
        ) from None


def _looks_binary(sample: str) -> bool:
    return "\0" in sample or len(_CONTROL.findall(sample)) > 2 + len(sample) // 25


def _wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file starts in, if any."""
    for encoding in _WIDE_ENCODINGS:
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if b"\0" not in head[:4096]:
        return None
    # Text in any script holds spaces or line ends, which only the right byte order shows.
    best, most_ascii = None, 0.0
    for encoding in _WIDE_ENCODINGS:
        try:
            sample = codecs.getincrementaldecoder(encoding)().decode(head[:4096])
        except UnicodeDecodeError:
            continue
        ascii_share = len(sample.encode("ascii", "ignore")) / max(len(sample), 1)
        if ascii_share > max(most_ascii, 0.05) and not _looks_binary(sample):
            best, most_ascii = encoding, ascii_share
    return best


def _decode_narrow(chunks: Iterable[bytes], name: str) -> Iterator[str]:
    """UTF-8 where it is valid, and Windows-1252 where it is not."""
    warned = False
    for text in codecs.iterdecode(chunks, "utf-8", "surrogateescape"):
        try:
            text.encode()
        except UnicodeEncodeError:
            text = _as_windows_1252(text, name)
            if not warned:
                logger.warning("%s is not UTF-8: reading it as Windows-1252 (Latin-1)", name)
                warned = True
        yield text


def _as_windows_1252(text: str, name: str) -> str:
    """Mend text whose undecodable bytes stand as lone surrogates."""
    undecoded = len(_UNDECODED.findall(text))
    # Western languages never put four accented letters in a row; other scripts always do.
    in_long_runs = sum(map(len, re.findall("[\udcc0-\udcff]{4,}", text)))
    if in_long_runs > max(undecoded // 3, 8):
        raise InputError(f"{name} is in neither Unicode nor Windows-1252. Save it as UTF-8.")
    decoded = len(text) - len(text.encode("ascii", "ignore")) - undecoded
    if decoded * 10 > undecoded:  # files of both kinds, joined
        return _UNDECODED.sub(lambda byte: _WINDOWS_1252[ord(byte[0]) - 0xDC00], text)
    return text.encode("utf-8", "surrogateescape").decode("latin-1").translate(_WINDOWS_1252)


def _whole_lines(pieces: Iterable[str], name: str) -> Iterator[str]:
    unfinished: list[str] = []
    unfinished_length = 0
    returns = ""  # held back, since the next piece may start with their line feed
    for piece in pieces:
        if "\0" in piece:
            raise InputError(f"{name} holds zero bytes: it is damaged, or not text. Save it again.")
        piece = returns + piece.replace("\ufeff", "")
        returns = "\r" * (piece.endswith("\r") + piece.endswith("\r\r"))
        if "\r" in piece:
            piece = _CARRIAGE_RETURN.sub("\n", piece.removesuffix(returns))
        end = piece.rfind("\n") + 1
        if end:
            yield "".join([*unfinished, piece[:end]])
            unfinished, unfinished_length = [], 0
        unfinished.append(piece[end:])
        unfinished_length += len(piece) - end
        if unfinished_length > LONGEST_LINE:
            raise InputError(
                f"{name} has a line of over {LONGEST_LINE:,} characters. Break it into lines."
            )
    last = "".join(unfinished).removesuffix("\x1a")  # the end-of-file mark of DOS
    if last or returns:
        yield last + "\n" * max(len(returns), 1)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name to write to, which becomes `path` only if the block succeeds."""
    path = Path(path)
    if _is_stream(path):  # a rename would put a file in the place of /dev/null
        yield path
        return
    temporary = path.parent / f".{os.getpid()}.{path.name}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        is_held = isinstance(error, PermissionError) and os.path.isfile(temporary)  # on Windows
        advice = "Close the program that has it open" if is_held else "Free some space"
        cause = error.strerror or "the disk or your quota is full"  # numpy's short write has none
        raise InputError(
            f"cannot write {path}: {cause}. {advice} or choose another place."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def _is_stream(path: Path) -> bool:
    if not os.path.exists(path):
        return False
    return (
        path.is_char_device() or path.is_fifo() or path.is_symlink() and path.parts[1:2] == ("dev",)
    )


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, all of it or nothing."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
