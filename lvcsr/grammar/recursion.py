"""The check that rules nest only so deep, which is what keeps a grammar finite-state."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lvcsr.grammar.syntax import Reference

MAX_DEPTH = 100


class Call(NamedTuple):
    reference: Reference
    last: bool  # no word can follow in the calling rule, so there is nothing to come back to


def check_recursion(calls: Sequence[Sequence[Call]]) -> None:
    """Refuse all recursion but right recursion, and too deep nesting. `calls` is by rule."""
    depth = [0] * len(calls)
    for component in _components([[call.reference.rule for call in own] for own in calls]):
        deepest = 0
        for reference, last in (call for rule in sorted(component) for call in calls[rule]):
            if reference.rule in component and not last:
                raise reference.error(
                    f"<{reference.name}> is used within itself, and more may follow it. Only right "
                    "recursion is allowed: put it last, or repeat with * or +."
                )
            deepest = max(deepest, depth[reference.rule] + (not last))
            if deepest > MAX_DEPTH:
                raise reference.error(
                    f"rules are nested over {MAX_DEPTH} deep in <{reference.name}>. Join some."
                )
        for rule in component:
            depth[rule] = deepest


def _components(callees: Sequence[Sequence[int]]) -> Iterator[set[int]]:
    """The strongly connected components, each after those that it calls (Kosaraju)."""
    callers: list[list[int]] = [[] for _ in callees]
    for rule, own in enumerate(callees):
        for callee in own:
            callers[callee].append(rule)
    seen: set[int] = set()
    order = [each for rule in range(len(callees)) for each in _postorder(rule, callers, seen)]
    seen.clear()
    for rule in reversed(order):
        if component := set(_postorder(rule, callees, seen)):
            yield component


def _postorder(start: int, edges: Sequence[Sequence[int]], seen: set[int]) -> Iterator[int]:
    """The unseen rules that `start` leads to, in depth-first postorder."""
    path = [] if start in seen else [(start, iter(edges[start]))]
    seen.add(start)
    while path:
        following = next((rule for rule in path[-1][1] if rule not in seen), None)
        if following is None:
            yield path.pop()[0]
        else:
            seen.add(following)
            path.append((following, iter(edges[following])))
