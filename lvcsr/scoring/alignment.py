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


class Alignment(NamedTuple):
    """The words of both sides along the best choices, and how they pair up.

    `steps` has a letter for each step: Correct, Substitution, Deletion, Insertion, and `d` or `i`
    for an optional word of the reference or hypothesis that is left unpaired and forgiven.
    """

    steps: str
    reference: Sequence[str]
    hypothesis: Sequence[str]
    heard: Sequence[Token] = ()  # the hypothesis with its times and confidences, if it has any

    @property
    def right(self) -> list[bool]:
        """Whether each word of the hypothesis is right."""
        return [step in "Ci" for step in self.steps if step not in "Dd"]

    def pairs(self) -> Iterator[tuple[str, str, str]]:
        """Each step's letter and its two words, "" for the side that has none."""
        said, heard = iter(self.reference), iter(self.hypothesis)
        for step in self.steps:
            yield step, "" if step in "Ii" else next(said), "" if step in "Dd" else next(heard)

    def required(self) -> tuple[Sequence[str], Sequence[str]]:
        """The reference and the hypothesis without their forgiven words."""
        if "d" not in self.steps and "i" not in self.steps:
            return self.reference, self.hypothesis
        kept = [pair for pair in self.pairs() if pair[0].isupper()]
        return [said for _, said, _ in kept if said], [heard for _, _, heard in kept if heard]


def align(pairs: Sequence[tuple[str, Side, Side]], costs: str) -> list[Alignment]:
    """Align each (id, reference, hypothesis) under one of `COSTS`."""
    if costs not in COSTS:
        raise InputError(f"unknown costs {costs!r}. Choose one of: {', '.join(COSTS)}.")
    references, hypotheses, networks = [], [], []
    for name, said, heard in pairs:
        if said.words is None or heard.words is None:
            networks.append((said.as_network(), heard.as_network()))
            length = max(map(len, networks[-1]))
        else:
            references.append(said.words)
            hypotheses.append(heard.words)
            length = max(len(said.words), len(heard.words))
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
    for name, said, heard in pairs:
        if said.words is None or heard.words is None:
            try:
                alignments.append(_from_steps(next(branching)))
            except InputError as error:
                raise InputError(f"utterance {name!r}: {error}") from None
        else:
            tokens = [t for t in heard.network if isinstance(t, Token)] if heard.network else ()
            alignments.append(Alignment(next(plain), said.words, heard.words, tokens))
    return alignments


def _edit_steps(reference: list[str], hypothesis: list[str]) -> str:
    """Plain edit distance. jiwer uses the same library, so ties fall the same way."""
    ids: dict[str, int] = {}
    said = [ids.setdefault(word, len(ids)) for word in reference]
    heard = [ids.setdefault(word, len(ids)) for word in hypothesis]
    return "".join(
        _LETTERS[kind] * max(said_end - said_start, heard_end - heard_start)
        for kind, said_start, said_end, heard_start, heard_end in Levenshtein.opcodes(
            said, heard
        ).as_list()
    )


def _from_steps(steps: list[Step]) -> Alignment:
    letters = []
    for said, heard in steps:
        if said and heard:
            letters.append("C" if said.word == heard.word else "S")
        elif said:
            letters.append("d" if said.optional else "D")
        elif heard:
            letters.append("i" if heard.optional else "I")
    reference = [said.word for said, _ in steps if said]
    tokens = [heard for _, heard in steps if heard]
    return Alignment("".join(letters), reference, [token.word for token in tokens], tokens)
