"""Finding the user's terms and spellings in what they corrected, and in their documents.

A term is a rare word or a name that was misheard. A spelling is the user's way of writing what was
heard rightly, such as "health care" for "healthcare", or "going to" for "gonna".
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lvcsr.learning.corrections import Correction, Token, ends_sentence
from lvcsr.lm.normalize.orthography import Orthography, marks_of
from lvcsr.model.learnt import Words

# As log10 of the model's probability. Favouring a commoner word would insert it everywhere.
VERY_RARE, RARE, RARE_NAME, VERY_COMMON = -6.0, -5.0, -4.5, -3.5
CONSISTENT = 0.8  # the share of a phrase's occurrences that a spelling must have
LEAST_FOR_VERY_COMMON = 5  # corrections; with fewer, "us" could become "U.S." for good
LONGEST = 4  # tokens of a phrase
MOST_ENTRIES = 10_000  # of each kind
_BREAK, _NUMBER = re.compile(r"[,;:.?!] "), re.compile(r"\W*\d[\d\W]*")
_DOUBLED = re.compile(r"(.)\1")

Frequency = Callable[[str], float]  # log10 of a word's probability; -inf for an unknown one


class Phrase(NamedTuple):
    """Some tokens in a row, without the punctuation around them."""

    text: str
    words: Words
    opens: bool  # it starts a sentence, so that its first capital may mean nothing


class Change(NamedTuple):
    """A place where the user wrote `span` of a text's tokens in the place of `replaced`."""

    text: "Text"
    span: range
    replaced: Sequence[Token]


class Text:
    """A corrected transcript."""

    def __init__(self, correction: Correction, orthography: Orthography) -> None:
        self.correction, self.tokens = correction, correction.revised
        self._opens = _openings(self.tokens, orthography)
        self._recognized_opens = _openings(correction.recognized, orthography)

    def phrase(self, span: range) -> Phrase:
        return _phrase(self.tokens[span.start : span.stop], self._opens[span.start])

    def changes(self) -> Iterator[Change]:
        """Yield what differs in more than punctuation, or the capital that opens a sentence."""
        old = self.correction.recognized
        before, after = ([_bare(token.text) for token in each] for each in (old, self.tokens))
        blocks = Levenshtein.opcodes(*(list(map(str.lower, each)) for each in (before, after)))
        first = done = 0
        for block in blocks.as_matching_blocks():
            if block.b > done:
                yield Change(self, range(done, block.b), old[first : block.a])
            first, done = block.a + block.size, block.b + block.size
            for was, now in zip(range(block.a, first), range(block.b, done), strict=True):
                skipped = self._opens[now] or self._recognized_opens[was]
                if self.correction.has_capitals and before[was][skipped:] != after[now][skipped:]:
                    yield Change(self, range(now, now + 1), [old[was]])

    def name_around(self, at: int) -> range:
        """Return the run of capitalized tokens that holds this one, as in "Scott Safety"."""

        def is_name(place: int) -> bool:
            text = _bare(self.tokens[place].text)
            return text[:1].isupper() and text[:2] not in ("I", "I'") and not self._opens[place]

        def is_joined(left: int) -> bool:
            is_inside = 0 <= left < len(self.tokens) - 1 and not marks_of(self.tokens[left].text)[1]
            return is_inside and is_name(left) and is_name(left + 1)

        first, last = at, at
        while is_joined(first - 1):
            first -= 1
        while is_joined(last):
            last += 1
        return range(first, last + 1)


class Usage:
    """How the corrected texts write each phrase, by the words that are said for it."""

    def __init__(self, texts: Sequence[Text], wanted: Iterable[Words]) -> None:
        self._phrases: dict[Words, list[Phrase]] = {words: [] for words in wanted}
        starts = {words[0] for words in self._phrases if words}
        for text in texts:
            for first, token in enumerate(text.tokens):
                if token.words and token.words[0] in starts:
                    for stop in range(first + 1, min(first + LONGEST, len(text.tokens)) + 1):
                        phrase = text.phrase(range(first, stop))
                        self._phrases.get(phrase.words, []).append(phrase)

    def spelling(self, words: Words, is_name: bool) -> str:
        """Return the commonest. `is_name` settles a capital that only ever opened a sentence."""
        phrases = self._phrases[words]
        clear = [each.text for each in phrases if not each.opens or _lowered(each) == each.text]
        opening = [each.text if is_name else _lowered(each) for each in phrases]
        return Counter(clear or opening).most_common(1)[0][0]

    def count(self, words: Words) -> int:
        return len(self._phrases[words])

    def agreeing(self, text: str, readings: Iterable[Words]) -> tuple[int, int]:
        """Return how many occurrences of these words are spelled so, and how many there are."""
        phrases = [phrase for words in set(readings) for phrase in self._phrases[words]]
        return sum(text in (each.text, _lowered(each)) for each in phrases), len(phrases)


