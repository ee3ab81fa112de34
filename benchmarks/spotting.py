"""Spotting against a search of the transcript, and how true its scores are.

    python benchmarks/spotting.py $LARGE/dev-common-voice.tsv RUN --model en-base --passes 2

The corpus is decoded into the folder RUN, unless that is finished: give a new one for a changed
model. `--fit` first fits the scores on every second speaker and stores the weights in the package;
a run of three passes also gives those for two. The rows `lattice alone` use neither pass 3 nor the
word verifier.
"""

import argparse
import json
import random
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from confidence import fit_logistic

from lvcsr import Options, Transcript
from lvcsr.grammar.terms import Term
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.corpus import read_corpus
from lvcsr.jobs.spotting.runs import StoredRun
from lvcsr.lattice.confidence import transcript_of
from lvcsr.lm.normalize import spoken_words
from lvcsr.model.folder import open_model, read_vocabulary
from lvcsr.spotting import calibration
from lvcsr.spotting.candidates import find_candidates
from lvcsr.spotting.evaluation import Said, evaluate, find_occurrences, judge
from lvcsr.spotting.hits import DEFAULT_THRESHOLD, Hit
from lvcsr.spotting.index import Index
from lvcsr.spotting.sounds import Sounds
from lvcsr.spotting.spotter import Spotter, hits_of

LONG, SHORT = "Words of seven letters or more", "Shorter words"
PHRASES, UNKNOWN, UNSAID = "Phrases", "Words outside the vocabulary", "Words that nobody says"
SAMPLED = 200  # terms of each of the other kinds
BINS = 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01


def term_lists(texts: Collection[list[str]], vocabulary: set[str]) -> dict[str, list[str]]:
    counts, chance = Counter(word for text in texts for word in text), random.Random(0)
    long = sorted(word for word in counts if sum(map(str.isalpha, word)) >= 7)
    short = sorted(word for word in counts.keys() - long if len(word) > 2 and counts[word] < 10)
    pairs = (text[at : at + size] for text in texts for size in (2, 3) for at in range(len(text)))
    phrases = sorted({" ".join(p) for p in pairs if p[1:] and min(len(p[0]), len(p[-1])) > 3})
    unsaid = sorted(word for word in vocabulary - counts.keys() if word.isalpha() and word[3:])
    sampled = {SHORT: short, PHRASES: phrases, UNSAID: unsaid}
    return {
        LONG: long,
        UNKNOWN: sorted(counts.keys() - vocabulary),
        **{name: chance.sample(all_, min(SAMPLED, len(all_))) for name, all_ in sampled.items()},
    }


class Trial:
    """Every term's candidates in some transcripts, and which of them are right."""

    def __init__(
        self, spotter: Spotter, heard: Mapping[str, Transcript], spoken: Mapping[str, list[Said]]
    ) -> None:
        self.index, self.queries, self.spoken = Index(), spotter.queries, spoken
        for name, transcript in heard.items():
            self.index.add(name, transcript)
        self.found = find_candidates(self.index, self.queries, spotter.sounds)
        self.name = calibration.weights_name(spotter.sounds.folder.kind, self.index.is_written)

    def fit(self, ids: Collection[str]) -> dict[str, float]:
        """The reference has no times, so of two places in a clip the likelier is taken as right."""
        found, features = self.found, calibration.features(self.found)
        rank = 0.1 + found.confidence + found.posterior + 1 / (1 + found.cost)
        hits = hits_of(found, rank, 0, self.index, self.queries)
        right, used = np.array(judge(hits, self.spoken)), [hit.id in ids for hit in hits]
        weights = fit_logistic(np.column_stack(list(features.values()))[used], right[used])
        return dict(zip(features, weights.round(3).tolist(), strict=True))

    def hits(self, weights: Mapping[str, float]) -> list[Hit]:
        scores = calibration.scores(self.found, weights).round(3)
        return hits_of(self.found, scores, 0, self.index, self.queries)


def occurrences(terms: Collection[str], texts: Mapping[str, list[str]]) -> dict[str, list[Said]]:
    split = [(term, term.split()) for term in terms]
    return {name: [*find_occurrences(split, [*map(Said, text)])] for name, text in texts.items()}


