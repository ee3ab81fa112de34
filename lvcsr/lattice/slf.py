"""HTK's Standard Lattice Format: we write one plain dialect, and read those of other tools.

Ours has these lines:

    # lvcsr-lattice 1      the format version
    # sentence-start NODE  in a long recording, the first node of each piece but the first
    UTTERANCE=             the id, with white space as octal escapes
    lmscale= wdpenalty=    the search's weights. HTK adds its penalty, so it is minus ours
    I= t=                  a node and its time in seconds; every arc leads to a higher node
    J= S= E= W= a= l=      an arc: its word or !NULL, and unscaled natural logarithms

Other tools' files may have words on nodes, long field names, any `base`, `acscale` and
pronunciation scores. Fillers such as <sil> and [NOISE] count as silence. A node's time is the end
of its word, but its start for PocketSphinx (known by its first comment) and Sphinx-4 (known by
`base=1.0001`). Sub-lattices and cycles are refused.
"""

import heapq
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lattice.chain import Chain
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.textfiles import read_lines, write_text

__all__ = ["read_slf", "write_slf"]

FORMAT_VERSION = 1
MAX_ARCS = 20_000_000

_FIELD = re.compile(
    r"""(?<![^\s=])([^\s=]++)=("(?:[^"\\]|\\.)*+"(?!\S)|'(?:[^'\\\s]|\\.)*+'(?!\S)|(?:[^\s\\]|\\.)*+)"""
)
_SHORT_NAMES = {
    **{"UTTERANCE": "U", "NODES": "N", "LINKS": "L", "time": "t", "WORD": "W", "START": "S"},
    **{"END": "E", "acoustic": "a", "language": "l"},
}
# Other tools' names for silence, noise and the ends of a sentence.
_NOT_A_WORD = re.compile(r"(?i)!(null|enter|exit|sent_\w+|sil)|<(/?s|sil|eps)>|\[.*\]|\+\+.*\+\+")


def write_slf(lattice: Lattice, path: str | Path, utterance: str = "") -> None:
    """Save a lattice, under the id of its utterance."""
    write_text(path, format_slf(lattice, utterance))


def format_slf(lattice: Lattice, utterance: str = "") -> str:
    """The text of an SLF file, with words on arcs and scores as unscaled natural logarithms."""
    # What is ours alone goes in comments, which every other reader passes over.
    lines = [f"# lvcsr-lattice {FORMAT_VERSION}"]
    lines += [f"# pass {lattice.from_pass}"] if lattice.from_pass else []
    if isinstance(lattice, Chain):
        lines += [f"# sentence-start {node}" for node in lattice.breaks]
    lines += ["VERSION=1.0", *([f"UTTERANCE={_escape(utterance)}"] if utterance else [])]
    # HTK adds its penalty to the score, where we subtract ours.
    lines.append(f"lmscale={float(lattice.lm_weight)} wdpenalty={0.0 - lattice.word_penalty}")
    lines.append(f"N={len(lattice.time)} L={len(lattice.word)}")
    lines += [f"I={node} t={round(time, 3)}" for node, time in enumerate(lattice.time.tolist())]
    spelling = {w: _escape(lattice.words[w]) for w in set(lattice.word.tolist()) - {NO_WORD}}
    columns = lattice.source, lattice.target, lattice.word, lattice.acoustic, lattice.language
    lines += [
        f"J={arc} S={source} E={target} W={spelling.get(word, '!NULL')} a={a:.4f} l={lm:.5f}"
        for arc, (source, target, word, a, lm) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        )
    ]
    return "\n".join(lines) + "\n"


def read_slf(path: str | Path) -> Lattice:
    """Read a lattice, without the nodes and arcs that lie on no path from its start to its end."""
    return read_named_slf(path)[1]


def read_named_slf(path: str | Path) -> tuple[str, Lattice]:
    """The utterance that the file names, or "", and its lattice."""
    return parse_slf(read_lines(path), str(path))


def parse_slf(lines: Iterable[str], name: str) -> tuple[str, Lattice]:
    """`read_named_slf` for lines from anywhere. `name` is for messages."""
    content = _Content()
    for number, line in enumerate(lines, 1):
        try:
            content.add(line.strip())
        except ValueError as error:
            raise InputError(f"{name}, line {number}: {error}.") from None
    try:
        return content.header.get("U", ""), _build(content)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def _escape(text: str) -> str:
    text = re.sub(r"""^["']|\\""", r"\\\g<0>", text)
    return re.sub(r"[\s\x00-\x1f]", lambda m: "".join(f"\\{b:03o}" for b in m[0].encode()), text)


def _unescape(value: str) -> str:
    if len(value) > 1 and value[0] in "\"'" and value[-1] == value[0]:
        value = value[1:-1]
    if "\\" not in value:
        return value
    data = re.sub(
        rb"\\(?:([0-3][0-7]{2})|(.))", lambda m: m[2] or bytes([int(m[1], 8)]), value.encode()
    )
    try:
        return data.decode()
    except UnicodeDecodeError:  # HTK writes each byte above 127 in octal, whatever the encoding
        return data.decode("latin-1")


