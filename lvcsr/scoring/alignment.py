"""Align references with hypotheses, each pair by the quickest method that fits it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.scoring.markup import Network, Token
from lvcsr.scoring.networks import Costs, Step, align_networks
from lvcsr.scoring.sequences import align_sequences

LONGEST_UTTERANCE = 300_000  # words
COSTS = {
    "sclite": Costs(substitution=4, gap=3, optional_gap=2),
    "unit": Costs(substitution=1, gap=1, optional_gap=0),
}
_LETTERS = {"equal": "C", "replace": "S", "delete": "D", "insert": "I"}


class Side(NamedTuple):
    """Normalized text, ready to align."""

    words: list[str] | None  # None where there are alternations or optional words
    network: "Network | None" = None  # None where the words say it all

    def as_network(self) -> Network:
        return [Token(word) for word in self.words or ()] if self.network is None else self.network

    def tokens(self) -> list[Token]:
        """The tokens of `words`, if they say more than the words do."""
        return [item for item in self.network or () if isinstance(item, Token)]


class Alignment(NamedTuple):
    """The words of both sides along the best choices, and how they pair up.

    `steps` has a letter for each step: Correct, Substitution, Deletion, Insertion, and `d` or `i`
    for an optional word of the reference or hypothesis that is left unpaired and forgiven.
    """

    steps: str
    reference: Sequence[str]
    hypothesis: Sequence[str]
    hypothesis_tokens: Sequence[Token] = ()  # with times and confidences, if it has any
    reference_tokens: Sequence[Token] = ()  # with speakers, likewise

    @property
    def right(self) -> list[bool]:
        """Whether each word of the hypothesis is right."""
        return [step in "Ci" for step in self.steps if step not in "Dd"]

    def pairs(self) -> Iterator[tuple[str, str, str]]:
        """Each step's letter and its two words, "" for the side that has none."""
        reference, hypothesis = iter(self.reference), iter(self.hypothesis)
        for step in self.steps:
            yield (
                step,
                "" if step in "Ii" else next(reference),
                "" if step in "Dd" else next(hypothesis),
            )

    def required(self) -> tuple[Sequence[str], Sequence[str]]:
        """The reference and the hypothesis without their forgiven words."""
        if "d" not in self.steps and "i" not in self.steps:
            return self.reference, self.hypothesis
        kept = [pair for pair in self.pairs() if pair[0].isupper()]
        return [word for _, word, _ in kept if word], [word for _, _, word in kept if word]


def align(pairs: Sequence[tuple[str, Side, Side]], costs: str) -> list[Alignment]:
    """Align each (id, reference, hypothesis) under one of `COSTS`."""
    if costs not in COSTS:
        raise InputError(f"unknown costs {costs!r}. Choose one of: {', '.join(COSTS)}.")
    references, hypotheses, networks = [], [], []
    for name, reference, hypothesis in pairs:
        if reference.words is None or hypothesis.words is None:
            networks.append((reference.as_network(), hypothesis.as_network()))
            length = max(map(len, networks[-1]))
        else:
            references.append(reference.words)
            hypotheses.append(hypothesis.words)
            length = max(len(reference.words), len(hypothesis.words))
        if length > LONGEST_UTTERANCE:
            raise InputError(
                f"utterance {name!r} has over {LONGEST_UTTERANCE:,} words. Split it in parts."
            )

    if costs == "unit":
        plain: Iterator[str] = map(_edit_steps, references, hypotheses)
    else:
        plain = iter(align_sequences(references, hypotheses))
    branching = align_networks(networks, COSTS[costs])
    alignments = []
    for name, reference, hypothesis in pairs:
        if reference.words is None or hypothesis.words is None:
            try:
                alignments.append(_from_steps(next(branching)))
            except InputError as error:
                raise InputError(f"utterance {name!r}: {error}") from None
        else:
            words, tokens = (reference.words, hypothesis.words), hypothesis.tokens()
            alignments.append(Alignment(next(plain), *words, tokens, reference.tokens()))
    return alignments


def _edit_steps(reference: list[str], hypothesis: list[str]) -> str:
    """Plain edit distance. jiwer uses the same library, so ties fall the same way."""
    ids: dict[str, int] = {}
    sides = ([ids.setdefault(word, len(ids)) for word in side] for side in (reference, hypothesis))
    return "".join(
        _LETTERS[kind] * max(end_row - row, end_column - column)
        for kind, row, end_row, column, end_column in Levenshtein.opcodes(*sides).as_list()
    )


def _from_steps(steps: list[Step]) -> Alignment:
    letters = []
    for reference, hypothesis in steps:
        if reference and hypothesis:
            letters.append("C" if reference.word == hypothesis.word else "S")
        elif reference:
            letters.append("d" if reference.optional else "D")
        elif hypothesis:
            letters.append("i" if hypothesis.optional else "I")
    rows, columns = ([token for step in steps if (token := step[side])] for side in (0, 1))
    return Alignment(
        "".join(letters), [x.word for x in rows], [x.word for x in columns], columns, rows
    )
