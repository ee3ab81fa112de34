"""The running text of HTML pages and of newswire SGML."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser

from lvcsr.lm.normalize.paragraphs import paragraphs

_SUFFIXES = (".html", ".htm", ".xhtml", ".sgm", ".sgml", ".xml")
_START = re.compile(
    r"(?i)\s*<(?:!doctype|!--|\?xml|(?:html|head|body|meta|p|div|h\d|article|doc|text|reuters)[\s>])"
)
_NEWSWIRE = re.compile(r"(?i)<(?:doc|reuters|text)[\s>]")
_TEXT_ELEMENT = re.compile(r"(?i)<text[\s>]")
_WEB_PAGE = re.compile(r"(?i)<(?:!doctype )?html[\s>]")
_HTML_TAG = re.compile(r"</(?:p|div|a|span|li|h\d|b|i|em|strong)>|<(?:p|br ?/?)>")
_SIGN_OFF = re.compile(r"(?i)\n *reuters?\Z")

_INLINE = {
    *("a", "abbr", "acronym", "b", "bdi", "big", "cite", "code", "data", "del", "dfn", "em"),
    *("font", "i", "ins", "kbd", "mark", "nobr", "q", "samp", "small", "span", "strong", "sub"),
    *("sup", "time", "tt", "u", "var", "wbr"),
}
_UNREAD = {
    *("script", "style", "title", "nav", "footer", "aside", "noscript", "template", "svg", "math"),
    *("select", "button", "textarea", "iframe", "dateline", "author", "headline", "docno", "docid"),
}


def is_markup(head: str, suffix: str) -> bool:
    return bool(_START.match(head)) or (suffix in _SUFFIXES and "<" in head)


def holds_html(text: str) -> bool:
    """Whether a cell or a field was saved with its tags."""
    return "<" in text and bool(_HTML_TAG.search(text))


def markup_paragraphs(blocks: Iterable[str]) -> Iterator[str]:
    """Stream the paragraphs of a page, or those in the TEXT elements of newswire."""
    parser = None
    for block in blocks:
        if parser is None:
            wire = bool(_NEWSWIRE.search(block) and not _WEB_PAGE.search(block))
            parser = _Parser(wire, text_only=wire and bool(_TEXT_ELEMENT.search(block)))
        # The parser gives up at a marked section, as Word writes them: `<![if ...]>`.
        parser.feed(block.replace("<![CDATA[", "").replace("]]>", "").replace("<![", "<!"))
        yield from parser.finished
        parser.finished.clear()
    if parser:
        parser.close()
        parser.end_paragraph()
        yield from parser.finished


class _Parser(HTMLParser):
    def __init__(self, newswire: bool, text_only: bool) -> None:
        super().__init__()
        self.finished: list[str] = []
        self._newswire, self._text_only = newswire, text_only
        self._pieces: list[str] = []
        self._in_text = self._preformatted = False
        self._unread_tag, self._unread_depth = "", 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self._unread_depth:
            self._unread_depth += tag == self._unread_tag
        elif tag in _UNREAD:
            self._unread_tag, self._unread_depth = tag, 1
        else:
            self._meet(tag, opens=True)

    def handle_endtag(self, tag: str) -> None:
        if self._unread_depth:
            self._unread_depth -= tag == self._unread_tag
            if tag in ("text", "doc", "body") and self._unread_tag != "svg":  # it was never closed
                self._unread_depth = 0
        if not self._unread_depth and tag not in _UNREAD:
            self._meet(tag, opens=False)

    def handle_data(self, data: str) -> None:
        if not self._unread_depth and (self._in_text or not self._text_only):
            keeps_lines = self._newswire or self._preformatted
            self._pieces.append(data if keeps_lines else data.replace("\n", " "))

    def _meet(self, tag: str, opens: bool) -> None:
        if tag in ("br", "img"):
            self._pieces.append("\n" * opens if tag == "br" else " ")
        elif tag not in _INLINE:
            self.end_paragraph()
            self._in_text = opens if tag == "text" else self._in_text
            self._preformatted = opens if tag == "pre" else self._preformatted

    def end_paragraph(self) -> None:
        text = "".join(self._pieces)
        self._pieces.clear()
        if not text or text.isspace():
            return
        if self._newswire:  # always wrapped; a blank line or an indent opens a paragraph
            text = textwrap.dedent(_SIGN_OFF.sub("", text.rstrip()))
            parts: Iterable[str] = re.split(r"\n\s", text)
        else:
            parts = paragraphs(text.split("\n"))
        self.finished += filter(None, (" ".join(part.split()) for part in parts))
