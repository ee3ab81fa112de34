"""A list of phrases as a grammar."""

import re

from lvcsr.errors import InputError
from lvcsr.grammar.lists import Entry, list_entries
from lvcsr.grammar.syntax import Expression, Grammar, Source, Tag, one_of, optional

_OPERATOR = re.compile(r"[|<>\[\]{}]")
_BRACKETED = re.compile(r"(?<!\S)\(([^()\d]++)\)(?!\w)")
_EITHER = re.compile(r"[^\W\d_]{2,}+(?:/[^\W\d_]{2,}+)++[.,!?]?")


def phrase_list(source: Source) -> Grammar:
    """One of the phrases. `(please)` may be left out, and `on/off` is either word."""
    phrases: dict[str, Entry] = {}
    for entry in list_entries(source.text, source.path, several_a_line=False):
        if operator := _OPERATOR.search(entry.text):
            *above, line = source.text.split("\n")[: entry.line]
            raise source.error(
                sum(map(len, above)) + len(above) + max(line.find(operator[0]), 0),
                f"a list of phrases cannot hold {operator[0]}. Write each phrase on a line of its "
                "own, or write JSGF and start the file with `#JSGF V1.0;`.",
            )
        if entry.text not in phrases or entry.weight > phrases[entry.text].weight:
            phrases[entry.text] = entry
    if not phrases:
        raise InputError(f"{source.path} holds no phrases. Write one on each line.")
    tokens: set[str] = set()
    options = [_phrase(entry, tokens) for entry in phrases.values()]
    weights = [entry.weight for entry in phrases.values()]
    return Grammar([], one_of(options, weights if len(set(weights)) > 1 else ()), tokens)


def _phrase(entry: Entry, tokens: set[str]) -> Expression:
    parts = _BRACKETED.split(entry.text)  # every second one stood in brackets
    items: list[Expression] = []
    has_more = any(map(str.strip, parts[::2]))
    for index, part in enumerate(parts):
        words = [_word(token, tokens) for token in part.split()]
        items += [optional(words)] if index % 2 and has_more else words
    return [*items, Tag(entry.tag)] if entry.tag else items


def _word(token: str, tokens: set[str]) -> Expression:
    either = "/" in token and not token.isupper() and _EITHER.fullmatch(token)  # not AC/DC
    tokens.update(words := token.split("/") if either else [token])
    return one_of(words) if either else token