def _number(fields: dict[str, str], key: str, default: float) -> float:
    try:
        value = float(fields.get(key, default))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise ValueError(f"{key}={fields[key]} is not a usable number. Write the lattice again")
    return value


def _whole(fields: dict[str, str], key: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", fields.get(key, "")):
        raise ValueError(f"expected {key}= and a whole number. Give a complete HTK SLF lattice")
    return int(fields[key])


class _Arc(NamedTuple):
    source: int
    target: int
    word: str | None  # None where words are on the nodes
    acoustic: float
    language: float


@dataclass
class _Content:
    """A file's records under its own node numbers, with scores as natural logarithms."""

    header: dict[str, str] = field(default_factory=dict)
    nodes: dict[int, tuple[float, str]] = field(default_factory=dict)  # time and word
    arcs: list[_Arc] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    is_ours: bool = False
    from_pass: int = 0
    words_start_at_nodes: bool = False

    def add(self, line: str) -> None:
        if line.startswith("#"):
            return self._add_comment(line)
        fields = {_SHORT_NAMES.get(key, key): _unescape(text) for key, text in _FIELD.findall(line)}
        if "J" in fields:
            self._add_arc(fields)
        elif "SUBLAT" in fields or ("I" in fields and "L" in fields):
            raise ValueError("sub-lattices are not supported. Expand them first")
        elif "I" in fields:
            time = _number(fields, "t", 0) * _number(self.header, "tscale", 1)
            self.nodes[_whole(fields, "I")] = time, fields.get("W", "")
        elif line.strip(".") and not fields:
            raise ValueError("expected fields such as `J=0 S=0 E=1`. Give an HTK SLF lattice")
        elif fields and self.arcs and fields.keys() & {"N", "U", "VERSION"}:
            raise ValueError("a second lattice starts here. Put each in a file of its own")
        elif "L" in fields and _whole(fields, "L") > MAX_ARCS:
            raise ValueError(f"more than {MAX_ARCS:,} arcs. Prune the lattice")
        else:
            self.header |= fields
            self.words_start_at_nodes |= fields.get("base") == "1.0001"  # Sphinx-4's own base

    def _add_comment(self, line: str) -> None:
        if version := re.fullmatch(r"# lvcsr-lattice (\S+)", line):
            if version[1] != str(FORMAT_VERSION):
                raise ValueError(
                    f"lattice format {version[1]}, but this lvcsr reads {FORMAT_VERSION}. "
                    "Use the release that wrote it, or transcribe again"
                )
            self.is_ours = True
        elif node := re.fullmatch(r"# sentence-start (\d{1,18})", line):
            self.breaks.append(int(node[1]))
        elif number := re.fullmatch(r"# pass ([12])", line):
            self.from_pass = int(number[1])
        elif "generated by PocketSphinx" in line:
            self.words_start_at_nodes = True

    def _add_arc(self, fields: dict[str, str]) -> None:
        if len(self.arcs) >= _whole(self.header, "L"):
            raise ValueError(f"more arcs than L={self.header['L']}. Write the lattice again")
        acoustic = self.logarithm(fields, "a") * _number(self.header, "acscale", 1)
        # A pronunciation's probability must outlive a change of language model.
        acoustic += self.logarithm(fields, "r") * _number(self.header, "prscale", 1)
        ends = _whole(fields, "S"), _whole(fields, "E")
        self.arcs.append(_Arc(*ends, fields.get("W"), acoustic, self.logarithm(fields, "l")))

    def logarithm(self, fields: dict[str, str], key: str) -> float:
        if key not in fields:
            return 0.0
        value, base = _number(fields, key, 0), _number(self.header, "base", math.e)
        if base < 0 or base == 1:
            raise ValueError(f"base={base:g} is no base of logarithms. Write the lattice again")
        return value * math.log(base) if base else math.log(max(value, 1e-300))

    def spelling(self, word: str) -> str:
        """The word as a language model knows it, or "" for what is no word."""
        if self.is_ours:
            return "" if word == "!NULL" else word
        return "" if _NOT_A_WORD.fullmatch(word) else re.sub(r"(?<=.)\(\d+\)$", "", word)


def _build(content: _Content) -> Lattice:
    header, nodes = content.header, content.nodes
    counts = _whole(header, "N"), _whole(header, "L")
    if counts != (len(nodes), len(content.arcs)) or not nodes:
        raise ValueError(
            f"N={counts[0]} L={counts[1]}, but it holds {len(nodes)} nodes and "
            f"{len(content.arcs)} arcs. It may be cut short: copy or write it again"
        )
    if unknown := {node for arc in content.arcs for node in arc[:2]} - nodes.keys():
        raise ValueError(f"an arc uses node {min(unknown)}, which has no I= line. Add that line")
    arcs = list(_with_words_on_arcs(content))
    start, end = _close_ends(content, arcs)
    order = {node: new for new, node in enumerate(_useful_nodes(arcs, start, end))}
    arcs = [arc for arc in arcs if arc.source in order and arc.target in order]
    arcs.sort(key=lambda arc: order[arc.source])
    spellings = {word: content.spelling(word or "") for word in {arc.word for arc in arcs}}
    ids = {word: n for n, word in enumerate(sorted(set(spellings.values()) - {""}))}
    has_penalty = _number(header, "wdpenalty", 0) != 0
    lattice = Lattice(
        words=list(ids),
        time=np.array([nodes[node][0] for node in order], np.float64),
        source=np.array([order[arc.source] for arc in arcs], np.int32),
        target=np.array([order[arc.target] for arc in arcs], np.int32),
        word=np.array([ids.get(spellings[arc.word], NO_WORD) for arc in arcs], np.int32),
        acoustic=np.array([arc.acoustic for arc in arcs], np.float64),
        language=np.array([arc.language for arc in arcs], np.float64),
        lm_weight=_number(header, "lmscale", 1),
        word_penalty=-content.logarithm(header, "wdpenalty") if has_penalty else 0.0,
        from_pass=content.from_pass,
    )
    # Another tool may have pruned or renumbered the file and kept our comments.
    breaks = sorted({order[node] for node in content.breaks if node in order})
    if breaks and are_breaks(lattice, breaks):
        return Chain(**vars(lattice), breaks=tuple(breaks))
    return lattice


def are_breaks(lattice: Lattice, breaks: list[int]) -> bool:
    sentence = np.searchsorted(breaks, np.arange(len(lattice.time)), side="right")
    crossing = sentence[lattice.source] != sentence[lattice.target]
    return lattice.target[crossing].tolist() == breaks and all(lattice.word[crossing] == NO_WORD)


def _with_words_on_arcs(content: _Content) -> Iterator[_Arc]:
    for arc in content.arcs:
        node = arc.source if content.words_start_at_nodes else arc.target
        yield arc._replace(word=content.nodes[node][1]) if arc.word is None else arc


def _close_ends(content: _Content, arcs: list[_Arc]) -> tuple[int, int]:
    """The one start and the one end, adding a node where there are several, or one has a word."""
    nodes, header = content.nodes, content.header
    starts = sorted(nodes.keys() - {arc.target for arc in arcs})
    ends = sorted(nodes.keys() - {arc.source for arc in arcs})
    starts = [_whole(header, "start")] if "start" in header else starts
    ends = [_whole(header, "end")] if "end" in header else ends
    if not (starts and ends and nodes.keys() >= {*starts, *ends}):
        raise ValueError("it has no start or no end node. Give a lattice without cycles")
    # A node that nothing reaches, or a dead end, is left over from pruning if it is out of time.
    first, last = min(nodes[node][0] for node in starts), max(nodes[node][0] for node in ends)
    at_nodes = content.words_start_at_nodes
    opening = {n: "" if at_nodes else nodes[n][1] for n in starts if nodes[n][0] == first}
    closing = {n: nodes[n][1] if at_nodes else "" for n in ends if nodes[n][0] == last}
    start, end = min(opening), min(closing)
    if len(opening) > 1 or content.spelling(opening[start]):
        start, nodes[-1] = -1, (0.0, "")
        arcs += [_Arc(start, node, word, 0.0, 0.0) for node, word in opening.items()]
    if len(closing) > 1 or content.spelling(closing[end]):
        end, nodes[-2] = -2, (last, "")
        arcs += [_Arc(node, end, word, 0.0, 0.0) for node, word in closing.items()]
    return start, end


def _useful_nodes(arcs: list[_Arc], start: int, end: int) -> list[int]:
    """The nodes between start and end, each before its successors, else in the file's order."""
    successors, predecessors = defaultdict(list), defaultdict(list)
    for arc in arcs:
        successors[arc.source].append(arc.target)
        predecessors[arc.target].append(arc.source)
    useful = _reachable(start, successors) & _reachable(end, predecessors)
    if not useful:
        raise ValueError("no path leads from its start to its end. Write the lattice again")
    waiting = {node: sum(other in useful for other in predecessors[node]) for node in useful}
    order, ready = [], [] if waiting[start] else [start]
    while ready:
        order.append(node := heapq.heappop(ready))
        for successor in filter(useful.__contains__, successors[node]):
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(ready, successor)
    if len(order) < len(useful):
        raise ValueError("its arcs form a cycle. Give a recognizer's lattice, not a word network")
    return order


def _reachable(origin: int, neighbours: dict[int, list[int]]) -> set[int]:
    reached, frontier = {origin}, [origin]
    while frontier:
        fresh = set(neighbours[frontier.pop()]) - reached
        reached |= fresh
        frontier += fresh
    return reached
