"""The running text of HTML pages, news feeds, newswire SGML and other XML.

A page loses its title, scripts, styles, menus, side bars, footer, controls and footnote marks.
Markup is also removed inside a line, cell or field. Tags may be left open, to a depth of 2,000. Of
newswire, the TEXT elements are read, without headlines, datelines and authors.
"""

import html
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import chain

from lvcsr.lm.normalize.paragraphs import paragraphs
from lvcsr.lm.reading.tags import PAGE_END, Event, events

_SUFFIXES = (".html", ".htm", ".xhtml", ".sgm", ".sgml", ".xml", ".rss", ".atom")
_START = re.compile(
    r"(?i)\s*+<(?:!doctype|!--|\?xml|(?:html|head|body|meta|p|div|h\d|article|section|main|table"
    r"|ul|ol|span|script|style|title|doc|text|reuters|rss|feed|rdf:rdf)[\s>])"
)
_FEED = re.compile(r"(?i)<(?:rss|feed|rdf:rdf|channel)[\s>]")
_NEWSWIRE = re.compile(r"(?i)<(?:doc|reuters|text)[\s>]")
_TEXT_ELEMENT = re.compile(r"(?i)<text[\s>]")
_WEB_PAGE = re.compile(r"(?i)<(?:!doctype )?html[\s>]")
_HTML_TAG = re.compile(r"</(?:p|div|a|span|li|h\d|b|i|em|strong)>|<(?:p|br ?/?)>|<img [^<>]*+>")
_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{1,7}|#x[\da-fA-F]{1,6});")
_SIGN_OFF = re.compile(r"(?i)\n *+reuters?\Z")
_FOOTNOTE = re.compile(r"[\[(]?[\d,–\s*†‡-]++[\])]?|\[\w\]")
_UNIT = re.compile(r"(?<![^\W\d])(?:[kcm]?m|ft)$")

_INLINE = {
    *("a", "abbr", "acronym", "b", "bdi", "bdo", "big", "cite", "code", "data", "del", "dfn", "em"),
    *("font", "i", "ins", "kbd", "label", "mark", "nobr", "output", "q", "ruby", "s", "samp"),
    *("small", "span", "strike", "strong", "sub", "sup", "time", "tt", "u", "var", "wbr"),
    *("hi", "emph", "emphasis", "italic", "bold", "ref", "xref", "name", "persname", "placename"),
}
_CONTROLS = {"select", "button", "svg", "math", "rt", "rp"}  # none of them holds a paragraph
_UNREAD = _CONTROLS | {
    *("script", "style", "title", "nav", "footer", "aside", "noscript", "template", "textarea"),
    *("iframe", "noframes", "dateline", "author", "headline", "docno", "docid"),
}
_PROSE = {"p", "h1", "h2", "h3", "main", "article"}
# The parts of a feed's item, best first. Only the best that it has is read.
_ITEM_PARTS = ("content:encoded", "content", "description", "summary", "itunes:summary", "title")


def is_markup(head: str, suffix: str) -> bool:
    return bool(_START.match(head)) or (suffix in _SUFFIXES and "<" in head)


def holds_html(text: str) -> bool:
    """Whether a line, a cell or a field was saved with its tags."""
    return "<" in text and bool(_HTML_TAG.search(text))


def field_paragraphs(text: str, name: str) -> Iterator[str]:
    """The paragraphs of a cell or a field, without any tags and entities."""
    if holds_html(text):
        return _Page().read(events([text], name, xml=False))
    return paragraphs(without_entities(text).splitlines())


