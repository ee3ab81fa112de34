"""A slow decoder that prunes and shares nothing, to check the real one against."""

import math

SILENCE = "SIL"


def decode(scores, lexicon, topology, transitions, language, settings, pauses=None):
    """The best (score, words), from a (frames, states) table.

    `language` has `start`, `following(state)` -> (word, logprob, state) and `final(state)`.
    A hypothesis is (language state, states of the word's chain, place in it, last phone, the phone
    promised to come next), so that every cross-word context is spelled out.
    """
    units = {name: i for i, name in enumerate(topology.units)}
    firsts = {SILENCE} | {way.phones[0] for ways in lexicon.values() for way in ways}
    stay, leave = transitions.stay.tolist(), transitions.leave.tolist()

    def chain(phones, left, right):
        ids = [units[phone] for phone in (left, *phones, right)]
        positions = [(i == 0) + 2 * (i == len(phones) - 1) for i in range(len(phones))]
        rows = [topology.table[(p, *ids[i : i + 3])] for i, p in enumerate(positions)]
        return tuple(int(state) for row in rows for state in row)

    def entries(state, left, promised):
        """(hypothesis, what entering it adds, its word)"""
        if promised in (SILENCE, None):
            yield (state, (0, 1, 2), 0, SILENCE, None), -settings.silence_penalty, ()
        for word, logprob, after in language.following(state):
            for way in lexicon[word]:
                for right in firsts if promised in (way.phones[0], None) else ():
                    if way.before is not None and right not in way.before:
                        continue
                    total = logprob + math.log(way.probability)
                    if pauses:
                        pause = pauses.get(word, pauses[""])
                        total += math.log(pause if right == SILENCE else 1 - pause)
                    key = after, chain(way.phones, left, right), 0, way.phones[-1], right
                    yield key, settings.lm_weight * total - settings.word_penalty, (word,)

    def offer(table, key, score, words):
        if key not in table or score > table[key][0]:
            table[key] = score, words

    known_entries = {}
    ends, inside = {(language.start, SILENCE, None): (0.0, ())}, {}
    for frame in scores.tolist():
        for end, (score, words) in ends.items():
            if end not in known_entries:
                known_entries[end] = list(entries(*end))
            for key, added, word in known_entries[end]:
                offer(inside, key, score + added, words + word)
        ends, before, inside = {}, inside, {}
        for (state, states, place, last, promised), (score, words) in before.items():
            score += frame[states[place]]
            offer(
                inside, (state, states, place, last, promised), score + stay[states[place]], words
            )
            score += leave[states[place]]
            if place + 1 < len(states):
                offer(inside, (state, states, place + 1, last, promised), score, words)
            else:
                offer(ends, (state, last, promised), score, words)
    return max(
        (score + settings.lm_weight * language.final(state), words)
        for (state, _, promised), (score, words) in ends.items()
        if promised in (SILENCE, None)
    )


class Bigram:
    start = "<s>"

    def __init__(self, model, words):
        self.model, self.words = model, words

    def following(self, state):
        return [(word, math.log(10) * self.model.score([state], word), word) for word in self.words]

    def final(self, state):
        return math.log(10) * self.model.score([state], "</s>")


class GraphTrigram:
    """The word sequences of a graph, under a trigram."""

    start = 0, ("<s>",)

    def __init__(self, model, graph):
        self.model, self.graph = model, graph

    def following(self, state):
        node, history = state
        for arc in (self.graph.source == node).nonzero()[0]:
            word = self.model.words[self.graph.word[arc]]
            after = int(self.graph.target[arc]), (history[-1], word)
            yield word, math.log(10) * self.model.score(history, word), after

    def final(self, state):
        logprob = math.log(10) * self.model.score(state[1], "</s>")
        return logprob if self.graph.final[state[0]] else -math.inf
