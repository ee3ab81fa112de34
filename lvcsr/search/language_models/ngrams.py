"""N-grams as the language model of the search. Their tables are built once, and then mapped."""

import logging
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from lvcsr.acoustic.interface import Acoustics
from lvcsr.acoustic.scorer import Scorer
from lvcsr.errors import InputError
from lvcsr.lattice.graph import WordGraph
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lm.formats.load import is_kenlm_binary, load_ngram
from lvcsr.lm.model import END, START, UNKNOWN, Level, NgramModel
from lvcsr.lm.query import KenlmScorer, TableScorer, import_kenlm
from lvcsr.runtime.cache import (
    Arrays,
    cached_arrays,
    fingerprint,
    let_go,
    pack_strings,
    unpack_strings,
)
from lvcsr.search.decoder import Decoder, SearchResult
from lvcsr.search.language_models.expansion import (
    SLACK_SECONDS,
    Trigram,
    expand_by_states,
    expand_trigram,
)
from lvcsr.search.language_models.fillers import with_common_fillers, with_filler_loops
from lvcsr.search.language_models.hotwords import Terms, favoured, with_head_start, with_phrases
from lvcsr.search.network import NO_STATE, SearchNetwork, WordNetwork, bigram_network
from lvcsr.search.settings import SearchSettings
from lvcsr.search.tree import LexiconTree, build_tree

logger = logging.getLogger(__name__)

# Words that only the user's dictionary has: the probability of each, and the most for all of them.
ADDED_WORD, ADDED_WORDS = 1e-5, 0.01
UNKNOWN_WORDS = 0.01  # the least probability of UNKNOWN, where such words can be spelled out
NOTHING_SAID = 0.2  # text has no empty sentences, but many recordings hold only noise


