"""A transcript as plain paragraphs."""

from lvcsr.output.document import Document
from lvcsr.output.passages import one_line


def format_txt(document: Document) -> str:
    """A paragraph to a line, with empty lines between. A turn starts with its speaker's name."""
    lines, speaker = [], None
    for paragraph in document.paragraphs():
        name = one_line(paragraph.speaker or "") if paragraph.speaker != speaker else ""
        lines.append(f"{name}: {paragraph.text}\n" if name else f"{paragraph.text}\n")
        speaker = paragraph.speaker
    return "\n".join(lines)
