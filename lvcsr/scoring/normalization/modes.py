"""The modes of normalization, applied to text and to networks of timed words.

`basic` keeps apostrophes inside words, combining marks, currency signs and the marks inside 3.5 or
1,000, and drops <s>, </s> and <sil>. In French, l'eau is two words and aujourd'hui one.

`whisper` first straightens curly apostrophes. In English it writes numbers in digits, expands
contractions, makes spelling American, and drops fillers and what is in brackets. In other languages
it drops only brackets, case, punctuation and combining marks, which breaks up Indic words.

Except under `none` and `case`, each character of Chinese, Japanese, Thai, Lao, Khmer, Burmese and
Tibetan counts as a word.
"""

import re
import string
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, groupby

from rapidfuzz.distance import Levenshtein

from lvcsr.errors import InputError
from lvcsr.lexicon.phones import language_code
from lvcsr.scoring.alignment import Side
from lvcsr.scoring.markup import (
    FEW_EDITS,
    NULL,
    Network,
    Token,
    has_alternation,
    parse,
    split_fields,
)
from lvcsr.scoring.normalization.scripts import split_characters
from lvcsr.scoring.normalization.tags import without_tags
from lvcsr.scoring.normalization.whisper import whisper_words

MODES = {
    "none": "words are compared as they are written",
    "case": "case is folded",
    "basic": "case, Unicode form and punctuation are folded",
    "spoken": "numbers and abbreviations are read out; case and punctuation are folded",
    "whisper": "as in Whisper's paper",
}
LONGEST_EQUIVALENT = 20  # words
LONGEST_RUN_OF_MARKS = 1000  # Unicode normalization sorts them in quadratic time

_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_DOTLESS_LOWER = str.maketrans("Iİ", "ıi")  # Turkish and Azerbaijani
_APOSTROPHES = str.maketrans(dict.fromkeys("‘’‛ʼ′´`", "'"))
_SILENT = {"<s>", "</s>", "<sil>"}
_ELIDED = re.compile(r"(?i)(?<![\w'‘’])([cdjlmnst]|\w*qu)['’] +(?=\w)")
_PLAIN_TEXT = re.compile(r"[a-zA-Z0-9 ]*+(?:\b'\b[a-zA-Z0-9 ]++)*+")  # most transcripts
# These read a word's shape, in which a letter or mark is `a`, a digit `0` and punctuation a space.
_WORD = re.compile(r"[a0]+(?:(?:'|(?<=0)\.(?=0))[a0]+)*")
_WORD_OR_ELISION = re.compile(_WORD.pattern + "'?")
_BRACE_IN_WORD = re.compile(r"(?<=\w)\{(\w++)\}|(?<=\w)[{}](?=\w)")
_RUN_OF_MARKS = re.compile(rf"(?<![^\w\s])[^\w\s\x00-\x7f]{{{LONGEST_RUN_OF_MARKS}}}")

_Form = tuple[str, ...]  # a word or a phrase


class _Memory(dict[str, tuple[str, ...]]):
    """Most words come again and again, so each is folded once."""

    def __init__(self, fold: Callable[[str], list[str]]) -> None:
        self._fold = fold

    def __missing__(self, written: str) -> tuple[str, ...]:
        words = self[written] = tuple(self._fold(written))
        return words


