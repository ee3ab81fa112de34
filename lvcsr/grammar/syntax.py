"""A grammar as it is written: rules, and the expressions that they are made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from lvcsr.errors import InputError

# The search pays for a choice as a word begins, so the true cost of one name in 100,000 would put
# every name outside the beam. No choice costs more than one among this many.
WIDEST_CHOICE = 30
NAMES = "names"  # the rule that stands for a book of names
GARBAGE = "GARBAGE"  # the rule that stands for any speech, unless the grammar defines it
WILDCARD = f"<{GARBAGE}>"  # the word of which that rule is made: any one sound
# Of using that rule at all. If it were free, it would swallow short words at the edge of a phrase.
GARBAGE_LOGPROB = -6.0


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    text: str = field(repr=False)

    def error(self, offset: int, message: str) -> InputError:
        line = self.text.count("\n", 0, offset) + 1
        column = offset - self.text.rfind("\n", 0, offset)
        return InputError(f"{self.path}, line {line}, column {column}: {message}")


@dataclass(frozen=True, slots=True)
class Choice:
    options: Sequence["Expression"]
    logprobs: Sequence[float]


@dataclass(frozen=True, slots=True)
class Repeat:
    """Once or more."""

    item: "Expression"


@dataclass(frozen=True, slots=True)
class Tag:
    text: str


@dataclass(slots=True)
class Reference:
    name: str
    source: Source
    offset: int
    rule: int = -1  # its place in `Grammar.rules`, once every file is read

    def error(self, message: str) -> InputError:
        return self.source.error(self.offset, message)


# A string is a token as it is written, and a list is a sequence.
Expression: TypeAlias = str | list["Expression"] | Choice | Repeat | Tag | Reference


@dataclass(frozen=True, slots=True)
class Rule:
    name: str
    public: bool
    body: Expression


@dataclass(frozen=True)
class Grammar:
    rules: list[Rule]
    root: Expression  # what an utterance must match
    tokens: set[str]


def one_of(options: Sequence[Expression], weights: Sequence[float] = ()) -> Expression:
    """Alternatives, as likely as their weights say. Those of weight 0 are left out."""
    if not weights:
        logprob = -math.log(min(len(options), WIDEST_CHOICE))
        return options[0] if len(options) == 1 else Choice(options, [logprob] * len(options))
    top = max(weights)
    log_total = math.log(top) + math.log(min(sum(w / top for w in weights), WIDEST_CHOICE))
    kept = [option for option, weight in zip(options, weights, strict=True) if weight]
    return Choice(kept, [math.log(weight) - log_total for weight in weights if weight])


def optional(item: Expression) -> Choice:
    return Choice((item, []), (0.0, 0.0))


def any_speech(tokens: set[str]) -> Expression:
    """What `<GARBAGE>` stands for: any sounds, or none. Its token is added to `tokens`."""
    tokens.add(WILDCARD)
    return Choice((Repeat(WILDCARD), []), (GARBAGE_LOGPROB, 0.0))
