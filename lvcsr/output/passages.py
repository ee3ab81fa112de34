"""Words in the units that people read: turns, paragraphs and sentences."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise

from lvcsr.words import Word

Words = Sequence[Word]

MAX_PARAGRAPH_WORDS = 120
MAX_SENTENCE_SECONDS = 30.0  # as long as a segment of Whisper's can be
_PHRASE_PAUSE, _SENTENCE_PAUSE, _PARAGRAPH_PAUSE = 0.5, 1.0, 2.0  # seconds

_CLOSERS = r"""[\s"'”’»)\]]*$"""
_SENTENCE_END = re.compile(r"[.?!…]" + _CLOSERS)
_CLAUSE_END = re.compile(r"([,;:–—]|--)" + _CLOSERS)
_BEFORE_A_NAME = re.compile(r"\W*(Mrs?|Ms|Dr|Prof|St|Mt|Rev|Gen|Sen|MM|Mme|Mlle|vs|[A-HJ-Z])\.")
# English and French. These lean on the next word: a line may start with one, but should not end so.
_CONJUNCTIONS = frozenset(
    """and but or because that which who when where while if although unless
    et mais ou car parce que qui dont quand lorsque si""".split()  # noqa: SIM905
)
_LEANING = _CONJUNCTIONS | frozenset(
    """a an the my your his its our their i of to in on at by for from with
    le la les un une des du de au aux à en dans par pour sur avec ce cette ces mon ma mes son sa ses
    je ne""".split()  # noqa: SIM905
)


def text_of(words: Words) -> str:
    return " ".join(word.word for word in words)


def one_line(name: str) -> str:
    """A name without the line ends and control codes that would break a file or a terminal."""
    return re.sub(r"[\x00-\x20\x7f-\x9f\u2028\u2029]+", " ", name).strip()


def turns(words: Words) -> list[Words]:
    """Runs of one speaker's words. Where two talk at once, each finishes a phrase first."""
    if len({word.speaker for word in words}) < 2:
        return [words] if words else []
    in_time = sorted(words, key=lambda word: word.start)
    phrases = [[in_time[0]]]
    latest = {in_time[0].speaker: phrases[0]}
    for before, word in pairwise(in_time):
        phrase = latest.get(word.speaker)
        if phrase and _goes_on(phrase[-1], word, before):
            phrase.append(word)
        else:
            latest[word.speaker] = [word]
            phrases.append(latest[word.speaker])
    in_order = (word for phrase in phrases for word in phrase)
    return [list(turn) for _, turn in groupby(in_order, key=lambda word: word.speaker)]


def _goes_on(last: Word, word: Word, between: Word) -> bool:
    """Whether a speaker's phrase runs on from `last` to `word`. `between` may be another's."""
    gave_way = last.end <= between.start + 0.005 and between.end <= word.start + 0.005
    return not (gave_way or ends_sentence(last, word) or pause(last, word) >= _PHRASE_PAUSE)


def paragraphs(turn: Words, is_written: bool) -> Iterator[Words]:
    """They end at a long pause between sentences, or at the best place before they are full."""

    def ends(word: Word, following: Word) -> bool:
        is_whole = not is_written or ends_sentence(word, following)
        return pause(word, following) >= _PARAGRAPH_PAUSE * (1 if is_whole else 3)

    for run in split_where(turn, ends):
        yield from _limited(run, lambda first, last: last - first < MAX_PARAGRAPH_WORDS)


def sentences(turn: Words, is_written: bool) -> Iterator[Words]:
    """By punctuation and long pauses. Spoken words have only their pauses."""
    longest = _PARAGRAPH_PAUSE if is_written else _SENTENCE_PAUSE
    for run in split_where(turn, lambda *pair: ends_sentence(*pair) or pause(*pair) >= longest):
        yield from _limited_in_time(run)


def _limited_in_time(run: Words) -> Iterator[Words]:
    return _limited(
        run, lambda first, last: run[last].end - run[first].start <= MAX_SENTENCE_SECONDS
    )


def _limited(words: Words, fits: Callable[[int, int], bool]) -> Iterator[Words]:
    """Cut into runs that fit, by the places of their first and last words."""
    first = 0
    while first < len(words):
        stop = first + 1
        while stop < len(words) and fits(first, stop):
            stop += 1
        if stop < len(words):
            margin = (stop - first + 2) // 3  # no scrap on either side of the cut
            cuts = range(first + margin, max(first + margin, min(stop, len(words) - margin)) + 1)
            stop = min(cuts, key=lambda cut: (break_cost(words[cut - 1], words[cut]), -cut))
        yield words[first:stop]
        first = stop


def split_where(words: Words, ends: Callable[[Word, Word], bool]) -> list[Words]:
    cuts = [place for place, pair in enumerate(pairwise(words), 1) if ends(*pair)]
    return [words[first:stop] for first, stop in pairwise([0, *cuts, len(words)]) if stop > first]


def pause(word: Word, following: Word) -> float:
    return round(following.start - word.end, 3)


def ends_sentence(word: Word, following: Word) -> bool:
    if not _SENTENCE_END.search(word.word) or _BEFORE_A_NAME.fullmatch(word.word):
        return False
    return not following.word.lstrip("\"'“‘«( \u00a0")[:1].islower()  # "at 5 p.m. on Monday"


def break_cost(word: Word, following: Word) -> float:
    """How much a break between two words disturbs a reader: about 0 between sentences, to 10."""
    if ends_sentence(word, following):
        cost = 0
    elif _CLAUSE_END.search(word.word):
        cost = 3
    elif word.word.lower() in _LEANING or _BEFORE_A_NAME.fullmatch(word.word):
        cost = 10
    elif following.word.lower() in _CONJUNCTIONS:
        cost = 5
    else:
        cost = 6 if following.word.lower() in _LEANING else 7
    return cost - 2.5 * min(max(pause(word, following), 0), _SENTENCE_PAUSE)


def short_clock(seconds: float) -> str:
    """A time as `mm:ss`, or as `h:mm:ss` from the first hour on."""
    minutes, whole = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}".removeprefix("0:")
