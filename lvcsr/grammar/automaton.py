"""A grammar as a recursive transition network: rules call each other, and none is ever copied.

A place in the grammar is a node, with the stack of nodes to go on from when rules end. Right
recursion leaves nothing on the stack, so it is a loop.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias

from lvcsr.errors import InputError
from lvcsr.grammar.recursion import Call, check_recursion
from lvcsr.grammar.syntax import Choice, Expression, Grammar, Repeat, Tag

# A node is (kind, value, next node). The value is a word's id, the (log-probability, node) of each
# branch, a rule's number, or a tag's text.
WORD, BRANCH, CALL, LAST_CALL, TAG, RETURN = range(6)
END = 0  # the one RETURN node
SPARE_STEPS = 100_000  # between two words, beyond two visits to every node and branch

Node: TypeAlias = tuple[int, Any, int]
Place: TypeAlias = tuple[int, tuple[int, ...]]
Trail: TypeAlias = "tuple[int, Trail] | None"  # the tags, calls and returns passed, last first
Path: TypeAlias = tuple[Place, float, Trail]


def build_nodes(
    grammar: Grammar, spoken: Mapping[str, Sequence[int]]
) -> tuple[list[Node], list[int]]:
    """The nodes, and the first of each rule and lastly of the root. `spoken` gives word ids."""
    builder = _Builder(spoken)
    entries = [builder.rule(rule.body) for rule in grammar.rules]
    check_recursion(builder.calls)
    return builder.nodes, [*entries, builder.rule(grammar.root)]


class Automaton:
    def __init__(self, name: str, nodes: list[Node], entries: list[int]) -> None:
        self.name, self.nodes, self.entries = name, nodes, entries
        self.start: Place = entries[-1], ()
        self.tagged = any(kind == TAG for kind, _, _ in nodes)
        self.size = len(nodes) + sum(len(value) for kind, value, _ in nodes if kind == BRANCH)
        self.steps = 0  # taken so far by `onward`

    def too_large(self) -> InputError:
        return InputError(
            f"{self.name}: the grammar is too large: its rules combine in too many ways. "
            "Nest fewer optional parts, and let fewer alternatives start alike."
        )

    def onward(self, paths: Iterable[Path], wide: int | None = None) -> Iterator[Path]:
        """The best path to each word that may come next, and to the grammar's end.

        With `wide`, the first node with more branches than that is returned instead of followed.
        """
        nodes, order, seen = self.nodes, count(), set()
        limit = self.steps + SPARE_STEPS + 2 * self.size
        heap = [(-logprob, next(order), place, trail) for place, logprob, trail in paths]
        heapq.heapify(heap)
        while heap:
            cost, _, place, trail = heapq.heappop(heap)
            if place in seen:
                continue
            seen.add(place)
            node, stack = place
            kind, value, _ = nodes[node]
            self.steps += 1
            if self.steps > limit:
                raise self.too_large()
            if kind == WORD or place == (END, ()):
                yield place, -cost, trail
            elif kind != BRANCH:
                heapq.heappush(heap, (cost, next(order), self._step(place), (node, trail)))
            elif wide is not None and len(value) > wide:
                wide = None
                yield place, -cost, trail
            else:
                self.steps += len(value)
                for logprob, branch in value:
                    if nodes[branch][0] == WORD:  # spares a long list the heap; may repeat a place
                        yield (branch, stack), logprob - cost, trail
                    else:
                        heapq.heappush(heap, (cost - logprob, next(order), (branch, stack), trail))

    def settled(self, place: Place) -> Place:
        """The place after any steps that offer no choice, so that equal futures look equal."""
        for _ in range(20):  # rules without words can go round for ever
            if self.nodes[place[0]][0] in (WORD, BRANCH) or place == (END, ()):
                break
            place = self._step(place)
        return place

    def _step(self, place: Place) -> Place:
        node, stack = place
        kind, value, following = self.nodes[node]
        if kind == TAG:
            return following, stack
        if kind == RETURN:
            return stack[-1], stack[:-1]
        return self.entries[value], stack if kind == LAST_CALL else (*stack, following)

    def tags(self, words: Iterable[int]) -> tuple[str, ...] | None:
        """The tags along the likeliest reading of these words; None if the grammar has none."""
        paths: list[Path] = [(self.start, 0.0, None)]
        for word in words:
            paths = [
                ((self.nodes[node][2], stack), logprob, trail)
                for (node, stack), logprob, trail in self.onward(paths)
                if node != END and self.nodes[node][1] == word
            ]
        ends = (trail for (node, _), _, trail in self.onward(paths) if node == END)
        return next((tuple(self._tags_on(trail)) for trail in ends), None)

    def _tags_on(self, trail: Trail) -> Iterator[str]:
        passed = [END]
        while trail:
            node, trail = trail
            passed.append(node)
        # By open rule: where its last calls would have come back to. Only tags are left there.
        skipped: list[list[int]] = [[]]
        for kind, value, following in (self.nodes[node] for node in reversed(passed)):
            if kind == TAG:
                yield value
            elif kind == CALL:
                skipped.append([])
            elif kind == LAST_CALL:
                skipped[-1].append(following)
            else:
                for node in reversed(skipped.pop()):
                    while node != END:
                        _, text, node = self.nodes[node]
                        yield text


class _Builder:
    """Builds from the last word to the first, so that equal endings share their nodes."""

    def __init__(self, spoken: Mapping[str, Sequence[int]]) -> None:
        self.spoken = spoken
        self.nodes: list[Node] = [(RETURN, None, END)]
        self.numbers: dict[Node, int] = {}
        self.endings = {END}  # the nodes from which only tags remain
        self.calls: list[list[Call]] = []

    def rule(self, body: Expression) -> int:
        self.calls.append([])
        return self.build(body, END)

    def node(self, *node: Any) -> int:
        number = self.numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def build(self, expression: Expression, following: int) -> int:
        """The node from which `expression` is said, and then whatever `following` leads to."""
        if isinstance(expression, str):
            for word in reversed(self.spoken[expression]):
                following = self.node(WORD, word, following)
            return following
        if isinstance(expression, list):
            for item in reversed(expression):
                following = self.build(item, following)
            return following
        if isinstance(expression, Choice):
            branches = [self.build(option, following) for option in expression.options]
            return self.node(BRANCH, tuple(zip(expression.logprobs, branches, strict=True)), END)
        if isinstance(expression, Repeat):
            loop = len(self.nodes)
            self.nodes.append((BRANCH, (), END))
            first = self.build(expression.item, loop)
            self.nodes[loop] = BRANCH, ((0.0, first), (0.0, following)), END
            return first
        last = following in self.endings
        if isinstance(expression, Tag):
            tag = self.node(TAG, expression.text, following)
            if last:
                self.endings.add(tag)
            return tag
        self.calls[-1].append(Call(expression, last))
        return self.node(LAST_CALL if last else CALL, expression.rule, following)
