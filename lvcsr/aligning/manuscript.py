"""A text as a person wrote it, and its tokens with the ways in which each may be said."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lvcsr.lm.normalize import spoken_words
from lvcsr.lm.normalize.orthography import Orthography, marks_of, orthography
from lvcsr.lm.normalize.readings import readings
from lvcsr.lm.normalize.unspaced import needs_space, split_unspaced
from lvcsr.lm.reading.subtitles import unspoken_spans

Reading = tuple[str, ...]  # spoken words
Readings = tuple[Reading, ...]  # of one token, the usual one first; none if nothing is said

_BETWEEN_SPACES = re.compile(r"(?:[^\s\x00-\x1f]|[\u00a0\u202f])+")
# A no-break space stays in its token only within a number, or beside a mark, as in French.
_FIXED_BETWEEN_WORDS = re.compile(
    r"""(?<!«)[\u00a0\u202f](?=[^\W\d]|["“(])|(?<![\d«])[\u00a0\u202f](?=\d)"""
)
_IN_BRACKETS = re.compile(r"\[[^\[\]]{0,200}\]")  # [laughs], [inaudible 03:12]
_PLAIN = re.compile(r"[^\W\d_][a-z]*(?:'[a-z]+)?")
_BATCH = 500  # tokens that are normalized together, and on to the end of their sentence


class Block(NamedTuple):
    """A paragraph, or a subtitle with a line feed between its lines."""

    text: str
    speaker: str | None = None  # None where the file does not say
    times: tuple[float, float] | None = None  # of a subtitle, in seconds
    continues: bool = False  # whether its paragraph began in another part of the recording


class Token(NamedTuple):
    """A word as it is written, with the marks around it."""

    text: str
    block: int  # the place of its block
    is_aside: bool = False  # a note for the eye, which nobody says


def tokens_of(blocks: Sequence[Block], language: str | None) -> list[Token]:
    """The tokens, which `Orthography.joined` turns into the blocks' text again."""
    rules = orthography(language)
    return [
        token for place, block in enumerate(blocks) for token in _block_tokens(block, place, rules)
    ]


def _block_tokens(block: Block, place: int, rules: Orthography) -> list[Token]:
    text = _FIXED_BETWEEN_WORDS.sub(" ", unicodedata.normalize("NFC", block.text))
    if block.times:
        asides = unspoken_spans(text)
    else:
        asides = [found.span() for found in _IN_BRACKETS.finditer(text)]
    unsaid = {at for start, stop in asides for at in range(start, stop)}
    tokens: list[Token] = []
    opening, end = "", 0  # marks that stand alone wait for the next word, or join the last
    for found in _BETWEEN_SPACES.finditer(text):
        is_wrapped, end = text[end : found.start()] == "\n", found.end()
        letters = [at for at in range(*found.span()) if _is_said(text[at])]
        if not letters and tokens and not opening and not _opens(found[0]):
            tokens[-1] = tokens[-1]._replace(text=f"{tokens[-1].text} {found[0]}")
        elif not letters:
            opening += f"{found[0]} "
        else:
            pieces = _pieces(found[0], rules)
            pieces[0], opening = opening + pieces[0], ""
            if tokens and not is_wrapped:
                last, pieces[0] = _with_space(tokens[-1].text, pieces[0])
                tokens[-1] = tokens[-1]._replace(text=last)
            tokens += [Token(piece, place, unsaid.issuperset(letters)) for piece in pieces]
    if opening and tokens:
        tokens[-1] = tokens[-1]._replace(text=f"{tokens[-1].text} {opening.rstrip()}")
    elif opening:
        tokens.append(Token(opening.rstrip(), place, True))
    return tokens


def _is_said(character: str) -> bool:
    return character.isalnum() or character in "&%+=@#$€£"


def _opens(marks: str) -> bool:
    return marks[-1] in "¿¡" or unicodedata.category(marks[-1]) in ("Ps", "Pi")


def _pieces(text: str, rules: Orthography) -> list[str]:
    """Cut a run of an unspaced script, but only where joining would put no space back."""
    pieces: list[str] = []
    for piece in split_unspaced(text, rules.code):
        if pieces and needs_space(pieces[-1], piece):
            pieces[-1] += piece
        else:
            pieces.append(piece)
    return pieces


def _with_space(last: str, token: str) -> tuple[str, str]:
    """Keep a space that joining would not put back, as between two sentences of Thai."""
    if needs_space(last, token):
        return last, token
    return (last, f" {token}") if needs_space(f"{last} ", token) else (f"{last} ", token)


def bare(token: str) -> str:
    """A token without what does not change its sound: its case, and the marks around it."""
    before, after = marks_of(token)
    word = token[len(before) : len(token) - len(after)] or token
    return unicodedata.normalize("NFKC", word).casefold().replace("’", "'")


def readings_of(tokens: Sequence[Token], language: str) -> list[Readings]:
    """What may be said for each token. The first reading is the usual one in its sentence."""
    found: list[Readings] = [()] * len(tokens)
    said = [place for place, token in enumerate(tokens) if not token.is_aside]
    texts, rules = [tokens[place].text for place in said], orthography(language)
    for first, stop in pairwise(_batch_edges(texts, rules)):
        usual = _in_context(texts[first:stop], rules)
        for place, text, words in zip(said[first:stop], texts[first:stop], usual, strict=True):
            others = readings(text, language) if words and not _plain_word(text) else ()
            found[place] = tuple(filter(None, dict.fromkeys([words, *others])))
    return found


def vocabulary_of(tokens: Iterable[Readings]) -> set[str]:
    return {word for own in tokens for reading in own for word in reading}


def _batch_edges(texts: Sequence[str], rules: Orthography) -> Iterator[int]:
    first = 0
    yield first
    for place, pair in enumerate(pairwise(texts), 1):
        size = place - first
        if size >= 4 * _BATCH or size >= _BATCH and rules.ends_sentence(*pair):
            yield (first := place)
    yield len(texts)


def _plain_word(token: str) -> str | None:
    return word.lower() if _PLAIN.fullmatch(word := token.rstrip(".,?!")) else None


def _in_context(texts: Sequence[str], rules: Orthography) -> list[Reading]:
    """Share out the words of running text among its tokens: "$5 million" moves its "dollars"."""
    plain = list(map(_plain_word, texts))
    alone = [(word,) if word else rules.said(text) for word, text in zip(plain, texts, strict=True)]
    owners = [place for place, words in enumerate(alone) for _ in words] or [0]
    running = spoken_words(" ".join(texts), rules.language)
    shares: list[list[str]] = [[] for _ in texts]
    for step in Levenshtein.opcodes([word for words in alone for word in words], running):
        own = owners[step.src_start : step.src_end]
        if not own:  # added words belong to a number or a sign, if one is beside them
            beside = owners[max(step.src_start - 1, 0) : step.src_start + 1]
            own = [next((place for place in beside if not plain[place]), beside[0])]
        words = running[step.dest_start : step.dest_end]
        for number, word in enumerate(words):
            shares[own[number * len(own) // len(words)]].append(word)
    for before, share, expected in zip(shares, shares[1:], plain[1:], strict=False):
        if not share and expected and expected in before[1:]:  # it went to the number before it
            at = before.index(expected, 1)
            share[:], before[at:] = before[at:], []
    return list(map(tuple, shares))