class Normalization:
    """One of `MODES`, for a language, followed by a user's replacements.

    `by_character` makes a word of each character of a script without spaces, except in the modes
    that give other tools' counts.
    """

    def __init__(
        self,
        mode: str,
        language: str | None = None,
        equivalents: Mapping[str, str] | None = None,
        *,
        drop_tags: bool = False,
        by_character: bool = False,
    ) -> None:
        if mode not in MODES:
            raise InputError(f"unknown normalization {mode!r}. Choose one of: {', '.join(MODES)}.")
        self.mode = mode
        self.language = language_code(language) if language else None
        self._drop_tags = drop_tags
        self._drops_asides = drop_tags or mode == "whisper"
        self._by_character = by_character and mode not in ("none", "case")
        self._folded = _Memory(self._fold)
        self._alone = _Memory(self._split)
        self._joins_elisions = mode == "basic" and self.language != "fr"
        self._replacements = _resolve(
            [
                (tuple(self._split(form)), tuple(self._split(replacement)))
                for form, replacement in (equivalents or {}).items()
            ]
        )
        if any(len(form) > LONGEST_EQUIVALENT for form in self._replacements):
            raise InputError(f"an equivalent has over {LONGEST_EQUIVALENT} words. Shorten it.")
        self._longest_from = {form[0]: len(form) for form in sorted(self._replacements, key=len)}
        self._lowering_is_enough = mode in ("case", "basic") and not (language or equivalents)

    def describe(self) -> str:
        """What a report says that it did."""
        parts = [MODES[self.mode]]
        if self.mode == "case" and not self.language:
            parts = ["A to Z are folded to lower case, as in sclite"]
        if self.language and self.mode != "none":
            parts.append(f"language {self.language}")
        if self._drop_tags:
            parts.append("tags are dropped")
        if self._by_character:
            parts.append("in scripts without spaces, each character is a word")
        if self._replacements:
            parts.append(f"equivalent forms: {len(self._replacements):,}")
        return "; ".join(parts)

    def words(self, text: str) -> list[str]:
        """The words of text that holds no markup."""
        words = self._split(text)
        if self._replacements and not self._longest_from.keys().isdisjoint(words):
            return [word for _, replacement in self._replace(words) for word in replacement]
        return words

    def side(self, text: "str | Network") -> Side:
        """Text or a network, ready to align."""
        if isinstance(text, str) and self._lowering_is_enough and _PLAIN_TEXT.fullmatch(text):
            return Side(text.lower().split())
        if isinstance(text, str) and self._drops_asides and not has_alternation(text):
            return Side(self.words(text))  # parentheses hold an aside, not an optional word
        if isinstance(text, str) and isinstance(text := parse(text), str):
            return Side(self.words(text))
        network = self._network(text)
        words = [item.word for item in network if isinstance(item, Token) and _is_plain(item)]
        return Side(words if len(words) == len(network) else None, network)

    def _split(self, text: str) -> list[str]:
        if len(text) > LONGEST_RUN_OF_MARKS and not text.isascii() and _RUN_OF_MARKS.search(text):
            raise InputError(f"{LONGEST_RUN_OF_MARKS:,} marks or symbols in a row. Delete them.")
        words = self._split_at_spaces(without_tags(text) if self._drop_tags else text)
        return (
            [x for word in words for x in split_characters(word)] if self._by_character else words
        )

    def _split_at_spaces(self, text: str) -> list[str]:
        if self.mode == "whisper":
            return whisper_words(text, self.language)
        if self.mode in ("basic", "spoken") and ("{" in text or "}" in text):
            text = _BRACE_IN_WORD.sub(r"\1", text)
        if self.mode == "spoken":
            text = " ".join(word for word in text.split() if word not in _SILENT)
            written = _spoken_words(text, self.language)
        elif self._joins_elisions and ("' " in text or "’ " in text):
            written = _ELIDED.sub(r"\1'", text).split()
        else:
            written = text.split() if self.mode == "basic" else split_fields(text)
        return list(chain.from_iterable(map(self._folded.__getitem__, written)))

    def _fold(self, written: str) -> list[str]:
        if self.mode == "none":
            return [written]
        if self.language in ("tr", "az"):
            written = unicodedata.normalize("NFC", written).translate(_DOTLESS_LOWER)
        if self.mode == "case":
            return [written.lower() if self.language else written.translate(_ASCII_LOWER)]
        if written.isascii() and written.isalnum():
            return [written.lower()]
        if written in _SILENT:
            return []
        if self.language != "fr":
            return _find(_WORD, written)
        # French splits `l'eau` but not `aujourd'hui`, exactly as its language model does.
        words = []
        for word in _find(_WORD_OR_ELISION, written):
            if re.search("['œæ]", word) and not re.search(r"\d", word):
                words += _spoken_words(word, self.language)
            else:
                words += re.findall(r"[^']+'(?=.)|[^']+", word)
        return words

    def _replace(self, words: list[str]) -> Iterator[tuple[slice, _Form]]:
        """Each stretch of `words` and what it becomes. The longest form wins."""
        start = 0
        while start < len(words):
            lengths = range(self._longest_from.get(words[start], 0), 1, -1)
            forms = (tuple(words[start : start + length]) for length in lengths)
            form = next(filter(self._replacements.__contains__, forms), (words[start],))
            yield slice(start, start + len(form)), self._replacements.get(form, form)
            start += len(form)

    def _network(self, network: Network) -> Network:
        result: Network = []
        if self._drops_asides:
            network = [x for x in network if not (isinstance(x, Token) and x.optional)]
        for plain, items in groupby(network, lambda x: isinstance(x, Token) and _is_plain(x)):
            if plain:
                result += self._run([item for item in items if isinstance(item, Token)])
                continue
            for item in items:
                if isinstance(item, Token):
                    result += self._run([item]) if item.word else [NULL]
                else:
                    result.append([self._network(choice) or [NULL] for choice in item])
        return result

    def _run(self, tokens: list[Token]) -> list[Token]:
        """Normalize neighbouring words together. Each keeps the times of those it came from."""
        words = self._split(" ".join(token.word for token in tokens))
        if words != [token.word for token in tokens]:
            alone = [new for token in tokens for new in _respell([token], self._alone[token.word])]
            sources, tokens = alone or tokens, []
            spelled = [token.word for token in sources]
            for block in Levenshtein.opcodes(spelled, words, score_hint=FEW_EDITS):
                first = min(block.src_start, len(sources) - 1)
                old = sources[first : max(block.src_end, first + 1)]
                new_words = words[block.dest_start : block.dest_end]
                tokens += old if block.tag == "equal" else _respell(old, new_words)
        if not self._replacements:
            return tokens
        return [new for span, form in self._replace(words) for new in _respell(tokens[span], form)]


