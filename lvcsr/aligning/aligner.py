"""Aligning a recording of any length with its text, in two passes over pieces cut at pauses.

The first pass finds roughly which part of the text each piece holds, and adapts to the speaker.
The second follows that part word by word. Either may leave the text where the audio does.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np

from lvcsr.acoustic.ctc.alphabet import DELIMITER
from lvcsr.acoustic.interface import Acoustics, Decodable
from lvcsr.aligning.fit import FitScorer
from lvcsr.aligning.manuscript import Readings
from lvcsr.aligning.matching import SURE_RUN, UNMATCHED, closest_readings, match_words
from lvcsr.aligning.networks import Branch, Costs, pair_network, text_network
from lvcsr.aligning.pauses import Cuts, without_long_pauses
from lvcsr.aligning.result import AlignedText, Interval, Passage
from lvcsr.audio import SAMPLE_RATE, duration, find_segments, read_stretches
from lvcsr.errors import InputError
from lvcsr.lattice.lattice import NO_WORD
from lvcsr.lexicon.entries import Lexicon, Pronunciation
from lvcsr.model.pronouncing import GARBAGE
from lvcsr.model.tuning import Tuning
from lvcsr.recording.grouping import even_shares
from lvcsr.search.alignment import Alignment, align_states
from lvcsr.search.decoder import Decoder
from lvcsr.search.network import SearchNetwork
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import build_tree
from lvcsr.utterance import Utterance

MAX_WORDS = 300_000
MAX_WINDOW = 300  # words that pass 2 looks for in one piece
MAX_MARGIN_SECONDS = 0.5  # of a pause, kept at each end of a passage
MIN_OTHER_SECONDS = 0.25  # anything shorter, outside the text, is a breath or a click
_ONE_PIECE_SECONDS = 20.0
_FEW_WORDS = 12  # so short a text has few paths, which a narrow search keeps
_COSTS = Costs()


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    decodable: Decodable
    cuts: Cuts = Cuts()  # what was taken out of the audio before it was encoded


@dataclass(frozen=True)
class Token:
    """A word, a unit of other speech or a pause, as a search found it."""

    piece: int
    word: int  # of the decoder, or NO_WORD for a pause
    start: float
    end: float
    phones: tuple[Interval, ...]
    fit: float = 1.0


class Aligner:
    """Aligns texts that are made of these words. It knows a model only as `Acoustics`."""

    def __init__(
        self,
        acoustics: Acoustics,
        tuning: Tuning,
        words: Iterable[str],
        dictionary: Lexicon,
        costs: Costs = _COSTS,
        with_fits: bool = False,
    ) -> None:
        """`with_fits` also scores how well each word fits its sound."""
        self._fit = FitScorer(acoustics, tuning.lm_weight) if with_fits else None
        self.acoustics, self._costs = acoustics, costs
        topology, vocabulary = acoustics.topology, sorted(set(words))
        lexicon, aliases, _, _ = acoustics.pronounce(vocabulary, dictionary)
        # The space keeps a unit apart from any word that is spelled like it.
        units = {f" {u}": [Pronunciation((u,))] for u in topology.units[1:] if u != GARBAGE}
        self._units = len(vocabulary) + np.arange(len(units))
        self.ids = {word: number for number, word in enumerate(vocabulary)}
        names = [*vocabulary, *units]
        tree = build_tree(names, lexicon | units, topology, aliases)
        self.decoder = Decoder(
            names, tree, topology, acoustics.transitions, acoustics.frame_seconds
        )
        # The beam must outlast the cost of leaving the text and coming back.
        beam = max(tuning.beam, 2 * (costs.leaving + costs.returning) * tuning.lm_weight)
        self._settings = SearchSettings(
            lm_weight=tuning.lm_weight,
            silence_penalty=tuning.lm_weight / 2,
            beam=beam,
            word_beam=0.8 * beam,
            max_tokens=1200,
            max_word_ends=400,  # a common word ends once for each of its places
            look_ahead_weight=tuning.look_ahead_weight,
        )
        self._rough = self._settings._replace(max_tokens=300, max_word_ends=30)

    def align(self, utterance: Utterance, words: Sequence[str]) -> AlignedText:
        """Align a text that is already spoken words."""
        return self.align_readings(utterance, [((word,),) for word in words])

    def align_readings(self, utterance: Utterance, text: Sequence[Readings]) -> AlignedText:
        """Align written tokens. The audio chooses among each one's readings."""
        if not 0 < (count := sum(len(own[0]) for own in text if own)) <= MAX_WORDS:
            raise InputError(f"its text has {count:,} words. Give 1 to {MAX_WORDS:,}.")
        pieces, end = self._encode(utterance)
        return self._align_pieces(pieces, text, utterance.start, end)

    def align_stretches(
        self, stretches: Sequence[tuple[Utterance, Sequence[Readings]]]
    ) -> Iterator[AlignedText]:
        """`align_readings` for stretches of one channel of one recording, in time order.

        The short ones are read together, and each stays one piece, with its pauses shortened.
        """
        spans = [(each.start, each.end or math.inf) for each, _ in stretches]
        short = [n for n, (start, end) in enumerate(spans) if end - start <= _ONE_PIECE_SECONDS]
        found: dict[int, AlignedText] = {}
        for share in even_shares([spans[n][1] - spans[n][0] for n in short]):
            first, times = stretches[short[share][0]][0], [spans[n] for n in short[share]]
            read = read_stretches(first.audio, times, channel=first.channel)
            samples, cuts = zip(*map(without_long_pauses, read), strict=True)
            decodable = self.acoustics.encode(samples, "auto")
            for n, each, own in zip(short[share], decodable, cuts, strict=True):
                piece = Piece(*spans[n], each, own)
                found[n] = self._align_pieces([piece], stretches[n][1], *spans[n])
        return (found.get(n) or self.align_readings(*each) for n, each in enumerate(stretches))

    def _align_pieces(
        self, pieces: list[Piece], text: Sequence[Readings], start: float, end: float
    ) -> AlignedText:
        chosen = [next(iter(own), ()) for own in text]
        usual = [self.ids[word] for reading in chosen for word in reading]
        edges = [0, *accumulate(map(len, chosen))]
        if len(pieces) == 1 and len(usual) <= MAX_WINDOW:
            windows = [range(len(usual))]
        else:
            pieces, windows = self._locate(pieces, usual)
        # A piece looks for whole tokens.
        spans = [
            range(bisect_right(edges, each.start) - 1, bisect_left(edges, each.stop))
            for each in windows
        ]
        by_piece = []
        for number, (piece, span) in enumerate(zip(pieces, spans, strict=True)):
            network = self._network(text[span.start : span.stop])
            settings = self._rough if len(usual) <= _FEW_WORDS else self._settings
            alignment = self._search(piece.decodable, network, settings)
            fits = self._fit(piece.decodable, alignment) if self._fit else None
            by_piece.append(list(self._tokens(alignment, piece, number, fits)))
        for number, span in enumerate(spans):
            # A number may be said across a cut, so the neighbouring pieces are heard too.
            near = slice(max(number - 1, 0), number + 2)
            first = min(each.start for each in spans[near])
            stop = max(each.stop for each in spans[near])
            if any(len(text[place]) > 1 for place in span):
                ids = (token.word for own in by_piece[near] for token in own)
                heard = [self.decoder.words[word] for word in ids if word != NO_WORD]
                closest = closest_readings(text[first:stop], heard)
                chosen[span.start : span.stop] = closest[span.start - first : span.stop - first]
        words = tuple(word for reading in chosen for word in reading)
        tokens = [token for own in by_piece for token in own]
        passages, other = self._passages(tokens, [self.ids[word] for word in words])
        stops = tuple(accumulate(map(len, chosen)))
        return AlignedText(start, end, words, tuple(passages), tuple(other), stops)

    def _network(self, text: Sequence[Readings]) -> SearchNetwork:
        usual: list[int] = []
        branches = []
        for own in filter(None, text):
            first, *others = ([self.ids[word] for word in reading] for reading in own)
            branches += [Branch(len(usual), len(usual) + len(first), other) for other in others]
            usual += first
        network = text_network(np.array(usual, int), self._units, self._costs, branches)
        return network.pronounced(self.decoder.tree)

    def _encode(self, utterance: Utterance) -> tuple[list[Piece], float]:
        """The pieces, and the time at which the utterance ends."""
        audio, channel = utterance.audio, utterance.channel
        times = find_segments(audio, channel=channel, start=utterance.start, end=utterance.end)
        pieces = []
        for share in even_shares([end - start for start, end in times]):
            samples = read_stretches(audio, times[share], channel=channel)
            decodable = self.acoustics.encode(samples, "auto")
            pieces += [
                Piece(*span, each) for span, each in zip(times[share], decodable, strict=True)
            ]
        end = duration(audio) if utterance.end is None else utterance.end
        return pieces, max(round(end * SAMPLE_RATE) / SAMPLE_RATE, times[-1][1] if times else 0)

    def _locate(self, pieces: list[Piece], text: list[int]) -> tuple[list[Piece], list[range]]:
        """Pass 1: the pieces adapted to their speaker, and the part of the text to seek in each."""
        pairs = pair_network(np.array(text), self._units, self._costs)
        network = pairs.pronounced(self.decoder.tree)
        adapted: list[Piece] = []
        tokens: list[Token] = []
        for share in even_shares([piece.end - piece.start for piece in pieces]):
            group = [piece.decodable for piece in pieces[share]]
            alignments = [self._search(decodable, network, self._rough) for decodable in group]
            better = self.acoustics.adapt(group, [alignment.state for alignment in alignments])
            for piece, decodable, alignment in zip(pieces[share], better, alignments, strict=True):
                tokens += self._tokens(alignment, piece, len(adapted))
                adapted.append(Piece(piece.start, piece.end, decodable))
        tokens = [token for token in tokens if token.word != NO_WORD]
        places = match_words([token.word for token in tokens], text, SURE_RUN)
        owners = np.array([token.piece for token in tokens], int)[places != UNMATCHED]
        return adapted, _windows(places[places != UNMATCHED], owners, len(pieces), len(text))

    def _search(
        self, decodable: Decodable, network: SearchNetwork, settings: SearchSettings
    ) -> Alignment:
        scorer = decodable.aligner()
        if decodable.silent:
            return align_states(self.decoder, scorer, self.decoder.nothing())
        scorer = scorer._replace(look_ahead=decodable.scorer().look_ahead)
        result = self.decoder.search(scorer, network, settings)
        return align_states(self.decoder, scorer, result)

    def _tokens(
        self, alignment: Alignment, piece: Piece, number: int, fits: np.ndarray | None = None
    ) -> Iterator[Token]:
        seconds = piece.cuts.restored(alignment.unit_frames() * self.decoder.frame_seconds)
        times = (piece.start + seconds).clip(None, piece.end).tolist()
        names = [self.decoder.topology.units[unit] for unit in alignment.contexts[2]]
        words = self.decoder.tree.pronunciations["word"][alignment.pronunciation].tolist()
        bounds = alignment.unit_starts.tolist()
        scores = [1.0] * len(words) if fits is None else fits.tolist()
        for word, fit, first, stop in zip(words, scores, bounds, bounds[1:], strict=False):
            sounded = [i for i in range(first, stop) if names[i] != DELIMITER]
            phones = tuple(Interval(times[i], times[i + 1], names[i]) for i in sounded)
            yield Token(number, word if phones else NO_WORD, times[first], times[stop], phones, fit)

    def _passages(
        self, tokens: list[Token], text: list[int]
    ) -> tuple[list[Passage], list[Interval]]:
        """The stretches that match the text, and those that hold other speech."""
        spoken = [i for i, token in enumerate(tokens) if token.word != NO_WORD]
        spoken = _without_noises(spoken, tokens, first_unit=len(self.ids))
        places = match_words([tokens[i].word for i in spoken], text, shortest=1).tolist()

        def run_of(k: int) -> tuple[int, int | None]:
            return tokens[spoken[k]].piece, None if places[k] == UNMATCHED else places[k] - k

        passages, other = [], []
        for (_, shift), members in groupby(range(len(spoken)), run_of):
            run = list(members)
            own = [tokens[spoken[k]] for k in run]
            if shift is None:
                other.append(Interval(own[0].start, own[-1].end, ""))
                continue
            words = (Interval(t.start, t.phones[-1].end, self.decoder.words[t.word]) for t in own)
            phones = (phone for token in own for phone in token.phones)
            start = own[0].start - _margin(tokens, spoken[run[0]], -1)
            end = own[-1].end + _margin(tokens, spoken[run[-1]], +1)
            fits = tuple(token.fit for token in own if self._fit)
            passages.append(Passage(start, end, places[run[0]], tuple(words), tuple(phones), fits))
        return passages, other


