"""Optional phonological rules, read from a language's `rules.toml`.

A change is written `old -> new / left _ right`, where `#` is the edge of the word. What follows
`#` on the right is the first sound of the next word, and becomes the variant's `before`.

The file has `version = 1` and [[rule]] tables, whose keys are:

    changes      a list of changes; any of a change's four parts may be empty
    probability  of the variant, relative to the form that it comes from, between 0 and 1
    spelling     optional: regular expressions, parted by spaces; the whole word must match one
    syllables    optional: only words of at most this many vowels
    name         optional, for the reader

The next sound is SIL at a pause. Rules apply in order and feed each other. A word gains at most
five variants, none less likely than 0.1. A top-level `shielded` string lists, like `spelling`, the
words that refuse a liaison, such as those with an aspirated h. Their first phone, if of the class
`linking`, matches only <shielded> across the boundary. `lvcsr lexicon build` applies no rules.
"""

import re
import tomllib
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from lvcsr.errors import InputError
from lvcsr.lexicon.entries import SILENCE, Lexicon, Pronunciation
from lvcsr.lexicon.languages import phone_aliases
from lvcsr.lexicon.phones import data_file, phone_classes, phone_set
from lvcsr.textfiles import read_text

FORMAT_VERSION = 1
MAX_ADDED = 5  # variants for one word
MIN_PROBABILITY = 0.1  # rules feed each other, until their product falls below this

_CHANGE = re.compile(r"(.*)->(.*)/(.*)_([^#]*)(#?)(.*)")
_TERM = re.compile(r"\{[^}]*\}|\S+")


class _Change(NamedTuple):
    pattern: re.Pattern[str]  # over a pronunciation written with one character a phone
    new: str
    before: frozenset[str] | None
    probability: float
    spelling: re.Pattern[str] | None  # the word must match
    syllables: int  # the word may have no more; 0 for any number


def apply_rules(lexicon: Lexicon, language: str, phones: Collection[str] | None = None) -> Lexicon:
    """A copy of the lexicon with the variants that the language's rules allow, after its own.

    Apply it once, to real phones: a shielded word (French aspirated h) comes back with an alias
    as its first phone. With `phones`, a model's, no variant is added that needs any other.
    Pronunciations in another phone set, and languages without rules, are left as they are.
    """
    if not data_file(language, "rules.toml"):
        return {word: list(variants) for word, variants in lexicon.items()}
    rules = _rule_set(language)
    lacking = set() if phones is None else set(phone_set(language)).difference(phones)
    changes = [c for c in rules.changes if lacking.isdisjoint(rules.decode(c.new))]
    return {word: rules.expand(word, variants, changes) for word, variants in lexicon.items()}


@cache
def _rule_set(language: str) -> "_RuleSet":
    return _RuleSet(language)