def text_search(terms: Collection[str], heard: Mapping[str, Transcript]) -> list[Hit]:
    found = occurrences(terms, {name: each.text.split() for name, each in heard.items()})
    return [Hit(name, said.text, 0, 0, 1) for name in found for said in found[name]]


def print_accuracy(
    searches: Mapping[str, Sequence[Hit]],
    lists: Mapping[str, list[str]],
    texts: Mapping[str, list[str]],
    seconds: float,
) -> None:
    """The first search is the one that the others are compared with."""
    print("| Terms | Search | Said | Misses | Fewer | False alarms | Precision | Value |")
    print("|---" * 8 + "|")
    for kind, terms in lists.items():
        spoken, wanted, baseline = occurrences(terms, texts), set(terms), None
        for label, hits in searches.items():
            hits = [hit for hit in hits if hit.term in wanted and hit.id in texts]
            e = evaluate(hits, spoken, terms, seconds, DEFAULT_THRESHOLD)
            baseline = e.misses if baseline is None else baseline
            print(
                f"| {kind} ({len(terms)}) | {label} | {e.occurrences} | {e.misses} "
                f"| {(baseline - e.misses) / max(baseline, 1):.0%} | {e.false_alarms} "
                f"| {e.precision or 0:.3f} | {e.term_weighted_value or 0:.3f} |"
            )


def print_calibration(hits: Sequence[Hit], spoken: Mapping[str, list[Said]]) -> None:
    scores, right = np.array([hit.score for hit in hits]), np.array(judge(hits, spoken))
    print("\n| Scores from | Hits | Mean score | Right |\n|---|---|---|---|")
    for number, low in enumerate(BINS[:-1]):
        if (inside := np.digitize(scores, BINS) == number + 1).any():
            shares = f"{scores[inside].mean():.2f} | {right[inside].mean():.2f}"
            print(f"| {low} | {inside.sum()} | {shares} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus")
    parser.add_argument("run", type=Path)
    parser.add_argument("--model", default="en-base")
    parser.add_argument("--passes", type=int, default=2)
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    if not (arguments.run / "summary.json").exists():
        options = Options(passes=arguments.passes, lattices=True)
        transcribe_corpus(arguments.corpus, arguments.run, model=arguments.model, options=options)
    run, utterances = StoredRun.open(arguments.run), read_corpus(arguments.corpus)
    folder = open_model(run.model)
    texts = {each.id: spoken_words(each.text, folder.language) for each in utterances}
    speakers = set(sorted({each.speaker or each.id for each in utterances})[::2])
    fitting = {each.id for each in utterances if (each.speaker or each.id) in speakers}
    lists = term_lists(texts.values(), read_vocabulary(run.model))
    terms = sorted(set().union(*lists.values()))
    spotter = Spotter.of([Term(term, tuple(term.split())) for term in terms], Sounds(folder))
    spoken = occurrences(terms, texts)

    heard = {entry.id: run.transcript(entry) for entry in run.entries()}
    plain = {  # pass 2's words, with confidences from the lattice alone
        name: replace(
            transcript_of(lattice, folder.presets["balanced"].calibration), lattice=lattice
        )
        for name, transcript in heard.items()
        if (lattice := transcript.lattice)
    }
    trial, plain_trial = Trial(spotter, heard, spoken), Trial(spotter, plain, spoken)
    weights, plain_weights = calibration.stored_weights(), plain_trial.fit(fitting)
    if arguments.fit:
        weights |= {plain_trial.name: plain_weights, trial.name: trial.fit(fitting)}
        calibration.WEIGHTS.write_text(json.dumps(weights, indent=1) + "\n", "utf-8")
    searches = {"two-pass transcript": text_search(terms, plain)}
    if trial.index.is_written:
        searches["three-pass transcript"] = text_search(terms, heard)
    searches["spot, lattice alone"] = plain_trial.hits(plain_weights)
    searches["spot"] = trial.hits(weights[trial.name])

    print("All speakers\n")
    print_accuracy(searches, lists, texts, run.seconds)
    print("\nThe speakers that the scores were not fitted on\n")
    others = {name: text for name, text in texts.items() if name not in fitting}
    seconds = sum(plain[name].lattice.time[-1] for name in others.keys() & plain.keys())
    print_accuracy(searches, {LONG: lists[LONG]}, others, seconds)
    print_calibration([hit for hit in searches["spot"] if hit.id in others], spoken)


if __name__ == "__main__":
    main()
