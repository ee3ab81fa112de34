"""The compact model file: about two bytes an n-gram, in an `.npz` of plain byte arrays.

Logarithms are rounded to a grid. An n-gram's last word is stored as its place among the words
that follow its shorter context, since its suffix is always one of those.

    header    JSON: `format`, `version`, `grids` (the rounding step of each order) and `normalized`
    words     the words in id order, one a line, compressed with xz
    logprobN, backoffN   the base-10 logarithms of order N, in steps of 0.05, or of 0.001 for an
              order with under 250,000 n-grams
    fanoutN   how many longer n-grams continue each n-gram
    wordN     each last word's place, as the gap from the previous one

The numbers are Huffman-coded by class (`packing.py`). If the model summed to one when it was saved,
loading rescales each context so that it does again.
"""

import json
import lzma
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lvcsr.errors import ModelError
from lvcsr.lm.backoff import is_normalized, rescale
from lvcsr.lm.formats.packing import pack, unpack
from lvcsr.lm.model import END, NEVER, START, Level, NgramModel
from lvcsr.lm.trie import NO_BACKOFF, NO_CHILDREN, offsets, spans, suffix_rows
from lvcsr.textfiles import replacing

FORMAT, VERSION = "lvcsr-ngram", 1

# Grids in log10. The coarse one adds under 0.1% to perplexity; small levels are not worth it.
_FINE, _COARSE, _SMALL_LEVEL = 0.001, 0.05, 250_000


def save_compact(model: NgramModel, path: str | Path) -> None:
    """Write the model. The same model always gives the same bytes."""
    levels, suffixes = model.levels, suffix_rows(model.levels)
    grids = [_FINE if size < _SMALL_LEVEL else _COARSE for size in model.sizes]
    header = {
        "format": FORMAT,
        "version": VERSION,
        "grids": grids,
        "normalized": bool(is_normalized(levels, suffixes)),
    }
    streams = {
        "header": json.dumps(header).encode(),
        "words": lzma.compress("\n".join(model.words).encode()),
    }
    codes = np.zeros(0, np.int32)
    for depth, (level, grid) in enumerate(zip(levels, grids, strict=True)):
        order = depth + 1
        classes = np.zeros(len(level.word), np.uint16)
        if depth:
            children = levels[depth - 1].children
            first, choices = _candidates(levels, suffixes, depth)
            gaps = _gaps(suffixes[depth], first, children)
            streams[f"word{order}"] = pack(gaps, _gap_classes(children, choices))
            classes = _logprob_classes(children, codes, grids[depth - 1], suffixes[depth])
        codes = np.rint(np.clip(level.logprob, NEVER, 0) / -grid).astype(np.int32)
        streams[f"logprob{order}"] = pack(codes, classes)
        if order < model.order:
            fanout = np.diff(level.children)
            streams[f"fanout{order}"] = pack(fanout, _fanout_classes(level.word, codes, grid))
            signed = np.rint(level.backoff / grid).astype(np.int32)
            streams[f"backoff{order}"] = pack(2 * np.abs(signed) - (signed > 0), _octave(fanout))
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, data in streams.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.frombuffer(data, np.uint8))


