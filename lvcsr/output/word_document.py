"""A transcript as a Word document, with the time and the speaker before each paragraph."""

import io
import re
import unicodedata
import zipfile
from typing import TYPE_CHECKING

from lvcsr.output.document import Document
from lvcsr.output.passages import one_line, short_clock

if TYPE_CHECKING:
    from docx.text.paragraph import Paragraph

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_PROPERTY = 255  # characters


def format_docx(document: Document) -> bytes:
    """The file's bytes, which depend on the document alone."""
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.oxml.ns import qn
    from docx.shared import RGBColor

    file, title = docx.Document(), _legal(one_line(document.name))
    properties = file.core_properties
    properties.title, properties.author, properties.comments = title[:_LONGEST_PROPERTY], "", ""
    # The user can restyle every time or name at once, through these two styles.
    time = file.styles.add_style("Time", WD_STYLE_TYPE.CHARACTER)
    time.font.color.rgb = RGBColor(0x66, 0x66, 0x66)
    name = file.styles.add_style("Speaker", WD_STYLE_TYPE.CHARACTER)
    name.font.bold = True
    for setting in file.styles.element.xpath("w:docDefaults//w:lang") if document.language else ():
        setting.set(qn("w:val"), _legal(document.language or ""))  # for the spelling checker
    file.add_heading(title, level=0)
    speaker = None
    for each in document.paragraphs():
        runs = [(f"[{short_clock(each.start)}] ", time.style_id)]
        if each.speaker and each.speaker != speaker:
            runs.append((f"{one_line(each.speaker)}: ", name.style_id))
        paragraph, speaker = file.add_paragraph(), each.speaker
        for text, style in runs:  # by id, since python-docx searches all styles for a name
            paragraph.add_run(_legal(text)).element.style = style
        paragraph.add_run(_legal(each.text))
        if _is_right_to_left(each.text):
            _set_right_to_left(paragraph)
    file.save(saved := io.BytesIO())
    return _without_dates(saved)


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _is_right_to_left(text: str) -> bool:
    strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    return next(strong, "L") != "L"


def _set_right_to_left(paragraph: "Paragraph") -> None:
    from docx.oxml import OxmlElement

    paragraph.paragraph_format.element.get_or_add_pPr().append(OxmlElement("w:bidi"))
    paragraph.runs[-1].font.rtl = True


def _without_dates(saved: io.BytesIO) -> bytes:
    """The same archive with a fixed date on each member."""
    result = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return result.getvalue()