class NgramLanguageModel:
    """A `LanguageModel`: the bigrams of one file for pass 1, and all of another for pass 2."""

    def __init__(
        self,
        acoustics: Acoustics,
        first: Path,
        second: Path,
        dictionary: Lexicon,
        terms: Terms | None = None,
        fillers: Sequence[str] = (),
    ) -> None:
        """`terms` are favoured. UNKNOWN is searched for only if the dictionary has it."""
        if is_kenlm_binary(second):
            import_kenlm(second)  # to fail now, not after the first pass
        terms = terms or {}
        added = sorted(set(dictionary).union(fillers, *terms))
        self._second, self._added, self._terms = second, added, terms
        self._load = cache(lambda path: with_phrases(with_words(load_ngram(path), added), terms))
        said = [
            (word, [pronunciation.facts() for pronunciation in dictionary[word]])
            for word in sorted(dictionary)
        ]
        key = acoustics.identity, fingerprint(first), said, terms, fillers
        arrays = cached_arrays(
            "search", key, lambda: self._search_arrays(acoustics, first, dictionary, fillers)
        )
        tree = LexiconTree(*(arrays[f"tree-{name}"] for name in LexiconTree._fields))
        rest = (arrays[f"network-{name}"] for name in SearchNetwork._fields[1:])
        self._network = SearchNetwork(int(arrays["network-start"]), *rest)
        if self._network.states[self._network.start]["backoff_state"] != NO_STATE:  # not unigrams
            _allow_nothing(self._network)
        self._packed_words, words = arrays["words"], unpack_strings(arrays["words"])
        self.decoder = Decoder(
            words, tree, acoustics.topology, acoustics.transitions, acoustics.frame_seconds
        )
        self.fillers = np.array([words.index(word) for word in fillers], np.int64)
        self.guessed, self.unpronounced = map(unpack_strings, (arrays["guessed"], arrays["unsaid"]))

    def first_pass(self, scorer: Scorer, settings: SearchSettings) -> SearchResult:
        return self.decoder.search(scorer, self._network, settings)

    def tags(self, result: SearchResult) -> None:
        return None

    def expand(self, graph: WordGraph) -> WordNetwork:
        slack = round(SLACK_SECONDS / self.decoder.frame_seconds)
        if isinstance(self.second_model, Trigram):
            network = expand_trigram(graph, self.second_model, slack)
        else:
            network = expand_by_states(graph, self.decoder.words, self.second_model, slack)
        if graph.final[0]:
            _allow_nothing(network)
        return with_filler_loops(network, self.fillers, slack)

    def let_go(self) -> None:
        """Take the pages of the large tables out of this process, until they are next read."""
        network = self._network
        let_go(network.pronunciation, network.logprob, network.target, network.with_variant)
        if isinstance(self.second_model, Trigram):
            let_go(*(column for level in self.second_model.levels for column in level))

    @cached_property
    def second_model(self) -> Trigram | KenlmScorer | TableScorer:
        if is_kenlm_binary(self._second):
            return KenlmScorer(self._second)
        key = fingerprint(self._second), self._added, self._terms
        arrays = cached_arrays("ngrams", key, lambda: _model_arrays(self._load(self._second)))
        self._load.cache_clear()
        order = sum(name.endswith("logprob") for name in arrays)
        levels = [Level(*(arrays[f"{n}-{name}"] for name in Level._fields)) for n in range(order)]
        same_words = np.array_equal(arrays["words"], self._packed_words)
        words = self.decoder.words if same_words else unpack_strings(arrays["words"])
        model = NgramModel(words, tuple(levels))
        return Trigram(model) if same_words and order <= 3 else TableScorer(model)

    @cached_property
    def scorer(self) -> KenlmScorer | TableScorer:
        """The second model, a word at a time."""
        model = self.second_model
        return TableScorer(model.model) if isinstance(model, Trigram) else model

    @cached_property
    def ids(self) -> Mapping[str, int]:
        """The decoder's id of each word."""
        if isinstance(self.second_model, Trigram):
            return self.second_model.model.ids
        return {word: number for number, word in enumerate(self.decoder.words)}

    def _search_arrays(
        self, acoustics: Acoustics, path: Path, dictionary: Lexicon, fillers: Sequence[str]
    ) -> Arrays:
        logger.info("building the search tables for %s; this is done once", path)
        model = with_common_fillers(self._load(path), fillers)
        unspoken = {START, END, UNKNOWN} - dictionary.keys()
        words = [word for word in model.words if word not in unspoken]
        lexicon, aliases, pauses, guessed = acoustics.pronounce(words, dictionary, widely=True)
        if not lexicon.keys() - {UNKNOWN}:
            raise InputError(
                f"no word of {path} can be pronounced. Check its language, or give --lexicon."
            )
        lexicon = favoured(lexicon, model, self._terms)
        tree = build_tree(model.words, lexicon, acoustics.topology, aliases, pauses)
        network = bigram_network(model).pronounced(tree)
        network = with_head_start(network, tree) if self._terms else network
        return {
            "words": pack_strings(model.words),
            "guessed": pack_strings(guessed),
            "unsaid": pack_strings([word for word in words if word not in lexicon]),
            **{f"tree-{name}": array for name, array in tree._asdict().items()},
            **{f"network-{name}": np.asarray(array) for name, array in network._asdict().items()},
        }


def _allow_nothing(network: SearchNetwork | WordNetwork) -> None:
    network.states["final"][network.start] = np.log(NOTHING_SAID)


def with_words(model: NgramModel, words: Sequence[str]) -> NgramModel:
    """The model with those of `words` that it lacks as rare unigrams."""
    new = [word for word in words if word not in model.ids]
    if not new and UNKNOWN not in words:
        return model
    old, extra = model.levels[0], (0, len(new))
    logprob = np.log10(min(ADDED_WORD, ADDED_WORDS / max(len(new), 1)))
    unigrams = Level(
        np.arange(len(old.word) + len(new), dtype=np.int32),
        np.pad(old.logprob, extra, constant_values=logprob),
        np.pad(old.backoff, extra) if model.order > 1 else old.backoff,
        np.pad(old.children, extra, "edge") if model.order > 1 else old.children,
    )
    model = NgramModel([*model.words, *new], (unigrams, *model.levels[1:]))
    if UNKNOWN in words:  # a model that kept every word of its text all but rules it out
        row = model.words.index(UNKNOWN)
        unigrams.logprob[row] = max(unigrams.logprob[row], np.log10(UNKNOWN_WORDS))
    return model


def _model_arrays(model: NgramModel) -> Arrays:
    arrays = {"words": pack_strings(model.words)}
    for n, level in enumerate(model.levels):
        narrow = level._replace(children=level.children.astype(np.int32))
        arrays |= {f"{n}-{name}": array for name, array in narrow._asdict().items()}
    return arrays