def _windows(places: np.ndarray, owners: np.ndarray, pieces: int, words: int) -> list[range]:
    """A piece may hold any words between those that were surely found in its neighbours."""
    bounds, windows = [-1, *places.tolist(), words], []
    for piece in range(pieces):
        before, after = np.searchsorted(owners, [piece, piece + 1]).tolist()
        first, stop = bounds[before] + 1, bounds[after + 1]
        if stop - first > MAX_WINDOW and after > before:
            first = max(first, bounds[before + 1] - MAX_WINDOW // 4)
            stop = min(stop, bounds[after] + MAX_WINDOW // 4)
        elif stop - first > MAX_WINDOW:
            stop = first + MAX_WINDOW
        windows.append(range(first, stop))
    return windows


def _without_noises(spoken: list[int], tokens: list[Token], first_unit: int) -> list[int]:
    """Drop each brief run of loose units."""
    kept = []
    for loose, members in groupby(spoken, lambda i: tokens[i].word >= first_unit):
        run = list(members)
        if not loose or sum(tokens[i].end - tokens[i].start for i in run) >= MIN_OTHER_SECONDS:
            kept += run
    return kept


def _margin(tokens: list[Token], index: int, step: int) -> float:
    """How much of the pause on one side of a token goes with it."""
    piece, pause, index = tokens[index].piece, 0.0, index + step
    while 0 <= index < len(tokens) and tokens[index].piece == piece:
        if tokens[index].word != NO_WORD:
            return min(pause / 2, MAX_MARGIN_SECONDS)
        pause, index = pause + tokens[index].end - tokens[index].start, index + step
    return min(pause, MAX_MARGIN_SECONDS)
