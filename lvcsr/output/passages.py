"""Words in the units that people read: turns, paragraphs and sentences."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from lvcsr.lm.normalize.orthography import SENTENCE_MARKS, Orthography, marks_of, orthography
from lvcsr.words import Word

Words = Sequence[Word]

MAX_PARAGRAPH_WORDS = 120
MAX_SENTENCE_SECONDS = 30.0  # as long as a segment of Whisper's can be
_LAPSED_WORDS = 3 * MAX_PARAGRAPH_WORDS  # so many without a full stop are not one sentence
_PHRASE_PAUSE, _SENTENCE_PAUSE, _PARAGRAPH_PAUSE = 0.5, 1.0, 2.0  # seconds
_ANY_LANGUAGE = orthography(None)

_CLAUSE_MARKS = ",;:，、；：،؛"
_CLOSERS = r"""[\s"'”’»)\]」』）]*$"""
_CLAUSE_END = re.compile(f"([{_CLAUSE_MARKS}–—]|--){_CLOSERS}")
_OPEN_END = re.compile(rf"[\s{_CLAUSE_MARKS}]*({_CLOSERS})")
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


def text_of(words: Words, rules: Orthography) -> str:
    return rules.joined(word.word for word in words).strip(" ")


def gaps(words: Words, rules: Orthography) -> list[str]:
    """What stands before each word in running text: a space, or nothing."""
    pairs = ((word.word, following.word) for word, following in pairwise(words))
    between = ("" if rules.joined(pair) == "".join(pair) else " " for pair in pairs)
    return ["", *between][: len(words)]


def one_line(name: str) -> str:
    """A name without the line ends and control codes that would break a file or a terminal."""
    return re.sub(r"[\x00-\x20\x7f-\x9f\u2028\u2029]+", " ", name).strip()


def turns(words: Words, rules: Orthography = _ANY_LANGUAGE) -> list[Words]:
    """Runs of one speaker's words. Where two talk at once, each finishes a phrase first."""
    if len({word.speaker for word in words}) < 2:
        return [words] if words else []
    in_time = sorted(words, key=lambda word: word.start)
    phrases = [[in_time[0]]]
    latest = {in_time[0].speaker: phrases[0]}
    for before, word in pairwise(in_time):
        phrase = latest.get(word.speaker)
        if phrase and _goes_on(phrase[-1], word, before, rules):
            phrase.append(word)
        else:
            latest[word.speaker] = [word]
            phrases.append(latest[word.speaker])
    return by_speaker([word for phrase in phrases for word in phrase])


def by_speaker(words: Words) -> list[Words]:
    """Runs of one speaker's words, in the order given."""
    return [list(turn) for _, turn in groupby(words, key=lambda word: word.speaker)]


def _goes_on(last: Word, word: Word, between: Word, rules: Orthography) -> bool:
    """Whether a speaker's phrase runs on from `last` to `word`. `between` may be another's."""
    gave_way = last.end <= between.start + 0.005 and between.end <= word.start + 0.005
    return not (gave_way or ends_sentence(last, word, rules) or pause(last, word) >= _PHRASE_PAUSE)


def closed_turns(written: Sequence[Words], rules: Orthography) -> list[Words]:
    """The turns, each starting with a capital and ending with a mark.

    The text is written before the speakers are known, so a turn may end within a sentence.
    It gets a full stop, or an ellipsis if its speaker goes on after a brief interruption.
    """
    closed: list[Words] = []
    for place, turn in enumerate(written):
        words = list(turn)
        if turn[0].speaker is not None:
            resumed = [each[0] for each in written[place + 2 : place + 3]]
            is_cut = any(_resumes(turn[-1], word) for word in resumed)
            words[-1] = _ended(words[-1], "…" if is_cut else rules.full_stop)
            words[0] = _capitalized(words[0], rules) if place else words[0]
        closed.append(words)
    return closed


def _resumes(last: Word, word: Word) -> bool:
    is_soon = word.speaker == last.speaker and pause(last, word) < _PARAGRAPH_PAUSE
    return is_soon and word.word[:1].islower()


def _ended(word: Word, mark: str) -> Word:
    if set(marks_of(word.word)[1]).intersection(SENTENCE_MARKS + "–—"):
        return replace(word, word=word.word.rstrip(_CLAUSE_MARKS))  # "etc.,"
    return replace(word, word=_OPEN_END.sub(lambda end: end[1] + mark, word.word, count=1))


def _capitalized(word: Word, rules: Orthography) -> Word:
    before = marks_of(word.word)[0]
    rest = word.word[len(before) :]
    if not rest.islower():  # "iPhone"
        return word
    first = "İ" if rest[0] == "i" and rules.code in ("tr", "az") else rest[0].title()
    return replace(word, word=before + first + rest[1:])


def paragraphs(turn: Words, is_written: bool, rules: Orthography) -> Iterator[Words]:
    """They end at a long pause between sentences, or at the best place before they are full."""
    has_sentences = is_written and bool(rules.full_stop)

    def ends(word: Word, following: Word) -> bool:
        is_long = pause(word, following) >= _PARAGRAPH_PAUSE
        is_hesitation = word.word.endswith(("...", "…"))
        is_finished = ends_sentence(word, following, rules) and not is_hesitation
        return is_long and (not has_sentences or is_finished)

    def fits(first: int, last: int) -> bool:
        return last - first < MAX_PARAGRAPH_WORDS

    for run in split_where(turn, ends):
        parts = _whole_sentences(run, rules) if has_sentences else [run]
        for part in parts:
            is_whole = has_sentences and len(part) <= _LAPSED_WORDS
            yield from [part] if is_whole else _limited(part, fits, rules)


def _whole_sentences(run: Words, rules: Orthography) -> Iterator[Words]:
    """Cut between sentences into runs that are short enough, unless one sentence is not."""
    ends = [n for n, pair in enumerate(pairwise(run), 1) if ends_sentence(*pair, rules)]
    first, margin = 0, MAX_PARAGRAPH_WORDS // 3  # no scrap on either side of a cut
    while len(run) - first > MAX_PARAGRAPH_WORDS and (ends := [n for n in ends if n > first]):
        within = [n for n in ends if n <= first + MAX_PARAGRAPH_WORDS]
        good = [n for n in within if first + margin <= n <= len(run) - margin]
        cuts = good or within[-1:] or ends[:1]
        stop = min(cuts, key=lambda n: (break_cost(run[n - 1], run[n], rules), -n))
        yield run[first:stop]
        first = stop
    yield run[first:]


def sentences(turn: Words, is_written: bool, rules: Orthography) -> Iterator[Words]:
    """By punctuation and long pauses. Spoken words have only their pauses."""
    longest = _PARAGRAPH_PAUSE if is_written and rules.full_stop else _SENTENCE_PAUSE

    def ends(word: Word, following: Word) -> bool:
        if ends_sentence(word, following, rules):
            return True
        return pause(word, following) >= longest and not _is_abbreviated(word)

    for run in split_where(turn, ends):
        yield from _limited_in_time(run, rules)


def _limited_in_time(run: Words, rules: Orthography) -> Iterator[Words]:
    def fits(first: int, last: int) -> bool:
        return run[last].end - run[first].start <= MAX_SENTENCE_SECONDS

    return _limited(run, fits, rules)


def _limited(words: Words, fits: Callable[[int, int], bool], rules: Orthography) -> Iterator[Words]:
    """Cut into runs that fit, by the places of their first and last words."""
    first = 0
    while first < len(words):
        stop = first + 1
        while stop < len(words) and fits(first, stop):
            stop += 1
        if stop < len(words):
            margin = (stop - first + 2) // 3  # no scrap on either side of the cut
            cuts = range(first + margin, max(first + margin, min(stop, len(words) - margin)) + 1)
            stop = min(cuts, key=lambda n: (break_cost(words[n - 1], words[n], rules), -n))
        yield words[first:stop]
        first = stop


def split_where(words: Words, ends: Callable[[Word, Word], bool]) -> list[Words]:
    cuts = [place for place, pair in enumerate(pairwise(words), 1) if ends(*pair)]
    return [words[first:stop] for first, stop in pairwise([0, *cuts, len(words)]) if stop > first]


def pause(word: Word, following: Word) -> float:
    return round(following.start - word.end, 3)


def ends_sentence(word: Word, following: Word, rules: Orthography) -> bool:
    return not word.word[-1:].isalnum() and rules.ends_sentence(word.word, following.word)


def _is_abbreviated(word: Word) -> bool:
    """Whether a word that ends no sentence has a dot of its own, as in "U.S. Embassy"."""
    return word.word.endswith(".") and not word.word.endswith("..")


def break_cost(word: Word, following: Word, rules: Orthography) -> float:
    """How much a break between two words disturbs a reader: about 0 between sentences."""
    if ends_sentence(word, following, rules):
        cost = 0
    elif _is_abbreviated(word):
        cost = 40  # more than any two other breaks
    elif _CLAUSE_END.search(word.word):
        cost = 3
    elif word.word.lower() in _LEANING:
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
