"""The parser of one file in the JSpeech Grammar Format, version 1.0."""

import math
import re
from dataclasses import dataclass, field

from lvcsr.errors import InputError
from lvcsr.grammar.syntax import (
    Choice,
    Expression,
    Reference,
    Repeat,
    Rule,
    Source,
    Tag,
    one_of,
    optional,
)

MAX_NESTING = 100

_WORD = r"""[^\s;=|*+<>()\[\]{}/"“”]++"""
_TOKEN = re.compile(
    rf"""(?: \s++ | //[^\n]*+ | /\*.*?\*/ )*+
    (?: (?P<words> {_WORD} (?:\s++{_WORD})*+ )
      | (?P<symbol> [;=|*+()\[\]] )
      | (?P<rule> <[^<>\s]++> )
      | (?P<tag> \{{ (?:[^\\}}]|\\.)*+ \}} )
      | (?P<quoted> ["“] (?:[^\\"”\n]|\\.)*+ ["”] )
      | (?P<weight> /(?!\*)[^/\n]++/ )
      | (?P<end> \Z )
      | (?P<stray> /\* | . ) )""",
    re.VERBOSE | re.DOTALL,
)
_STRAYS = {
    "/*": "this comment never ends. Close it with */.",
    "/": "a weight is a number between slashes, such as /2.5/. Quote a word that holds a slash.",
    "<": "a rule's name stands between < and >, and holds no spaces.",
    "{": "this tag never ends. Close it with }.",
    **dict.fromkeys('"“', "this quotation does not end on its line. Close it."),
}
_CLOSING = {"(": ")", "[": "]"}
_SPECIAL_RULES: dict[str, Expression] = {"NULL": [], "VOID": Choice((), ())}


@dataclass
class JsgfFile:
    source: Source
    name: str = ""
    imports: list[Reference] = field(default_factory=list)
    rules: dict[str, Rule] = field(default_factory=dict)
    references: list[Reference] = field(default_factory=list)
    tokens: set[str] = field(default_factory=set)


def parse_jsgf(source: Source) -> JsgfFile:
    return _Parser(source).parse()


class _Parser:
    """Recursive descent. `kind`, `text` and `offset` describe the token that comes next."""

    def __init__(self, source: Source) -> None:
        self.file = JsgfFile(source)
        self.matches = _TOKEN.finditer(source.text)
        self.kind, self.text, self.offset = "", "", 0
        self.take()

    def take(self) -> str:
        taken, match = self.text, next(self.matches)
        kind = match.lastgroup or ""
        self.text, self.offset = match[kind], match.start(kind)
        self.kind = self.text if kind == "symbol" else kind
        if kind == "stray":
            raise self.error(_STRAYS.get(self.text, f"this {self.text} closes nothing. Remove it."))
        return taken

    def expect(self, kind: str, wanted: str) -> str:
        if self.kind != kind:
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str) -> InputError:
        found = "the end of the file" if self.kind == "end" else repr(self.text[:30])
        return self.error(f"expected {wanted}, but found {found}.")

    def error(self, message: str, offset: int | None = None) -> InputError:
        return self.file.source.error(self.offset if offset is None else offset, message)

    def parse(self) -> JsgfFile:
        while self.kind != "end":
            match self.text.lower().split() if self.kind == "words" else None:
                case ["#jsgf", *details]:
                    if details[:1] not in (["v1.0"], ["1.0"]) or len(details) > 3:
                        raise self.error("the header must be `#JSGF V1.0;`.")
                    self.take()
                case ["grammar", _]:
                    self.file.name = self.take().split()[1]
                case ["import"]:
                    self.take()
                    self.file.imports.append(self.reference("<grammar.rule> or <grammar.*>"))
                case ["public"]:
                    self.take()
                    self.rule(public=True)
                case _:
                    self.rule(public=False)
            self.expect(";", "a semicolon")
        return self.file

    def reference(self, wanted: str) -> Reference:
        offset = self.offset
        return Reference(self.expect("rule", wanted)[1:-1], self.file.source, offset)

    def rule(self, public: bool) -> None:
        head = self.reference("a rule, such as `public <answer> = yes | no;`")
        if head.name in self.file.rules:
            raise head.error(f"<{head.name}> is defined twice. Join the two with |.")
        if head.name in _SPECIAL_RULES or "." in head.name:
            raise head.error("a rule cannot be called NULL or VOID, or hold a dot. Rename it.")
        self.expect("=", "= after the rule's name")
        self.file.rules[head.name] = Rule(head.name, public, self.alternatives(0))
        if self.kind == "=":
            raise self.error("a new rule starts here. End the one before with a semicolon.")

    def alternatives(self, depth: int) -> Expression:
        options, weights, start = [], [], self.offset
        weighted = self.kind == "weight"
        while True:
            if weighted != (self.kind == "weight"):
                raise self.error("give a weight to all of these alternatives, or to none.")
            if weighted:
                weights.append(self.weight())
            options.append(self.sequence(depth))
            if self.kind != "|":
                break
            self.take()
        if weighted and not any(weights):
            raise self.error("all of these weights are 0. Raise one.", start)
        return one_of(options, weights)

    def weight(self) -> float:
        try:
            weight = float(self.text[1:-1].strip().rstrip("fF"))
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise self.error("a weight is a number of 0 or more, such as /2.5/.")
        self.take()
        return weight

    def sequence(self, depth: int) -> Expression:
        items: list[Expression] = []
        while True:
            if self.kind == "words":
                words = self.take().split()
                self.file.tokens.update(words)
                items += words
            elif self.kind == "quoted":
                token = _unescaped(self.take())
                self.file.tokens.add(token)
                items.append(token)
            elif self.kind == "rule":
                items.append(self.use_of_rule())
            elif self.kind in _CLOSING:
                items.append(self.group(depth + 1))
            elif items:
                return items
            else:
                raise self.unexpected("a word, a <rule> or a bracket")
            self.operators(items)

    def use_of_rule(self) -> Expression:
        reference = self.reference("a rule")
        if reference.name in _SPECIAL_RULES:
            return _SPECIAL_RULES[reference.name]
        self.file.references.append(reference)
        return reference

    def group(self, depth: int) -> Expression:
        if depth > MAX_NESTING:
            raise self.error(f"brackets are nested over {MAX_NESTING} deep. Use fewer.")
        opening = self.take()
        inside = self.alternatives(depth)
        self.expect(_CLOSING[opening], f"{_CLOSING[opening]} to close the {opening} before")
        return optional(inside) if opening == "[" else inside

    def operators(self, items: list[Expression]) -> None:
        """Apply the tags and the one * or + that may follow the last item."""
        last = len(items) - 1
        self.tags(items)
        if self.kind in ("*", "+"):
            repeated = Repeat(items[last:])
            items[last:] = [optional(repeated) if self.take() == "*" else repeated]
            self.tags(items)

    def tags(self, items: list[Expression]) -> None:
        while self.kind == "tag":
            items.append(Tag(_unescaped(self.take()).strip()))


def _unescaped(delimited: str) -> str:
    inside = delimited[1:-1]
    return re.sub(r'\\([\\"{}])', r"\1", inside) if "\\" in inside else inside
