"""The places where a term may have been said, each with the evidence for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvcsr.runtime.compiled import kernel
from lvcsr.spotting.index import Index, Spread
from lvcsr.spotting.phonetic import SoundSearch, most_edits
from lvcsr.spotting.sounds import Phones, Sounds
from lvcsr.spotting.spelling import WordSearch

MAX_OVERLAP = 0.3  # of a match, with better ones of its term, for it to be a place of its own
_MATCH = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("rank", "f8"),  # of overlapping matches, the lowest gives the times
        ("confidence", "f8"),
        ("posterior", "f8"),
        ("text_edits", "f8"),
        ("edits", "f8"),
        ("cost", "f8"),
    ]
)


class Query(NamedTuple):
    """A term, ready to be searched for."""

    written: str
    wanted: Sequence[tuple[str, ...]]  # its words in a reference; an acronym has its letters too
    spellings: Sequence[tuple[str, ...]]  # and in a lattice, which differ for a name of a book
    variants: Sequence[Phones]  # none if it cannot be said
    logprob: float  # log10, of its words in the language model
    is_known: bool  # whether the vocabulary has all its words


class Candidates(NamedTuple):
    """Each field is (candidates,)."""

    query: np.ndarray  # its place in the list
    start: np.ndarray  # ticks
    end: np.ndarray
    confidence: np.ndarray  # of the term's words in the transcript; 0 if they are not there
    posterior: np.ndarray  # the same in the lattice
    text_edits: np.ndarray  # from the transcript's phones to the term's
    edits: np.ndarray  # the same for the best match in the transcript or the lattice
    cost: np.ndarray  # and that match's cost
    phones: np.ndarray  # of the term
    logprob: np.ndarray
    is_known: np.ndarray
    rivals: np.ndarray  # how many words the transcript has there
    rival_doubt: np.ndarray  # minus the log of the probability that all of those are right
    surprise: np.ndarray  # the language model's, at what the lattice has there


def find_candidates(index: Index, queries: Sequence[Query], sounds: Sounds) -> Candidates:
    text, lattice, said = index.text(), index.lattice(), sounds.of(list(index.words))
    by_words = {"confidence": WordSearch(text), "posterior": WordSearch(lattice)}
    in_text, in_lattice = (SoundSearch(graph, said, sounds.costs) for graph in (text, lattice))
    owner = np.full(index.ticks, -1, np.int32)
    phones = np.array([len(query.variants[0]) if query.variants else 1 for query in queries])
    present, places = set(index.words), []
    for query, length in zip(queries, phones.tolist(), strict=True):
        far = most_edits(length) + 0.5
        matches = [_matches(np.zeros(0), np.zeros(0), far)]
        for words in filter(present.issuperset, query.spellings):
            for lead, (name, search) in zip((-4, -2), by_words.items(), strict=True):
                start, end, sure = search.find([index.words[word] for word in words])
                matches.append(_matches(start, end, far, rank=lead - sure, **{name: sure}))
        for variant in query.variants:
            start, end, edits, cost = in_text.find(variant)
            found = {"rank": cost, "edits": edits, "cost": cost}
            matches.append(_matches(start, end, far, text_edits=edits, **found))
            start, end, edits, cost = in_lattice.find(variant)
            matches.append(_matches(start, end, far, rank=cost, edits=edits, cost=cost))
        places.append(_merged(np.concatenate(matches), owner))

    merged = np.concatenate(places)
    which = np.repeat(np.arange(len(queries)), list(map(len, places)))
    amounts = (
        (text, np.ones(len(text.word))),
        (text, -np.log(text.posterior)),
        (lattice, lattice.posterior * lattice.surprise),
    )
    rivals, rival_doubt, surprise = (
        Spread(graph, amount, index.ticks).between(merged["start"], merged["end"])
        for graph, amount in amounts
    )
    return Candidates(
        query=which,
        **{name: merged[name] for name in _MATCH.names or () if name != "rank"},
        phones=phones[which],
        logprob=np.array([query.logprob for query in queries])[which],
        is_known=np.array([query.is_known for query in queries])[which],
        rivals=rivals,
        rival_doubt=rival_doubt,
        surprise=surprise,
    )


def _matches(start: np.ndarray, end: np.ndarray, far: float, **fields: np.ndarray) -> np.ndarray:
    """The distances that are not given are `far`."""
    matches = np.zeros(len(start), _MATCH)
    distances = dict.fromkeys(("text_edits", "edits", "cost"), far)
    for name, values in {"start": start, "end": end, **distances, **fields}.items():
        matches[name] = values
    return matches


def _merged(matches: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """One for each place, with the evidence of all that lie there. `owner` is (ticks,) of -1."""
    matches = matches[np.argsort(matches["rank"], kind="stable")]
    leader = np.empty(len(matches), np.int64)
    _choose_leaders(matches["start"].copy(), matches["end"].copy(), owner, leader)
    merged = matches.copy()
    for name in "confidence", "posterior":
        merged[name] = np.bincount(leader, matches[name], len(matches)).clip(max=1)
    np.minimum.at(merged["text_edits"], leader, matches["text_edits"])
    merged["edits"][merged["confidence"] + merged["posterior"] > 0] = 0
    return merged[leader == np.arange(len(matches))]


@kernel
def _choose_leaders(
    start: np.ndarray, end: np.ndarray, owner: np.ndarray, leader: np.ndarray
) -> None:
    """Each match takes its ticks, unless better ones have too many: then it follows one of them."""
    for match in range(len(start)):
        taken, follows = 0, owner[(start[match] + end[match]) // 2]
        for tick in range(start[match], end[match]):
            taken += owner[tick] >= 0
            follows = owner[tick] if follows < 0 else follows
        leader[match] = follows if taken > MAX_OVERLAP * (end[match] - start[match]) else match
        if leader[match] == match:
            for tick in range(start[match], end[match]):
                owner[tick] = match
    for match in range(len(start)):
        for tick in range(start[match], end[match]):
            owner[tick] = -1