def without_entities(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def markup_paragraphs(blocks: Iterable[str], name: str) -> Iterator[str]:
    """Stream the paragraphs of a page, of a feed's items, or of newswire's TEXT elements."""
    blocks = iter(blocks)
    head = next(blocks, "")
    blocks = chain([head], blocks)
    page, feed = _WEB_PAGE.search(head), _FEED.search(head)
    if feed and not (page and page.start() < feed.start()):
        for text in _items(events(blocks, name, xml=True)):
            yield from field_paragraphs(text, name)
        return
    before_pictures = re.split(r"(?i)<svg[\s>]", head, maxsplit=1)[0]  # they have TEXT elements too
    wire = not page and bool(_NEWSWIRE.search(before_pictures))
    xml = wire or not page and head.lstrip().startswith("<?xml")
    reader = _Page(wire, text_only=wire and bool(_TEXT_ELEMENT.search(before_pictures)))
    for paragraph in reader.read(events(blocks, name, xml)):
        yield from field_paragraphs(paragraph, name) if xml else [paragraph]


def _items(stream: Iterable[Event]) -> Iterator[str]:
    """The text of each item of RSS or Atom, which may itself be HTML."""
    parts: dict[str, list[str]] = {}
    path: list[str] = []  # the open elements, from the item down
    for kind, value, _ in stream:
        if kind == "start" and (path or value in ("item", "entry")):
            path.append(value)
        if len(path) > 1:
            pieces = parts.setdefault(path[1], [])
            if kind == "text":
                pieces.append(value)
            elif len(path) > 2:
                pieces.append(f"<{'/' * (kind == 'end')}{value}>")
        if kind == "end" and path:
            path.pop()
            if not path:
                texts = ("".join(parts.get(part, ())).strip() for part in _ITEM_PARTS)
                yield next(filter(None, texts), "")
                parts = {}


class _Page:
    def __init__(self, newswire: bool = False, text_only: bool = False) -> None:
        self._newswire, self._text_only = newswire, text_only
        self._pieces: list[str] = []
        self._in_text = self._preformatted = False
        self._raised = 0  # the piece at which the last <sup> began

    def read(self, stream: Iterable[Event]) -> Iterator[str]:
        for kind, value, _ in _shown(stream):
            opens = kind == "start"
            if kind == "text":
                if self._in_text or not self._text_only:
                    keeps_lines = self._newswire or self._preformatted
                    self._pieces.append(value if keeps_lines else value.replace("\n", " "))
            elif value in ("br", "img"):
                self._pieces.append("\n" * opens if value == "br" else " ")
            elif value == "sup":
                if not opens:
                    self._end_superscript()
                self._raised = len(self._pieces)
            elif value not in _INLINE:
                yield from self._paragraphs()
                self._in_text = opens if value == "text" else self._in_text
                self._preformatted = opens if value == "pre" else self._preformatted
        yield from self._paragraphs()

    def _end_superscript(self) -> None:
        """A raised number is a footnote mark, unless it follows a unit or a digit."""
        raised = "".join(self._pieces[self._raised :])
        before = (
            self._pieces[self._raised - 1][-4:] if 0 < self._raised <= len(self._pieces) else ""
        )
        if raised in ("2", "3") and _UNIT.search(before):
            self._pieces[self._raised :] = ["²" if raised == "2" else "³"]
        elif _FOOTNOTE.fullmatch(raised):
            power = before[-1:].isdigit() and raised.isdigit()
            self._pieces[self._raised :] = [f" {raised}" if power else ""]

    def _paragraphs(self) -> Iterable[str]:
        text = "".join(self._pieces).replace("\ufffd", " ")
        self._pieces.clear()
        if not text or text.isspace():
            return ()
        if self._newswire:  # always wrapped; a blank line or an indent opens a paragraph
            text = _SIGN_OFF.sub("", re.sub("[\x02\x03]", "", text).rstrip())
            parts: Iterable[str] = re.split(r"\n\s", textwrap.dedent(text))
        else:
            parts = paragraphs(text.split("\n"))
        return filter(None, (" ".join(part.split()) for part in parts))


def _shown(stream: Iterable[Event]) -> Iterator[Event]:
    """Leave out scripts, menus and the like. One that was never closed ends where prose begins."""
    unread, depth = "", 0
    for event in stream:
        kind, value, hidden = event
        if not depth:
            if kind == "start" and (hidden or value in _UNREAD):
                unread, depth = value, 1
            else:
                yield event
        elif kind == "end":
            depth -= 1
        elif kind == "start":
            depth += 1
            if value in (PAGE_END, "main", "body") or unread in _CONTROLS and value in _PROSE:
                depth = 0
                yield event