def _respell(tokens: list[Token], words: Sequence[str]) -> list[Token]:
    return [tokens[0]._replace(word=word, end=tokens[-1].end) for word in words]


def _is_plain(token: Token) -> bool:
    return bool(token.word) and not token.optional


def _spoken_words(text: str, language: str | None) -> list[str]:
    from lvcsr.lm.normalize import spoken_words  # slow to load, and seldom needed

    return spoken_words(text, language or "en")


def _find(pattern: re.Pattern[str], written: str) -> list[str]:
    """The parts of a token that match by their shape, in folded case and Unicode form."""
    text = unicodedata.normalize("NFKC", written.translate(_APOSTROPHES)).casefold()
    text = text.replace("i\u0307", "i").replace("\u200b", " ").translate(_APOSTROPHES)
    text = "".join(character for character in text if unicodedata.category(character) != "Cf")
    text = unicodedata.normalize("NFC", text)
    shape = "".join(map(_shape, text))
    return [text[match.start() : match.end()] for match in pattern.finditer(shape)]


def _shape(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LM" or category in ("Sc", "Co", "Cn"):
        return "a"
    if category[0] == "N":
        return "0"
    return character if character == "'" else "." if character in ".,:" else " "


def _resolve(pairs: list[tuple[_Form, _Form]]) -> dict[_Form, _Form]:
    """Lead every form of a chain or ring of equivalents to the same one."""
    leads_to: dict[_Form, _Form] = {}

    def last(form: _Form) -> _Form:
        path = []
        while form in leads_to:
            path.append(form)
            form = leads_to[form]
        leads_to.update(dict.fromkeys(path, form))  # so that a long chain is walked once
        return form

    for form, replacement in pairs:
        form, replacement = last(form), last(replacement)
        if form != replacement:
            leads_to[form or replacement] = replacement if form else ()
    return {form: last(form) for form in list(leads_to)}
