"""From a file to a grammar: phrase lists, imports, and the rule behind each name."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.grammar.jsgf import JsgfFile, parse_jsgf
from lvcsr.grammar.phrases import phrase_list
from lvcsr.grammar.syntax import (
    GARBAGE,
    NAMES,
    WILDCARD,
    Grammar,
    Reference,
    Rule,
    Source,
    any_speech,
    one_of,
)
from lvcsr.textfiles import read_blocks

# Of a grammar with all that it imports.
MAX_FILES, MAX_CHARACTERS, MAX_SYMBOLS = 200, 20_000_000, 2_000_000
SUFFIXES = (".gram", ".jsgf", ".jsg")

_LOOKS_LIKE_JSGF = re.compile(
    r"(?im)^[ \t]*+(#jsgf|grammar \S++(?<=;)|(public *+)?<[^<>\s]++> *+=)"
)
_OPERATOR = re.compile(r"[|<>\[\]{}]")
_DOTTED_RULE = re.compile(r"<[^<>\s.]*+\.")
_GRAMMAR_NAME = re.compile(r"[\w$-]+(\.[\w$-]+)*")


def read_grammar(path: str | Path, names: Sequence[str] = ()) -> Grammar:
    """JSGF, told by its content or its name; any other file is a list of phrases.

    `names` are the tokens that `<names>` stands for.
    """
    reader = _Reader()
    source = reader.read(Path(path))
    grammar = reader.link(source, names) if _is_jsgf(source) else phrase_list(source, names)
    if not grammar.tokens.issuperset(names):
        raise InputError(
            f"{path} never uses <{NAMES}>. Write that where a name is said, or leave out --names."
        )
    return grammar


def grammar_files(path: str | Path) -> list[Path]:
    """A grammar's file and all that it imports. Files that name no other are not parsed."""
    reader = _Reader(lambda s: parse_jsgf(s) if _DOTTED_RULE.search(s.text) else JsgfFile(s))
    source = reader.read(Path(path))
    if not _is_jsgf(source):
        return [source.path]
    reader.parse(source)
    for file in reader.files:  # grows as imports are met
        known = {"", file.name, file.name.rpartition(".")[2]}
        for line in file.imports:
            reader.find(grammar := line.name.rpartition(".")[0], line)
            known.add(grammar.rpartition(".")[2])
        for reference in file.references:
            if (grammar := reference.name.rpartition(".")[0]) not in known:
                reader.find(grammar, reference)
    return [file.source.path for file in reader.files]


def _is_jsgf(source: Source) -> bool:
    named_so = source.path.suffix.lower() in SUFFIXES
    text = source.text
    return bool(
        _LOOKS_LIKE_JSGF.search(text) or named_so and _OPERATOR.search(text.replace(WILDCARD, ""))
    )


