"""The elements and text of HTML, SGML or XML as a stream of events, however loosely written."""

import html
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from lvcsr.errors import InputError

DEEPEST = 2000  # open elements
PAGE_END = "page-end"  # an element that stands for </body> and </html>
_LONGEST_HELD = 1 << 22  # characters of a tag or CDATA section that may wait for its end

_MARK = re.compile(
    r"<!\[CDATA\[(?P<data>(?:[^\]]++|\](?!\]>))*+)(?:\]\]>)?"
    r"""|<(?P<end>/?)(?P<name>[A-Za-z][^\s<>/]*+)"""
    r"""(?P<rest>(?:[^<>=]++|=\s*+"[^"]{0,2000}+"|=\s*+'[^']{0,2000}+'|=){0,200}+)>"""
    r"|<!--|<[!?][^<>]*+>|(?P<stray><)"
)
# Old pages open thousands of these and never close them.
_STYLING = {"a", "b", "i", "u", "font"}
_AS_IN_HTML = {"p", "br", "img", "hr", "li", "script", "style"}
_PREFIX = "x-"


class Event(NamedTuple):
    kind: str  # start, end or text
    value: str  # the element's name in lower case, or the text
    hidden: bool = False


def events(blocks: Iterable[str], name: str, xml: bool) -> Iterator[Event]:
    """Every start has its end. In `xml`, names such as `title` and `link` mean nothing special."""
    from lxml import etree

    target = _Target()
    parser = etree.HTMLParser(target=target, encoding="utf-8", huge_tree=True, no_network=True)
    parser.feed(b"<body>")
    for block in _whole_tags(blocks):
        content = _MARK.sub(lambda mark: _mended(mark, xml), block).encode(errors="replace")
        for start in range(0, len(content), 1 << 16):
            parser.feed(content[start : start + (1 << 16)])
            yield from target.taken(name)
    parser.close()
    yield from target.taken(name)


def _whole_tags(blocks: Iterable[str]) -> Iterator[str]:
    """Blocks that do not end inside a tag or a CDATA section."""
    held = ""
    for block in blocks:
        held += block
        in_data = held.rfind("<![CDATA[") > held.rfind("]]>")
        if not (in_data or held.rfind("<") > held.rfind(">")) or len(held) > _LONGEST_HELD:
            yield held
            held = ""
    yield held


def _mended(mark: re.Match[str], xml: bool) -> str:
    if mark["stray"]:  # `if a <b then`: a browser would swallow the words that follow
        return "&lt;"
    if mark["data"] is not None:
        return html.escape(mark["data"], quote=False)
    name = (mark["name"] or "").lower()
    if name in _STYLING and not xml:
        return ""
    if xml and name and name not in _AS_IN_HTML:
        return f"<{mark['end']}{_PREFIX}{name}{mark['rest']}>"
    return f"<{PAGE_END}></{PAGE_END}>" if mark["end"] and name in ("body", "html") else mark[0]


class _Target:
    """What lxml calls as it parses."""

    def __init__(self) -> None:
        self._events: list[Event] = []
        self._depth = self._deepest = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._depth += 1
        self._deepest = max(self._deepest, self._depth)
        self._events.append(Event("start", tag.removeprefix(_PREFIX), "hidden" in attributes))

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._events.append(Event("end", tag.removeprefix(_PREFIX)))

    def data(self, text: str) -> None:
        self._events.append(Event("text", text))

    def close(self) -> None:
        pass

    def taken(self, name: str) -> list[Event]:
        if self._deepest > DEEPEST:
            raise InputError(
                f"{name} has elements nested over {DEEPEST:,} deep. "
                "Close its tags, or save it as plain text."
            )
        found, self._events = self._events, []
        return found