class Found(NamedTuple):
    terms: dict[Words, str]
    spellings: dict[Words, str]
    mistakes: dict[str, Words]  # the rare words that stood for terms


def find_terms(
    corrections: Sequence[Correction], orthography: Orthography, frequency: Frequency
) -> Found:
    texts = [Text(correction, orthography) for correction in corrections]
    misheard: Counter[Words] = Counter()
    respelled: Counter[tuple[tuple[Words, Words], ...]] = Counter()
    reworded: Counter[tuple[Words, Words]] = Counter()
    misspelled: dict[Words, Words] = {}
    for change in (change for text in texts for change in text.changes()):
        phrase = change.text.phrase(change.span)
        if _letters(phrase.text) != _letters(" ".join(token.text for token in change.replaced)):
            misheard.update(_terms_in(change, frequency))
        if _is_respelling(change):
            respelled[tuple(_with_context(change))] += 1
        elif _is_misspelled_term(change, frequency):
            misspelled[change.replaced[0].words] = phrase.words
        elif _is_between_phrases(change):
            reworded[_phrase(change.replaced, False).words, phrase.words] += 1
    reworded = Counter({pair: n for pair, n in reworded.items() if n >= LEAST_FOR_VERY_COMMON})
    pairs = chain(*respelled, reworded, misspelled.items())
    readings = (words for pair in pairs for words in pair)
    usage = Usage(texts, [*misheard, *readings])

    def spelling(words: Words) -> str:
        return usage.spelling(words, is_name=min(map(frequency, words)) == -float("inf"))

    times: Counter[tuple[Words, Words]] = Counter()
    for ways, count in respelled.items():
        times.update(dict.fromkeys(ways, count))
    spellings: dict[Words, str] = {}
    for ways in respelled:
        for heard, said in ways:
            text, rarest = spelling(said), min(map(frequency, heard))
            agreeing, total = usage.agreeing(text, (heard, said))
            least = LEAST_FOR_VERY_COMMON if len(heard) == 1 and rarest > VERY_COMMON else 1
            is_usual = agreeing >= max(CONSISTENT * total, 1 if rarest < RARE else 2)
            is_capital = text.lower() == heard[0] and len(heard) == 1 and rarest > RARE
            if is_usual and times[heard, said] >= least and not is_capital:
                spellings |= {heard: text, said: text}
                break
    for (heard, said), count in reworded.items():
        if count >= CONSISTENT * (count + usage.count(heard)):
            spellings.setdefault(heard, spelling(said))
    terms = {words: spelling(words) for words, _ in misheard.most_common(MOST_ENTRIES)}
    # An ordinary word that was misheard once, such as "doc", would only take the place of "dog".
    terms = {
        words: text
        for words, text in terms.items()
        if misheard[words] > 1 or not text.islower() or min(map(frequency, words)) < VERY_RARE
    }
    mistakes = {
        heard[0]: said
        for heard, said in misspelled.items()
        if said in terms and not usage.count(heard)
    }
    return Found(terms, dict(list(spellings.items())[:MOST_ENTRIES]), mistakes)


def _terms_in(change: Change, frequency: Frequency) -> set[Words]:
    text, found = change.text, set()
    # A word whose plural was missed is not one that the recognizer lacks.
    heard = {word + end for token in change.replaced for word in token.words for end in ("", "s")}
    for at in change.span:
        own, name = text.phrase(range(at, at + 1)), text.name_around(at)
        if not own.words or heard.issuperset(own.words) or not any(map(str.isalpha, own.text)):
            continue
        is_acronym = len(own.words) > 1 and own.text.isupper() and own.text.isalnum()
        has_capital = not _lowered(own).islower()
        rarest = min(max(frequency(word), frequency(word.removesuffix("'s"))) for word in own.words)
        if is_acronym or rarest < (RARE_NAME if has_capital else RARE):
            found.add(own.words)
        if 1 < len(name) <= LONGEST:
            found.add(text.phrase(name).words)
    return found


def _is_respelling(change: Change) -> bool:
    """Say whether the words or the letters stay the same. A join may cost one, as in "alright"."""
    if not _is_between_phrases(change):
        return False
    old, new = _phrase(change.replaced, False), change.text.phrase(change.span)
    letters = [_letters(each.text) for each in (old, new)]
    if len(change.replaced) != len(change.span):
        letters = [_DOUBLED.sub(r"\1", each) for each in letters]
    return old.words == new.words or letters[0] == letters[1]


