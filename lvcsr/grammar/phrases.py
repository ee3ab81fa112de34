"""A list of phrases as a grammar."""

import re
from collections.abc import Sequence

from lvcsr.errors import InputError
from lvcsr.grammar.lists import Entry, list_entries
from lvcsr.grammar.syntax import (
    NAMES,
    WILDCARD,
    Expression,
    Grammar,
    Reference,
    Rule,
    Source,
    Tag,
    any_speech,
    one_of,
    optional,
)

_OPERATOR = re.compile(r"[|<>\[\]{}]")
_BRACKETED = re.compile(r"(?<!\S)\(([^()\d]++)\)(?!\w)")
_EITHER = re.compile(r"[^\W\d_]{2,}+(?:/[^\W\d_]{2,}+)++[.,!?]?")
_BOOK = f"<{NAMES}>"


def phrase_list(source: Source, names: Sequence[str] = ()) -> Grammar:
    """One of the phrases. `(please)` may be left out, and `on/off` is either word."""
    phrases: dict[str, Entry] = {}
    for entry in list_entries(source.text, source.path, several_a_line=False):
        text = entry.text.replace(WILDCARD, "")
        if operator := _OPERATOR.search(text.replace(_BOOK, "") if names else text):
            *above, line = source.text.split("\n")[: entry.line]
            raise source.error(
                sum(map(len, above)) + len(above) + max(line.find(operator[0]), 0),
                f"a list of phrases cannot hold {operator[0]}. Write each phrase on a line of its "
                "own, or write JSGF and start the file with `#JSGF V1.0;`."
                + f" {_BOOK} needs a book: give --names."
                * (_BOOK in entry.text and not names),
            )
        if entry.text not in phrases or entry.weight > phrases[entry.text].weight:
            phrases[entry.text] = entry
    if not phrases:
        raise InputError(f"{source.path} holds no phrases. Write one on each line.")
    tokens: set[str] = set()
    book = Reference(NAMES, source, 0, rule=0)
    options = [_phrase(entry, tokens, book) for entry in phrases.values()]
    weights = [entry.weight for entry in phrases.values()]
    rules = []
    if any(_BOOK in text for text in phrases):
        rules.append(Rule(NAMES, False, one_of(names)))
        tokens.update(names)
    return Grammar(rules, one_of(options, weights if len(set(weights)) > 1 else ()), tokens)


def _phrase(entry: Entry, tokens: set[str], book: Reference) -> Expression:
    parts = _BRACKETED.split(entry.text)  # every second one stood in brackets
    items: list[Expression] = []
    has_more = any(map(str.strip, parts[::2]))
    for index, part in enumerate(parts):
        words = [
            book if token == _BOOK else _word(token, tokens)
            for token in re.sub(f"{_BOOK}|{WILDCARD}", r" \g<0> ", part).split()
        ]
        items += [optional(words)] if index % 2 and has_more else words
    return [*items, Tag(entry.tag)] if entry.tag else items


def _word(token: str, tokens: set[str]) -> Expression:
    if token == WILDCARD:
        return any_speech(tokens)
    either = "/" in token and not token.isupper() and _EITHER.fullmatch(token)  # not AC/DC
    tokens.update(words := token.split("/") if either else [token])
    return one_of(words) if either else token
