"""Estimating an n-gram model from normalized text."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np

from lvcsr.errors import InputError
from lvcsr.lm.estimation.counting import MARKERS, UNKNOWN_ID, count_ngrams, count_words, tokenize
from lvcsr.lm.estimation.smoothing import smooth
from lvcsr.lm.model import Level, NgramModel
from lvcsr.lm.spill import Workspace
from lvcsr.lm.trie import steps

logger = logging.getLogger(__name__)

MAX_ORDER = 5
MAX_TOKENS = 2**31 - 1  # rows are numbered in int32
_PROGRAM_BYTES = 250 << 20  # Python, numba, and the temporary arrays of one step


def estimate(
    blocks: Iterable[str],
    order: int = 3,
    *,
    smoothing: str = "kneser-ney",
    vocabulary: Iterable[str] | None = None,
    vocabulary_size: int | None = None,
    closed: bool = False,
    cutoffs: Sequence[int] = (),
    memory: int = 2 << 30,
) -> NgramModel:
    """Estimate a model from blocks of whole lines, each line a sentence. Case is kept.

    The words are those of `vocabulary`, seen or not, or else all in the text; `vocabulary_size`
    keeps the commonest of them. Other words count as UNKNOWN, which a `closed` model lacks.
    `cutoffs` drops the bigrams, trigrams... seen that many times or fewer; its last entry serves
    for higher orders too. Arrays that do not fit in `memory` bytes go to temporary files.
    """
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"the order must be from 1 to {MAX_ORDER}, not {order}.")
    if smoothing not in ("katz", "kneser-ney"):
        raise InputError(f"unknown smoothing {smoothing!r}. Choose katz or kneser-ney.")
    if vocabulary_size is not None and vocabulary_size < 1:
        raise InputError("the vocabulary size must be 1 or more.")
    limits = [0, *cutoffs]
    if limits != sorted(limits):
        raise InputError("cut-offs may not be negative or fall as the order rises. Try 0,1.")
    limits = (limits + limits[-1:] * order)[:order]

    usable = max(memory - _PROGRAM_BYTES, memory // 4)
    workspace = Workspace(usable // 2)
    tokens, spellings = tokenize([blocks] if isinstance(blocks, str) else blocks, workspace)
    if not len(tokens):
        raise InputError("the text holds no words. Check the files and the language.")
    if len(tokens) > MAX_TOKENS:
        raise InputError("the text has over 2 billion words. Build it in parts and mix them.")
    words = _renumber(tokens, spellings, vocabulary, vocabulary_size)
    # Sorting takes two copies of the n-grams, and several int64 arrays as long.
    batch = min(max(usable // 2 // (8 * order + 64), 1000), max(1 << 22, len(tokens) // 16))
    counts = count_ngrams(tokens, len(words), order, batch, workspace)
    del tokens
    levels = smooth(counts, smoothing == "katz", limits, closed, workspace)
    if workspace.spilled_bytes:
        logger.info("spilled %.0f MB to temporary files", workspace.spilled_bytes / 1e6)
    return _without_unknown(words, levels) if closed else NgramModel(words, levels)


def _renumber(
    tokens: np.ndarray, spellings: list[str], vocabulary: Iterable[str] | None, size: int | None
) -> list[str]:
    """Choose the words and rewrite `tokens`. Common words get low ids, which packs best."""
    times = dict(zip(spellings, count_words(tokens, len(spellings)).tolist(), strict=True))
    listed = spellings if vocabulary is None else " ".join(vocabulary).split()
    chosen = sorted(set(listed).difference(MARKERS))
    chosen.sort(key=lambda word: -times.get(word, 0))
    if not chosen or chosen[0] not in times:
        raise InputError("no word of the text is in the vocabulary. Check its case and language.")
    words = [*MARKERS, *chosen[:size]]
    ids = {word: index for index, word in enumerate(words)}
    renumbered = np.array([ids.get(word, UNKNOWN_ID) for word in spellings], np.int32)
    for rows in steps(len(tokens)):
        tokens[rows] = renumbered[tokens[rows]]
    return words


def _without_unknown(words: list[str], levels: tuple[Level, ...]) -> NgramModel:
    """Remove word 0, which no longer n-gram holds."""
    for level in levels:
        for rows in steps(len(level.word)):
            level.word[rows] -= 1
    return NgramModel(words[1:], (Level(*(values[1:] for values in levels[0])), *levels[1:]))