class _Reader:
    def __init__(self, parser: Callable[[Source], JsgfFile] = parse_jsgf) -> None:
        self.parser = parser
        self.files: list[JsgfFile] = []
        self.by_path: dict[str, JsgfFile] = {}
        self.by_name: dict[tuple[Path, str], JsgfFile] = {}
        self.rules: list[Rule] = []
        self.numbers: dict[tuple[Path, str], int] = {}
        self.characters = self.symbols = 0

    def read(self, path: Path) -> Source:
        blocks = []
        for block in read_blocks(path):
            blocks.append(block)
            self.characters += len(block)
            if self.characters <= MAX_CHARACTERS:
                self.symbols += len(block.split()) + sum(map(block.count, '|<([{"'))
            if self.characters > MAX_CHARACTERS or self.symbols > MAX_SYMBOLS:
                raise InputError(
                    f"{path}: the grammar is too large. It may have {MAX_SYMBOLS:,} words and "
                    f"symbols in {MAX_CHARACTERS:,} characters. For more, build a language model."
                )
        return Source(path, "".join(blocks))

    def link(self, source: Source, names: Sequence[str] = ()) -> Grammar:
        """Parse the file and all that it needs, and point each reference at its rule."""
        main, to_book, to_garbage = self.parse(source), [], []
        for file in self.files:  # grows as imports are met
            visible = self.imported(file)
            for reference in file.references:
                if names and reference.name == NAMES:
                    to_book.append(reference)
                    continue
                if reference.name == GARBAGE and not (GARBAGE in file.rules or GARBAGE in visible):
                    to_garbage.append(reference)
                    continue
                owner = self.owner(file, reference, visible)
                reference.rule = self.numbers[owner.source.path, reference.name.rpartition(".")[2]]
        public = [
            Reference(name, source, 0, self.numbers[source.path, name])
            for name, rule in main.rules.items()
            if rule.public
        ]
        if not public:
            raise InputError(
                f"{source.path} has no public rule. Write `public` before what may be said."
            )
        tokens = set().union(*(file.tokens for file in self.files))
        if to_book:
            self.provide(Rule(NAMES, False, one_of(names)), to_book)
            tokens.update(names)
        if to_garbage:
            self.provide(Rule(GARBAGE, False, any_speech(tokens)), to_garbage)
        return Grammar(self.rules, one_of(public), tokens)

    def provide(self, rule: Rule, references: Sequence[Reference]) -> None:
        """Add a rule that no file defines."""
        for reference in references:
            reference.rule = len(self.rules)
        self.rules.append(rule)

    def parse(self, source: Source) -> JsgfFile:
        self.by_path[os.path.abspath(source.path)] = file = self.parser(source)
        self.files.append(file)
        for name, rule in file.rules.items():
            self.numbers[source.path, name] = len(self.rules)
            self.rules.append(rule)
        return file

    def imported(self, file: JsgfFile) -> dict[str, list[JsgfFile]]:
        """The files that offer each name: `rule`, `grammar.rule` and `package.grammar.rule`."""
        visible: dict[str, list[JsgfFile]] = {}
        for line in {line.name: line for line in file.imports}.values():
            grammar, _, wanted = line.name.rpartition(".")
            other = self.find(grammar, line)
            names = [name for name, rule in other.rules.items() if rule.public]
            for name in names if wanted == "*" else [_public(other, wanted, line)]:
                for form in name, f"{grammar.rpartition('.')[2]}.{name}", f"{grammar}.{name}":
                    if not any(each is other for each in visible.setdefault(form, [])):
                        visible[form].append(other)
        return visible

    def owner(
        self, file: JsgfFile, reference: Reference, visible: dict[str, list[JsgfFile]]
    ) -> JsgfFile:
        grammar, _, name = reference.name.rpartition(".")
        own = grammar in ("", file.name, file.name.rpartition(".")[2])
        if own and name in file.rules:
            return file
        offers = visible.get(reference.name, [])
        if len(offers) > 1:
            raise reference.error(
                f"<{name}> is in both {offers[0].source.path} and {offers[1].source.path}. "
                f"Write its grammar's name too, as in <grammar.{name}>."
            )
        if offers:
            return offers[0]
        if own:
            book = ", or give a book with --names" * (reference.name == NAMES)
            raise reference.error(
                f"<{reference.name}> is not defined. Define it or import it{book}."
            )
        # A full name needs no import. Nor does another rule of a grammar that has one.
        names = (line.name.rpartition(".")[0] for line in file.imports)
        other = self.find(
            next((n for n in names if n.split(".")[-1] == grammar), grammar), reference
        )
        _public(other, name, reference)
        return other

    def find(self, grammar: str, use: Reference) -> JsgfFile:
        """The grammar of this name, beside the file that uses it or else beside the first file."""
        key = use.source.path, grammar
        if key in self.by_name:
            return self.by_name[key]
        if not _GRAMMAR_NAME.fullmatch(grammar):
            raise use.error("name a grammar and its rule, as in <names.first> or <names.*>.")
        stems = grammar.replace(".", "/"), grammar, grammar.rpartition(".")[2]
        paths = (
            user.parent / (stem + suffix)
            for user in (use.source.path, self.files[0].source.path)
            for stem in stems
            for suffix in (*SUFFIXES, user.suffix)
        )
        if (path := next(filter(os.path.isfile, paths), None)) is None:
            raise use.error(f"the grammar {grammar} is missing. Put {stems[2]}.gram beside this.")
        known = self.by_path.get(os.path.abspath(path))
        if known is None and len(self.files) == MAX_FILES:
            raise use.error(f"the grammar has over {MAX_FILES} files. Join some of them.")
        self.by_name[key] = known or self.parse(self.read(path))
        return self.by_name[key]


def _public(file: JsgfFile, name: str, use: Reference) -> str:
    if name not in file.rules:
        raise use.error(f"{file.source.path} has no rule <{name}>. Check the spelling.")
    if not file.rules[name].public:
        raise use.error(f"<{name}> is private to {file.source.path}. Write `public` before it.")
    return name
