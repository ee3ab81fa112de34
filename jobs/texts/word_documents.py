"""The paragraphs of a Word document, as they read with all tracked changes accepted."""

import logging
import zipfile
from collections.abc import Iterator
from pathlib import Path

from lxml.etree import _Element

from lvcsr.errors import InputError

logger = logging.getLogger(__name__)

MAX_UNPACKED_BYTES = 200_000_000
_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_CHARACTERS = {_W + "tab": " ", _W + "br": "\n", _W + "cr": "\n", _W + "noBreakHyphen": "-"}
# Deleted and moved text, settings, ruby readings and text boxes are not part of the running text.
_SKIPPED = {_W + name for name in ("del", "moveFrom", "pPr", "rPr", "rt", "txbxContent")}


def is_word_document(path: Path) -> bool:
    return path.suffix.lower() in (".docx", ".doc", ".odt", ".rtf")


def read_paragraphs(path: Path) -> list[str]:
    """Titles and headings are left out. A table's row is a paragraph, named by its first cell."""
    body, headings = _open(path)
    paragraphs: list[str] = []
    is_open = False  # whether the last paragraph's end was deleted
    for element in _blocks(body):
        if element.tag == _W + "tr":
            cells = (" ".join(map(_text, cell.iter(_W + "p"))) for cell in element.iter(_W + "tc"))
            *heads, last = [cell.strip() for cell in cells if cell.strip()] or [""]
            names = [head.rstrip(":") for head in heads if any(map(str.isalpha, head))]
            paragraphs.append(f"{' '.join(names)}: {last}" if names else last)
            continue
        style = element.find(f"{_W}pPr/{_W}pStyle")
        if heading := style is not None and headings.get(style.get(_W + "val", "")):
            if heading != "title" and (text := _text(element).strip()):
                logger.warning("%s: the heading %.60r is left out", path, text)
            continue
        paragraphs.append((paragraphs.pop() if is_open else "") + _text(element))
        is_open = element.find(f"{_W}pPr/{_W}rPr/{_W}del") is not None
    return [line for paragraph in paragraphs for line in paragraph.split("\n") if line.strip()]


def _open(path: Path) -> tuple[_Element, dict[str, str]]:
    """The body, and the names of the heading styles by their ids, which Word translates."""
    import docx

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_UNPACKED_BYTES:
            file = docx.Document(str(path))
            names = {style.style_id: (style.name or "").lower() for style in file.styles}
            kinds = "title", "subtitle", "heading "
            return file.element.body, {
                k: name for k, name in names.items() if name.startswith(kinds)
            }
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from None
    except Exception:  # python-docx raises whatever its parsing happens to meet
        raise InputError(
            f"{path} cannot be read as a Word document. Save it as .docx, with no password."
        ) from None
    raise InputError(
        f"{path} unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save its text as a .txt file."
    )


def _blocks(parent: _Element) -> Iterator[_Element]:
    for element in parent:
        if element.tag in (_W + "p", _W + "tr"):
            yield element
        elif element.tag not in _SKIPPED:
            yield from _blocks(element)


def _text(element: _Element) -> str:
    if element.tag == _W + "t":
        return element.text or ""
    children = (_text(child) for child in element if child.tag not in _SKIPPED)
    return _CHARACTERS.get(str(element.tag)) or "".join(children)
