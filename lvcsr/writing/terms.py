"""The user's hotwords, spellings and conventions in the written text."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.lm.normalize.readings import readings
from lvcsr.style.conventions import CONVENTIONS
from lvcsr.writing.drafts import Words
from lvcsr.writing.tokens import Token, words_of

MOST_SPLICES = 8  # for one term in one rival


class Terms:
    """`spellings` has each term as it was typed, by the words that are said for it.

    `mistakes` has the words that the decoder is known to write for a term, with that term's words.
    """

    def __init__(
        self,
        spellings: Mapping[Words, str],
        orthography: Orthography,
        is_common: Callable[[str], bool],
        mistakes: Mapping[str, Words] | None = None,
    ) -> None:
        self._mistakes = mistakes or {}
        self._spellings: dict[Words, str] = {}
        for text in spellings.values():
            if not any(marks_of(text)):  # the usual reading of "C#" leaves its sign out
                self._spellings |= dict.fromkeys(readings(text, orthography.language), text)
        self._spellings |= spellings
        # "Will" and "US" are also ordinary words, which only the sentence can tell from them.
        for words, text in list(self._spellings.items()):
            if len(words) == 1 and words[0] == text.lower() and is_common(words[0]):
                del self._spellings[words]
        self._longest = max(map(len, self._spellings), default=0)

    def __bool__(self) -> bool:
        return bool(self._spellings)

    def count(self, before: Words, own: Words, after: Words) -> int:
        """Return how many terms hold any of the `own` words."""
        before = before[max(0, len(before) - self._longest) :]
        spans = self._spans((*before, *own, *after[: self._longest]))
        return sum(stop > len(before) and first < len(before) + len(own) for first, stop in spans)

    def for_decoder(self, rival: Sequence[Token], own: Sequence[Token]) -> list[str]:
        """Return a rival's texts, with each term as the decoder's `own` tokens misspell it, if so.

        The decoder finds "Siobhán" most unlikely, but its "Shivon" is a vote for that name.
        """
        mistaken = {self._mistakes.get(" ".join(each.words)): each for each in own}
        return [
            mistaken[each.words].with_mark(each.pause_mark).text
            if each.words in mistaken
            else each.text
            for each in rival
        ]

    def spliced(self, own: Sequence[Token], rival: Words) -> Iterator[list[Token]]:
        """Yield the decoder's tokens with a term of the rival in the place of some of them.

        The term can then win without the rival's other words.
        """
        for first, stop in self._spans(rival):
            term = Token(self._spellings[rival[first:stop]], rival[first:stop])
            after = len(rival) - stop
            kept = [
                (left, right)
                for left in range(max(0, first - 1), first + 2)
                for right in range(max(0, after - 1), after + 2)
                if left + right < len(own)
            ]
            for left, right in kept[:MOST_SPLICES]:
                marked = term.with_mark(own[-right - 1].pause_mark or term.pause_mark)
                yield [*own[:left], marked, *own[len(own) - right :]]

    def respelled(self, tokens: Sequence[Token], across_commas: bool = True) -> list[Token]:
        """Return the tokens with the user's spelling wherever whole tokens say a term.

        A comma may be a decoder's slip within a name, but not within the "all, right" of
        "at all, right?".
        """
        result: list[Token] = []
        at = 0
        while at < len(tokens):
            for count in range(min(self._longest, len(tokens) - at), 0, -1):
                own = tokens[at : at + count]
                text = self._spellings.get(words_of(own))
                if text and not any(_is_apart(each, across_commas) for each in own[:-1]):
                    opens = own[0].has_capital and (not result or result[-1].ends_sentence)
                    token = _as_typed(text, own, tokens[at + count : at + count + 1])
                    result.append(token.with_capital() if opens and text.islower() else token)
                    at += count
                    break
            else:
                result.append(tokens[at])
                at += 1
        return result

    def _spans(self, words: Words) -> Iterator[tuple[int, int]]:
        for first in range(len(words)):
            for stop in range(first + 1, min(first + self._longest, len(words)) + 1):
                if words[first:stop] in self._spellings:
                    yield first, stop


def restyled(tokens: Sequence[Token], conventions: Sequence[str]) -> list[Token]:
    """Return the tokens as the named conventions write them. Their spoken words stay."""
    tokens = list(tokens)
    for name in conventions:
        for span, text in reversed(list(CONVENTIONS[name].changes([t.text for t in tokens]))):
            own = slice(span.start, span.stop)
            tokens[own] = [Token(text, words_of(tokens[own]))]
    return tokens


def _is_apart(token: Token, across_commas: bool) -> bool:
    """Say whether a token's mark parts it from the next. That of an initial does not."""
    if token.ends_sentence:
        return len(token.bare) > 2
    return bool(token.pause_mark) and not across_commas


def _as_typed(text: str, own: Sequence[Token], following: Sequence[Token]) -> Token:
    """Keep the punctuation around the tokens, but none that the term has itself."""
    opening, closing = marks_of(text)
    before, after = own[0].marks[0].removesuffix(opening), own[-1].marks[1].removeprefix(closing)
    if "." in own[-1].bare and following and not following[0].has_capital:
        after = after.removeprefix(".")  # the dot of "U.S."
    return Token(before + text + after, words_of(own))