class _RuleSet:
    """A language's changes as regular expressions, over phones coded as single characters."""

    def __init__(self, language: str) -> None:
        self._path = data_file(language, "rules.toml")
        self._codes = {phone: chr(0x100 + n) for n, phone in enumerate(phone_set(language))}
        self._phones = {code: phone for phone, code in self._codes.items()}
        self._aliases = {phone: alias for alias, phone in phone_aliases(language).items()}
        self._classes = phone_classes(language) | {"shielded": frozenset(self._aliases.values())}
        if not self._classes.get("vowel"):
            raise InputError(f"{self._path} needs the class `vowel`. Add it to phones.txt.")
        self._vowels = re.compile(self._expression("<vowel>"))
        try:
            data = tomllib.loads(read_text(str(self._path)))
            if data.get("version") != FORMAT_VERSION:
                raise ValueError(f"its first line must be `version = {FORMAT_VERSION}`")
            self._shielded = _any_of(data.get("shielded"))
            self.changes = [
                self._compile(change, rule)
                for rule in data.get("rule", ())
                for change in rule["changes"]
            ]
        except (AttributeError, KeyError, TypeError, ValueError, re.error) as error:
            raise InputError(
                f"{self._path}: {error}. Each [[rule]] needs `probability` and a list of `changes`."
            ) from None

    def expand(
        self, word: str, listed: list[Pronunciation], changes: list[_Change]
    ) -> list[Pronunciation]:
        """A word's pronunciations, then the likeliest of those that the changes derive."""
        try:
            own = {(self._encode(v.phones), v.before): v.probability for v in listed}
        except KeyError:
            return list(listed)
        forms = dict(own)
        syllables = min((len(self._vowels.findall(sounds)) for sounds, _ in own), default=0)
        for change in changes:
            if change.syllables and syllables > change.syllables:
                continue
            for form in [form for form in forms if change.pattern.search(form[0])]:
                probability = forms[form] * change.probability
                if probability >= MIN_PROBABILITY and _matches(change.spelling, word):
                    for derived in _derive(change, *form):
                        forms.setdefault(derived, probability)
        added = [form for form in forms if form not in own and not _covered(form, forms)]
        variants = listed + [
            Pronunciation(self.decode(sounds), round(forms[sounds, before], 4), before)
            for sounds, before in sorted(added, key=forms.__getitem__, reverse=True)[:MAX_ADDED]
        ]
        if self._shielded and self._shielded.fullmatch(word):
            return [self._shield(variant) for variant in variants]
        return variants

    def decode(self, sounds: str) -> tuple[str, ...]:
        return tuple(map(self._phones.__getitem__, sounds))

    def _encode(self, phones: Collection[str]) -> str:
        return "".join(map(self._codes.__getitem__, phones))

    def _shield(self, variant: Pronunciation) -> Pronunciation:
        first, *rest = variant.phones
        return variant._replace(phones=(self._aliases.get(first, first), *rest))

    def _compile(self, text: str, rule: dict) -> _Change:
        try:
            parts = _CHANGE.fullmatch(text)
            if not parts or not 0 < rule.get("probability", 0) < 1:
                raise ValueError("write `old -> new / left _ right` and a probability below 1")
            old, new, left, right, edge, following = parts.groups()
            pattern = "(?<={})({})(?={}{})".format(
                *map(self._expression, (left, old, right)), "$" if edge else ""
            )
            return _Change(
                re.compile(pattern),
                self._encode(new.split()),
                self._members(following) or None,
                rule["probability"],
                _any_of(rule.get("spelling")),
                int(rule.get("syllables", 0)),
            )
        except KeyError as error:
            fault = f"phones.txt has no phone or class {error}"
        except (ValueError, re.error) as error:
            fault = str(error)
        raise InputError(f"{self._path}: cannot use the change {text!r}: {fault}.")

    def _expression(self, terms: str) -> str:
        return "".join(
            "^" if term == "#" else f"[{self._encode(sorted(self._members(term)))}]"
            for term in _TERM.findall(terms)
        )

    def _members(self, term: str) -> frozenset[str]:
        """The sounds that `T`, `<vowel>` or `{T <vowel> SIL}` stands for."""
        members: set[str] = set()
        for name in term.strip(" {}").split():
            if name not in self._codes and name != SILENCE:
                members |= self._classes[name.strip("<>")]
            else:
                members.add(name)
        return frozenset(members)


_Form = tuple[str, frozenset[str] | None]  # coded phones, and the sounds that must follow


def _derive(change: _Change, sounds: str, before: frozenset[str] | None) -> Iterator[_Form]:
    """The change made at each place where it fits, one place at a time."""
    if change.before is not None:
        before = change.before if before is None else before & change.before
        if not before:
            return
    for match in change.pattern.finditer(sounds):
        if changed := sounds[: match.start()] + change.new + sounds[match.end() :]:
            yield changed, before


def _covered(form: _Form, forms: Collection[_Form]) -> bool:
    """Whether the same phones are already allowed in more places."""
    sounds, before = form
    return before is not None and any(
        other == sounds and (wider is None or wider > before) for other, wider in forms
    )


def _any_of(patterns: str | None) -> re.Pattern[str] | None:
    """One expression from several with white space between."""
    return re.compile("|".join(patterns.split())) if patterns else None


def _matches(spelling: re.Pattern[str] | None, word: str) -> bool:
    return spelling is None or spelling.fullmatch(word) is not None
