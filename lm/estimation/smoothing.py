"""From counts to probabilities: Katz back-off, and interpolated modified Kneser-Ney."""

from collections.abc import Callable, Sequence

import numpy as np

from lvcsr.lm.backoff import set_backoffs
from lvcsr.lm.estimation.counting import START_ID, UNKNOWN_ID, Counts
from lvcsr.lm.estimation.discounts import good_turing_discounts, kneser_ney_discounts
from lvcsr.lm.model import NEVER, Level
from lvcsr.lm.spill import Workspace
from lvcsr.lm.trie import power, select_rows, spans, steps, suffix_rows


def smooth(
    counts: Sequence[Counts],
    katz: bool,
    cutoffs: Sequence[int],
    closed: bool,
    workspace: Workspace,
    discounting: Callable[[np.ndarray, int], np.ndarray] | None = None,
) -> tuple[Level, ...]:
    """Estimate a model, overwriting `counts`. `cutoffs` has an entry for each level.

    An n-gram that is cut off, or that holds UNKNOWN in a closed vocabulary, leaves its whole
    count to the back-off. `discounting` takes the place of the method's own discounts.
    """
    discounting = discounting or (good_turing_discounts if katz else kneser_ney_discounts)
    # Each log probability takes the place of its count, which saves a third of the memory.
    levels = tuple(
        Level(
            word,
            times.view(np.float32),
            workspace.zeros(len(children[1:]), np.float32),
            children,
        )
        for word, times, children in counts
    )
    suffixes = suffix_rows(levels, workspace)
    kept = _kept_rows(counts, cutoffs, closed, workspace)
    if not katz:
        _count_continuations(counts, suffixes)
    counts[0].times[START_ID] = 0
    if closed:
        counts[0].times[UNKNOWN_ID] = 0

    for depth, (_, times, _) in enumerate(counts):
        discounts = discounting(times, depth + 1)
        if depth == 0:
            levels[0].logprob[:] = _unigrams(times, discounts, katz, closed)
            continue
        lower = levels[depth - 1]
        for span in spans(lower.children):
            count = times[span.rows].astype(np.int64)
            share = (count - discounts.take(count, mode="clip")) * kept[depth][span.rows]
            total = span.total(count)
            freed = total - span.total(share)
            # Katz frees nothing where all counts are large; one more count keeps others possible.
            total, freed = total + (freed == 0), freed + (freed == 0)
            probability = share / span.repeat(total)
            if not katz:
                weight = freed / total
                lower.backoff[span.contexts] = np.log10(weight)
                shorter = power(lower.logprob[suffixes[depth][span.rows]])
                probability += span.repeat(weight) * shorter
            levels[depth].logprob[span.rows] = np.log10(np.maximum(probability, 10**NEVER))

    if not all(mask.all() for mask in kept):
        levels = select_rows(levels, kept, workspace)
        suffixes = suffix_rows(levels, workspace) if katz else []
    if katz:
        for depth in range(1, len(levels)):
            set_backoffs(levels, suffixes[depth], depth)
    return levels


def _kept_rows(
    counts: Sequence[Counts], cutoffs: Sequence[int], closed: bool, workspace: Workspace
) -> list[np.ndarray]:
    kept = [np.ones(len(counts[0].word), bool)]
    kept[0][UNKNOWN_ID] = not closed
    for context, level, cutoff in zip(counts, counts[1:], cutoffs[1:], strict=False):
        mask = workspace.zeros(len(level.word), bool)
        for span in spans(context.children):
            mask[span.rows] = level.times[span.rows] > cutoff
            if closed:
                mask[span.rows] &= span.repeat(kept[-1][span.contexts])
                mask[span.rows] &= level.word[span.rows] != UNKNOWN_ID
        kept.append(mask)
    kept[0][UNKNOWN_ID] = True  # its row stays until the words are renumbered
    return kept


def _count_continuations(counts: Sequence[Counts], suffixes: Sequence[np.ndarray]) -> None:
    """Below the highest order, count the distinct words before an n-gram instead of its uses."""
    first, last = START_ID, START_ID + 1  # the rows that begin with START, which nothing precedes
    for level, suffix in zip(counts, suffixes[1:], strict=False):
        for part in level.times[:first], level.times[last:]:
            for rows in steps(len(part)):
                part[rows] = 0
        for rows in steps(len(suffix)):
            np.add.at(level.times, suffix[rows], np.uint32(1))
        first, last = level.children[first], level.children[last]


def _unigrams(times: np.ndarray, discounts: np.ndarray, katz: bool, closed: bool) -> np.ndarray:
    """Kneser-Ney spreads the freed mass over all words; Katz over the unseen ones, if any."""
    possible = np.ones(len(times), bool)
    possible[START_ID], possible[UNKNOWN_ID] = False, not closed
    unseen = possible & (times == 0)
    receiving = unseen if katz and unseen.any() else possible
    share = times - discounts.take(times, mode="clip")
    share += receiving * (times.sum() - share.sum()) / receiving.sum()
    return np.log10(np.maximum(share / share.sum(), 10**NEVER))
