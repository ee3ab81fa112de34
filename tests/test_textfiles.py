import bz2
import gzip
import io
import lzma
import os
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lvcsr import textfiles
from lvcsr.errors import InputError
from lvcsr.textfiles import read_blocks, read_lines, read_text, replacing, write_text

TEXT = "“Déjà vu”, l’ÉTÉ» costs €5\n\nsecond\tline\n"
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("text", [TEXT, "Привет всем\nещё раз\n"])
def test_every_unicode_form_gives_the_same_text(saved, text, encoding, mark, end):
    assert read_text(saved((mark + text.replace("\n", end)).encode(encoding))) == text


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_found_by_content_and_damage_is_named(saved, compress):
    data = compress(TEXT.encode("utf-16"))
    sizes = []
    assert "".join(read_blocks(saved(data), sizes.append)) == TEXT
    assert sum(sizes) == len(data)
    with pytest.raises(InputError, match="damaged or cut short"):
        read_text(saved(data[:-12]))


def test_windows_1252_is_read_with_a_warning_even_late_in_a_file(saved, caplog):
    text = "plain line\n" * 50_000 + TEXT * 3 + "é" + " é" * 30 + "\n"
    assert read_text(saved(text.encode("cp1252"))) == text
    assert caplog.text.count("Windows-1252") == 1


def test_joined_files_of_two_encodings(saved):
    assert read_text(saved("café\n".encode() + "thé\n".encode("latin-1"))) == "café\nthé\n"


def test_another_code_page_is_refused(saved):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_text(saved("Привет всем читателям\n".encode("cp1251")))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"PK\x03\x04abc", "zip"),
        (random.Random(0).randbytes(5000), "binary"),
        (bytes(100), "binary"),
        (b"text\n" * 2000 + bytes(10), "zero bytes"),
        ("text\n".encode("utf-16")[:-1], "damaged"),
    ],
    ids=["pdf", "zip", "random", "zeros", "torn", "half a character"],
)
def test_what_is_not_text_is_refused(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(data))


def test_missing_files_folders_and_endless_lines(saved, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Check the path"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    monkeypatch.setattr(textfiles, "LONGEST_LINE", 100)
    with pytest.raises(InputError, match="Break it into lines"):
        read_text(saved(b"a" * 101))


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"a\r\nb"))))
    assert list(read_lines("-")) == ["a", "b"]


@given(
    lines=st.lists(st.text("ab é€😀", min_size=1)),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-32"]),
    chunk=st.integers(4, 20),
)
def test_lines_survive_any_chunk_boundary(tmp_path_factory, lines, end, encoding, chunk):
    path = tmp_path_factory.getbasetemp() / "chunked"
    path.write_bytes(end.join(lines).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(textfiles, "_CHUNK", chunk)
        assert list(read_lines(path)) == lines


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "out.txt"
    write_text(path, "old\n")
    with pytest.raises(RuntimeError), replacing(path) as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert path.read_text() == "old\n"
    assert list(tmp_path.iterdir()) == [path]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_text(pipe, "words")
    assert os.read(reader, 10) == b"words" and pipe.is_fifo()
    os.close(reader)
