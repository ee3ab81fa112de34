"""The passes of the search, in order, over one speaker's group of utterances."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lvcsr.acoustic.encoder.acoustics import EncoderDecodable
from lvcsr.acoustic.interface import Acoustics, Decodable
from lvcsr.acoustic.scorer import Scorer
from lvcsr.grammar.rejection import GarbageModel
from lvcsr.lattice.confidence import transcript_of
from lvcsr.lattice.graph import merge_similar, merge_times, prune
from lvcsr.lattice.lattice import Lattice
from lvcsr.lattice.paths import posteriors
from lvcsr.model.tuning import Tuning
from lvcsr.options import Options
from lvcsr.recording.speakers.units import units_of
from lvcsr.search.alignment import align_states
from lvcsr.search.decoder import SearchResult
from lvcsr.search.language_models.interface import LanguageModel
from lvcsr.search.language_models.ngrams import NgramLanguageModel
from lvcsr.search.network import WordNetwork, with_right_contexts
from lvcsr.search.settings import SearchSettings
from lvcsr.transcript import Transcript
from lvcsr.verifying.verifier import Verifier
from lvcsr.writing.drafts import Draft
from lvcsr.writing.fillers import with_fillers
from lvcsr.writing.third_pass import ThirdPass

MAX_GRAPH_ARCS_PER_SECOND = 200  # so that noise and music cannot blow up the expansion


class Tally(defaultdict[str, float]):
    """Counts and CPU seconds, named as in `Transcript.statistics`."""

    def __init__(self) -> None:
        super().__init__(int)

    def add(self, section: str, **counts: float) -> None:
        for name, count in counts.items():
            self[f"{section}.{name}"] += count

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.thread_time()
        yield
        self[f"seconds.{stage}"] += time.thread_time() - started


class Searched(NamedTuple):
    """An utterance after the first two passes."""

    decodable: Decodable
    result: SearchResult
    transcript: Transcript


@dataclass(frozen=True)
class Passes:
    acoustics: Acoustics
    language_model: LanguageModel
    tuning: Tuning
    options: Options
    garbage: GarbageModel | None = None  # competes with a grammar
    third_pass: ThirdPass | None = None
    verifier: Verifier | None = None

    def transcribe(
        self, group: Sequence[np.ndarray], consecutive: bool = False
    ) -> list[Transcript]:
        """The statistics of the whole group come with its first transcript."""
        tally = Tally()
        return self.finished(self.search(group, tally), consecutive, tally)

    def transcribe_each(self, utterances: Sequence[np.ndarray]) -> list[Transcript]:
        """Return what each utterance gives as a group of its own. Pass 3 steps them together."""
        if not self.third_pass:
            return [self.transcribe([samples], consecutive=True)[0] for samples in utterances]
        tally = Tally()
        searched = [each for samples in utterances for each in self.search([samples], tally)]
        return self.finished(searched, False, tally)

    def finished(
        self, searched: Sequence[Searched], consecutive: bool, tally: Tally
    ) -> list[Transcript]:
        """Run all that follows the first two passes."""
        decodable = [each.decodable for each in searched]
        transcripts = [each.transcript for each in searched]
        if self.third_pass:
            with tally.timing("pass3"), self.tables_let_go():
                transcripts = self.written(searched, consecutive, tally)
        transcripts = list(map(self.rejected_if_unsure, transcripts))
        transcripts = [each.retimed(own) for each, own in zip(decodable, transcripts, strict=True)]
        if self.options.speakers:
            with tally.timing("speakers"):
                transcripts = list(map(self.with_embeddings, decodable, transcripts))
        return [replace(transcripts[0], statistics=dict(tally)), *transcripts[1:]]

    @contextmanager
    def tables_let_go(self) -> Iterator[None]:
        """Pass 3 needs none of pass 1's tables, and the next group's encoder none of pass 3's."""
        assert isinstance(self.language_model, NgramLanguageModel)
        self.language_model.let_go()
        yield
        self.language_model.let_go()

    def search(self, group: Sequence[np.ndarray], tally: Tally) -> list[Searched]:
        """Run the first two passes."""
        with tally.timing(self.acoustics.encoding_stage):
            decodable = self.acoustics.encode(group, self.options.gender)
        with tally.timing("pass1"):
            results = [self.first_pass(each, tally) for each in decodable]
        if self.options.passes >= 2:
            with tally.timing("graph"):
                graphs = [self.expanded_graph(result, tally) for result in results]
            with tally.timing("adaptation"):
                decodable = self.adapt(decodable, results) if self.options.adapt else decodable
            with tally.timing("pass2"):
                each = zip(decodable, graphs, results, strict=True)
                results = [self.second_pass(*utterance, tally) for utterance in each]
        with tally.timing("confidence"):
            transcripts = list(map(self.transcript, decodable, results))
        return list(map(Searched, decodable, results, transcripts))

    def first_pass(self, decodable: Decodable, tally: Tally) -> SearchResult:
        if decodable.silent:
            return self.language_model.decoder.nothing()
        scorer = decodable.scorer()
        result = self.language_model.first_pass(scorer, self.settings())
        tally.add("pass1", **result.counts)
        if self.garbage and self.garbage.wins(scorer, result):
            return self.language_model.decoder.nothing()
        return result if self.options.passes >= 2 else self.verified(scorer, result)

    def expanded_graph(self, result: SearchResult, tally: Tally) -> WordNetwork | None:
        """None where there is nothing to choose from."""
        lattice = self.without_fillers(result.lattice)
        if not result.frame[-1]:
            return None
        graph = merge_times(lattice, result.frame, posteriors(lattice, 1 / lattice.lm_weight))
        tally.add("graph", lattice_nodes=len(lattice.time), lattice_arcs=len(lattice.word))
        tally.add("graph", time_merged_nodes=len(graph.final), time_merged_arcs=len(graph.word))
        most = round(MAX_GRAPH_ARCS_PER_SECOND * (1 + lattice.time[-1]))
        graph = prune(graph, self.tuning.min_posterior, most)
        tally.add(
            "graph", pruned_nodes=len(np.unique(graph.source)) + 1, pruned_arcs=len(graph.word)
        )
        graph = merge_similar(graph)
        tally.add("graph", merged_nodes=len(graph.final), merged_arcs=len(graph.word))
        network = self.language_model.expand(graph)
        tally.add("graph", expanded_nodes=len(network.states), expanded_arcs=len(network.word))
        return network

    def adapt(
        self, decodable: Sequence[Decodable], results: Sequence[SearchResult]
    ) -> Sequence[Decodable]:
        decoder = self.language_model.decoder
        pairs = zip(decodable, results, strict=True)
        states = [align_states(decoder, each.aligner(), result).state for each, result in pairs]
        return self.acoustics.adapt(decodable, states)

    def second_pass(
        self, decodable: Decodable, graph: WordNetwork | None, first: SearchResult, tally: Tally
    ) -> SearchResult:
        """Keeps pass 1's result if the beam loses every path through the graph."""
        if graph is None:
            return first
        decoder, beam = self.language_model.decoder, self.tuning.second_beam
        settings = self.settings()._replace(beam=beam, word_beam=0.75 * beam, look_ahead_weight=0)
        scorer = decodable.scorer(second_pass=True)
        network = with_right_contexts(graph.pronounced(decoder.tree), decoder.tree)
        result = decoder.search(scorer, network, settings)
        tally.add("pass2", **result.counts, abandoned=not result.complete)
        return self.verified(scorer, result if result.complete else first)

    def verified(self, scorer: Scorer, result: SearchResult) -> SearchResult:
        decoder = self.language_model.decoder
        return self.verifier.verified(decoder, scorer, result) if self.verifier else result

    def transcript(self, decodable: Decodable, result: SearchResult) -> Transcript:
        lattice = result.lattice if self.options.fillers else self.without_fillers(result.lattice)
        if self.garbage:
            lattice = self.garbage.grammar.without_wildcard(lattice)
        lattice = replace(decodable.finish(lattice), from_pass=min(self.options.passes, 2))
        calibration, by_grammar = self.tuning.calibration, self.garbage is not None
        transcript = transcript_of(lattice, calibration, self.options.nbest, by_grammar)
        if (tags := self.language_model.tags(result)) is not None:
            transcript = replace(transcript, tags=tags, rejected=not transcript.words)
        return replace(
            transcript,
            gender=decodable.gender,
            adapted=decodable.adapted,
            lattice=lattice.standalone() if self.options.lattices else None,
        )

    def written(
        self, searched: Sequence[Searched], consecutive: bool, tally: Tally
    ) -> list[Transcript]:
        """Run pass 3. Fillers are kept from it, and afterwards go back where there is room."""
        assert self.third_pass
        spoken, drafts = [each.transcript for each in searched], list(map(self.draft, searched))
        return [
            with_fillers(final, [word for word in said.words if word.word in self.fillers])
            for final, said in zip(
                self.third_pass.write(spoken, drafts, consecutive, tally), spoken, strict=True
            )
        ]

    def draft(self, searched: Searched) -> Draft:
        """Return what pass 3 is given of an utterance."""
        decodable, result, transcript = searched
        assert isinstance(decodable, EncoderDecodable)
        words = [word for word in transcript.words if word.word not in self.fillers]
        lattice, arcs = result.lattice, result.word_arcs
        arcs = arcs[np.isin(lattice.word[arcs], self.language_model.fillers)]
        starts, ends = lattice.time[lattice.source[arcs]], lattice.time[lattice.target[arcs]]
        fillers = list(zip(starts.tolist(), ends.tolist(), strict=True))
        return Draft(decodable, words, self.without_fillers(lattice), fillers)

    @property
    def fillers(self) -> set[str]:
        return {self.language_model.decoder.words[word] for word in self.language_model.fillers}

    def with_embeddings(self, decodable: Decodable, transcript: Transcript) -> Transcript:
        if decodable.embeddings is None:
            return transcript
        heard = decodable.speech if isinstance(decodable, EncoderDecodable) else None
        units = units_of(decodable.embeddings, transcript.words, heard)
        return replace(transcript, embeddings=units.packed())

    def rejected_if_unsure(self, transcript: Transcript) -> Transcript:
        unsure = transcript.confidence < self.options.min_confidence
        return replace(transcript, rejected=transcript.rejected or unsure)

    def without_fillers(self, lattice: Lattice) -> Lattice:
        return lattice.silenced(np.isin(lattice.word, self.language_model.fillers))

    def settings(self) -> SearchSettings:
        return SearchSettings(*(getattr(self.tuning, name) for name in SearchSettings._fields))
