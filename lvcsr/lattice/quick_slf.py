"""Reading our own SLF files a column at a time, many times quicker than by lines."""

import re
from pathlib import Path

import numpy as np

from lvcsr.lattice.chain import Chain
from lvcsr.lattice.lattice import NO_WORD, Lattice
from lvcsr.lattice.slf import FORMAT_VERSION, are_breaks, read_slf

_HEADER = re.compile(
    rf"# lvcsr-lattice {FORMAT_VERSION}\n(?:# pass (?P<pass>[12])\n)?"
    r"(?P<breaks>(?:# sentence-start \d{1,9}\n)*+)VERSION=1\.0\n(?:UTTERANCE=\S*\n)?"
    r"lmscale=(?P<weight>\S+) wdpenalty=(?P<penalty>\S+)\nN=(?P<nodes>\d+) L=(?P<arcs>\d+)\n"
)
_NODE = np.dtype([("I", "i4"), ("t", "f8")])
_ARC = np.dtype([("J", "i4"), ("S", "i4"), ("E", "i4"), ("W", "O"), ("a", "f8"), ("l", "f8")])


def read_slf_quickly(path: Path) -> Lattice:
    """What `read_slf` gives. It is left to that to read other files, or to say what is wrong."""
    try:
        return _parse(path.read_text("utf-8"))
    except (OSError, ValueError):
        return read_slf(path)


def _parse(text: str) -> Lattice:
    header = _HEADER.match(text)
    if not header or "\\" in text[header.end() :] or '="' in text or "='" in text:
        raise ValueError("another dialect, or escapes")
    first_arc = text.index("\nJ=") + 1
    nodes, arcs = _table(text[header.end() : first_arc], _NODE), _table(text[first_arc:], _ARC)
    spellings = arcs["W"].tolist()
    ids = {word: number for number, word in enumerate(sorted(set(spellings) - {"!NULL"}))}
    lattice = Lattice(
        words=list(ids),
        time=nodes["t"].copy(),
        source=arcs["S"].copy(),
        target=arcs["E"].copy(),
        word=np.array([ids.get(word, NO_WORD) for word in spellings], np.int32),
        acoustic=arcs["a"].copy(),
        language=arcs["l"].copy(),
        lm_weight=float(header["weight"]),
        word_penalty=0.0 - float(header["penalty"]),
        from_pass=int(header["pass"] or 0),
    )
    numbers = lattice.time, lattice.arc_scores()
    if not (
        (len(nodes), len(arcs)) == (int(header["nodes"]), int(header["arcs"]))
        and all((abs(column) < 1e30).all() for column in numbers)
        and np.array_equal(nodes["I"], np.arange(len(nodes)))
        and _is_connected_in_order(lattice)
    ):
        raise ValueError("not as we write it")
    breaks = sorted(set(map(int, re.findall(r"\d+", header["breaks"]))))
    if breaks and are_breaks(lattice, breaks):
        return Chain(**vars(lattice), breaks=tuple(breaks))
    return lattice


def _table(lines: str, columns: np.dtype) -> np.ndarray:
    """Each line must have the fields that `columns` names, in that order, and no others."""
    names = columns.names or ()
    row = " ".join(f"{name}=[^ =\n]++" for name in names)
    if not re.fullmatch(f"(?:{row}\n)++", lines):
        raise ValueError("other fields")
    values = range(1, 2 * len(names), 2)
    rows = lines.replace("=", " ").split("\n")
    return np.loadtxt(rows, columns, comments=None, delimiter=" ", usecols=values, ndmin=1)


def _is_connected_in_order(lattice: Lattice) -> bool:
    source, target, last = lattice.source, lattice.target, len(lattice.time) - 1
    steps = np.diff(source)
    return bool(
        (source[0], source[-1], target.max()) == (0, last - 1, last)
        and ((steps == 0) | (steps == 1)).all()
        and (source < target).all()
        and np.bincount(target)[1:].all()
    )