def _is_between_phrases(change: Change) -> bool:
    """Numbers are left out, since their style is not a matter of single words."""
    if not (change.text.correction.has_capitals and 0 < len(change.replaced) <= LONGEST):
        return False
    new = change.text.phrase(change.span)
    old = _phrase(change.replaced, new.opens)
    if not (old.words and new.words) or len(change.span) > LONGEST or _BREAK.search(new.text):
        return False
    edges = change.text.tokens[change.span[0]], change.text.tokens[change.span[-1]]
    if len(change.span) > 1 and not all(_letters(each.text) for each in edges):
        return False  # a sign there would be stripped from the phrase, though it is said
    return not any(map(_NUMBER.fullmatch, f"{old.text} {new.text}".split()))


def _is_misspelled_term(change: Change, frequency: Frequency) -> bool:
    """Say whether a rare word stood for a term, as "Shivon" for "Siobhán"."""
    is_single = len(change.replaced) == len(change.span) == 1
    if not (change.text.correction.has_capitals and is_single):
        return False
    old, new = change.replaced[0], change.text.tokens[change.span.start]
    if len(old.words) != 1 or not old.words[0].isalpha():
        return False
    is_rare = frequency(old.words[0]) < RARE
    return is_rare and new.words in _terms_in(change, frequency)


def _with_context(change: Change) -> Iterator[tuple[Words, Words]]:
    """Yield the words as heard and as corrected: alone, and then with a neighbour on each side.

    "&" is not the user's spelling of "and", but it may be in "Safety & Graphics".
    """
    text, span = change.text, change.span
    heard = _phrase(change.replaced, False).words
    yield heard, text.phrase(span).words
    is_case = _phrase(change.replaced, False).text.lower() == text.phrase(span).text.lower()
    if is_case or not span.start or span.stop == len(text.tokens) or len(span) + 2 > LONGEST:
        return
    wider = text.phrase(range(span.start - 1, span.stop + 1))
    before, after = text.tokens[span.start - 1], text.tokens[span.stop]
    is_whole = all(each.words and _letters(each.text) for each in (before, after))
    if is_whole and not _BREAK.search(wider.text):
        yield before.words + heard + after.words, wider.words


def document_spellings(
    paragraphs: Iterable[str], orthography: Orthography, frequency: Frequency
) -> dict[Words, str]:
    """Return the rare words that documents write with capitals inside their sentences."""
    counts: Counter[str] = Counter()
    for tokens in map(str.split, paragraphs):
        if any(token[0].islower() for token in tokens):  # a heading has capitals everywhere
            counts.update(b for a, b in pairwise(tokens) if a[-1].isalnum() or a[-1] == ",")
    ways: dict[str, Counter[str]] = defaultdict(Counter)
    for token, count in counts.most_common():
        if (text := _bare(token)).isalpha() and frequency(text.lower()) < RARE:
            ways[text.lower()][text] += count
    spellings = {}
    for word, own in ways.items():
        [(text, count)] = own.most_common(1)
        if text != word and count >= CONSISTENT * own.total() and orthography.said(text) == (word,):
            spellings[word,] = text
    return dict(list(spellings.items())[:MOST_ENTRIES])


def _openings(tokens: Sequence[Token], orthography: Orthography) -> list[bool]:
    return [True, *(ends_sentence(*pair, orthography) for pair in pairwise(tokens))]


def _phrase(tokens: Sequence[Token], opens: bool) -> Phrase:
    words = tuple(word for token in tokens for word in token.words)
    return Phrase(_bare(" ".join(token.text for token in tokens)), words, opens)


def _bare(text: str) -> str:
    """Strip the punctuation, but not the last dot of "U.S.", the sign of "C#", or a lone "&"."""
    before, after = marks_of(text)
    inner = text[len(before) : len(text) - len(after)]
    if not inner:
        return text.strip(".,;:?!")
    is_initials = re.search(r"(?:^| )(?:[^\W\d_]\.)+[^\W\d_]$", inner)
    return inner + ("." if is_initials else "".join(re.findall(r"^[#+]+", after)))


def _lowered(phrase: Phrase) -> str:
    """Return the text without a capital that may only open a sentence.

    "NASA" and "Health Care" keep theirs.
    """
    is_plain = phrase.opens and phrase.text[1:] == phrase.text[1:].lower()
    return phrase.text[:1].lower() + phrase.text[1:] if is_plain else phrase.text


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
