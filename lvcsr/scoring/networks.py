"""Alignment of two word networks: text with alternations or optional words."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.scoring.markup import NULL, Network, Token, tokens_in

LARGEST_TABLE = 25_000_000  # cells of 8 bytes; a larger pair is cut where its sides agree
COMPILE_ABOVE = 100_000  # fewer cells than this take less time than loading numba
ANCHOR_WORDS = 6  # so many equal words in a row are a safe place to cut
SHORTEST_PIECE = 300  # words
MOST_ARCS = 10  # for each word: two large alternations in a row join every choice to every other


class Costs(NamedTuple):
    substitution: float
    gap: float
    optional_gap: float


# sclite charges a little for `@` and adds in single precision. Both decide ties, so both are kept.
_NULL_GAP, _NULL_PAIR = 0.001, 1.0

Step = tuple[Token | None, Token | None]  # of the reference and of the hypothesis


class _Graph(NamedTuple):
    """A network's tokens in written order, between a start and an end that hold no word."""

    word: np.ndarray  # (tokens,) ids, 0 for none
    gap: np.ndarray  # (tokens,) float32, the cost of leaving each unpaired
    first: np.ndarray  # (tokens + 1,) where each token's range of `before` begins
    before: np.ndarray  # the tokens that may come just before it


def align_networks(pairs: Sequence[tuple[Network, Network]], costs: Costs) -> Iterator[list[Step]]:
    """The steps along the choices that make each pair agree best."""
    sizes = [_cells(*pair) for pair in pairs]
    fill = _compiled_fill() if sum(sizes) > COMPILE_ABOVE else _fill
    for pair, size in zip(pairs, sizes, strict=True):
        pieces = _cut(*pair) if size > LARGEST_TABLE else [pair]
        yield [step for piece in pieces for step in _align(*piece, costs, fill)]


def _cells(reference: Network, hypothesis: Network) -> int:
    return (2 + len(list(tokens_in(reference)))) * (2 + len(list(tokens_in(hypothesis))))


def _cut(reference: Network, hypothesis: Network) -> list[tuple[Network, Network]]:
    """Cut a long pair in the middle of runs of equal words."""
    words = [
        [item.word if isinstance(item, Token) else side for item in network]
        for side, network in enumerate((reference, hypothesis))
    ]
    pieces, row, column = [], 0, 0
    for run in Levenshtein.editops(words[0], words[1]).as_matching_blocks():
        for middle in range(ANCHOR_WORDS // 2, run.size - ANCHOR_WORDS // 2 + 1):
            if run.a + middle - row >= SHORTEST_PIECE:
                pieces.append(
                    (reference[row : run.a + middle], hypothesis[column : run.b + middle])
                )
                row, column = run.a + middle, run.b + middle
    pieces.append((reference[row:], hypothesis[column:]))
    if any(_cells(*piece) > LARGEST_TABLE for piece in pieces):
        raise InputError(
            f"text with alternations or optional words runs for over {LARGEST_TABLE**0.5:,.0f} "
            f"words without {ANCHOR_WORDS} right in a row. Split it into shorter utterances."
        )
    return pieces


def _graph(network: Network, ids: dict[str, int], costs: Costs) -> tuple[list[Token], _Graph]:
    tokens, first = [NULL], [0, 0]
    before: list[int] = []
    most_arcs = MOST_ARCS * (100 + sum(1 for _ in tokens_in(network)))

    def add(items: Network, latest: list[int]) -> list[int]:
        for item in items:
            if isinstance(item, Token):
                before.extend(latest)
                if len(before) > most_arcs:
                    raise InputError("alternations in a row have too many choices. Give fewer.")
                first.append(len(before))
                latest = [len(tokens)]
                tokens.append(item)
            else:
                latest = [end for choice in item for end in add(choice, latest)]
        return latest

    add([*network, NULL], [0])
    words = [ids.setdefault(token.word, len(ids)) for token in tokens]
    gaps = [
        costs.optional_gap if token.optional else costs.gap if token.word else _NULL_GAP
        for token in tokens
    ]
    graph = _Graph(np.array(words), np.array(gaps, np.float32), np.array(first), np.array(before))
    return tokens, graph


def _align(reference: Network, hypothesis: Network, costs: Costs, fill: Callable) -> list[Step]:
    ids = {NULL.word: 0}
    reference_tokens, rows = _graph(reference, ids, costs)
    hypothesis_tokens, columns = _graph(hypothesis, ids, costs)
    pairing = np.array([0.0, costs.substitution, _NULL_PAIR], np.float32)
    came_from = fill(rows, columns, pairing)

    steps: list[Step] = []
    row, column = divmod(int(came_from[-1, -1]), len(hypothesis_tokens))
    while row or column:
        above, left = divmod(int(came_from[row, column]), len(hypothesis_tokens))
        step = (
            reference_tokens[row] if above != row and reference_tokens[row].word else None,
            hypothesis_tokens[column]
            if left != column and hypothesis_tokens[column].word
            else None,
        )
        if any(step):
            steps.append(step)
        row, column = above, left
    return steps[::-1]


def _fill(rows: _Graph, columns: _Graph, pairing: np.ndarray) -> np.ndarray:
    """(rows, columns) the flat index of each cell's best predecessor.

    `pairing` holds the costs of pairing equal words, different words and two nulls. The first of
    equal choices wins; between kinds of move, a pairing beats an insertion beats a deletion.
    """
    height, width = len(rows.word), len(columns.word)
    cost = np.zeros(height * width, np.float32)
    came_from = np.zeros((height, width), np.int32)
    for row in range(height):
        above = rows.before[rows.first[row] : rows.first[row + 1]]
        for column in range(1 if row == 0 else 0, width):
            left = columns.before[columns.first[column] : columns.first[column + 1]]
            paired = inserted = deleted = -1
            for i in above:
                if deleted < 0 or cost[i * width + column] < cost[deleted]:
                    deleted = i * width + column
                for j in left:
                    if paired < 0 or cost[i * width + j] < cost[paired]:
                        paired = i * width + j
            for j in left:
                if inserted < 0 or cost[row * width + j] < cost[inserted]:
                    inserted = row * width + j

            best, source = np.float32(np.inf), paired
            if paired >= 0:
                word = rows.word[row]
                kind = 1 if word != columns.word[column] else 0 if word else 2
                best = cost[paired] + pairing[kind]
            if row < height - 1 or column < width - 1:  # the two ends always pair
                if inserted >= 0 and cost[inserted] + columns.gap[column] < best:
                    best, source = cost[inserted] + columns.gap[column], inserted
                if deleted >= 0 and cost[deleted] + rows.gap[row] < best:
                    best, source = cost[deleted] + rows.gap[row], deleted
            cost[row * width + column], came_from[row, column] = best, source
    return came_from


@cache
def _compiled_fill() -> Callable:
    from lvcsr.jit import cached_njit

    return cached_njit(_fill)