def load_compact(path: str | Path) -> NgramModel:
    """Read a model. If it summed to one when it was saved it does so again, despite rounding."""
    damage = (OSError, EOFError, LookupError, TypeError, ValueError, NotImplementedError)
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            streams = {name: archive[name].tobytes() for name in archive.files}
        header = json.loads(streams["header"])
        if (header["format"], header["version"]) != (FORMAT, VERSION):
            raise ModelError(
                f"{path} is in format {header['format']} {header['version']}, and this release "
                f"reads {FORMAT} {VERSION}. Build the language model again."
            )
        return _decode(header, streams)
    except (*damage, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        raise ModelError(
            f"{path} is damaged, or is not a language model. Copy or build it again."
        ) from None


def _decode(header: Mapping[str, Any], streams: Mapping[str, bytes]) -> NgramModel:
    words, grids = lzma.decompress(streams["words"]).decode().split("\n"), header["grids"]
    if START not in words or END not in words:
        raise ValueError("no sentence markers")
    levels: list[Level] = []
    suffixes, codes = [np.zeros(0, np.int32)], np.zeros(0, np.int32)
    for depth, grid in enumerate(grids):
        order = depth + 1
        if depth:
            children = levels[-1].children
            first, choices = _candidates(levels, suffixes, depth)
            if (np.diff(children) > choices).any():
                raise ValueError("a context has too many words")
            gaps = unpack(streams[f"word{order}"], _gap_classes(children, choices))
            suffixes.append(_undo_gaps(gaps, first, children))
            word = levels[-1].word[suffixes[depth]]
            classes = _logprob_classes(children, codes, grids[depth - 1], suffixes[depth])
        else:
            word, classes = np.arange(len(words), dtype=np.int32), np.zeros(len(words), np.uint16)
        codes = unpack(streams[f"logprob{order}"], classes)
        backoff, children = NO_BACKOFF, NO_CHILDREN
        if order < len(grids):
            fanout = unpack(streams[f"fanout{order}"], _fanout_classes(word, codes, grid))
            folded = unpack(streams[f"backoff{order}"], _octave(fanout))
            signed = np.where(folded & 1, (folded + 1) >> 1, -(folded >> 1))
            backoff, children = (signed * grid).astype(np.float32), offsets(fanout)
        levels.append(Level(word, (codes * -grid).astype(np.float32), backoff, children))
    if header["normalized"]:
        rescale(levels, suffixes)
    return NgramModel(words, tuple(levels))


def _candidates(
    levels: Sequence[Level], suffixes: Sequence[np.ndarray], depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each context of the rows at `depth`: the first row and number of possible suffixes."""
    if depth == 1:
        size = len(levels[0].word)
        return np.zeros(size, np.int64), np.full(size, size)
    children, shorter = levels[depth - 2].children, suffixes[depth - 1]
    return children[shorter], np.diff(children)[shorter]


def _gaps(suffix: np.ndarray, first: np.ndarray, children: np.ndarray) -> np.ndarray:
    """How many possible suffixes are skipped before each row's own."""
    gaps = np.diff(suffix, prepend=np.int32(0)) - 1
    used = np.diff(children) > 0
    starts = children[:-1][used]
    gaps[starts] = suffix[starts] - first[used]
    return gaps


def _undo_gaps(gaps: np.ndarray, first: np.ndarray, children: np.ndarray) -> np.ndarray:
    suffix = np.empty_like(gaps)
    for span in spans(children):
        passed = offsets(gaps[span.rows] + 1)
        before = passed[children[span.contexts] - span.rows.start]
        suffix[span.rows] = passed[1:] + span.repeat(first[span.contexts] - before - 1)
    return suffix


# Classes use integer arithmetic only, so that every machine derives the same ones.


def _octave(values: np.ndarray) -> np.ndarray:
    """The bit length of each value."""
    return np.frexp(values.astype(np.float32))[1].astype(np.uint16)


def _gap_classes(children: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """Gaps are wide in sparse contexts, and widen towards the rare words at a context's end."""
    classes = np.empty(children[-1], np.uint16)
    for span in spans(children):
        fanout = np.maximum(span.fanout, 1)
        kind = _octave(choices[span.contexts] // fanout) * 8 + np.minimum(_octave(fanout), 7)
        place = np.arange(span.rows.start, span.rows.stop) - span.repeat(children[span.contexts])
        classes[span.rows] = span.repeat(kind * 8) + 8 * place // span.repeat(fanout)
    return classes


def _band(codes: np.ndarray, grid: float) -> np.ndarray:
    """A log probability in steps of 0.2, from 0 to 63."""
    return np.minimum(codes // round(0.2 / grid), 63).astype(np.uint16)


def _logprob_classes(
    children: np.ndarray, lower_codes: np.ndarray, lower_grid: float, suffix: np.ndarray
) -> np.ndarray:
    fanout = np.diff(children)
    return np.repeat(_octave(fanout) * 64, fanout) + _band(lower_codes, lower_grid)[suffix]


def _fanout_classes(word: np.ndarray, codes: np.ndarray, grid: float) -> np.ndarray:
    return _octave(word) * 64 + _band(codes, grid)
