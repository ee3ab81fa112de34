import pytest

from lvcsr.grammar.loading import load_automaton
from lvcsr.grammar.unfolding import Unfolding


class Written:
    """A grammar file, which can be asked about sentences without any audio."""

    def __init__(self, path, dictionary):
        self.words, self.automaton = load_automaton(path, "en", dictionary)
        self.unfolding = Unfolding(self.automaton)

    def ids(self, sentence):
        return [self.words.index(word) if word in self.words else -1 for word in sentence.split()]

    def tags(self, sentence):
        """None if the sentence is not allowed."""
        return self.automaton.tags(self.ids(sentence))

    def logprob(self, sentence):
        """Through the states that the search sees. None if the sentence is not allowed."""
        best, unfolding = {0: 0.0}, self.unfolding
        unfolding.open(0)
        for word in self.ids(sentence):
            ways = [
                (score + logprob, target)
                for state, score in best.items()
                for logprob, target in unfolding.after(state, word)
            ]
            best = {target: score for score, target in sorted(ways)}
            for state in best:
                unfolding.open(state)
        ends = (best[state] + unfolding.final[state] for state in best if state in unfolding.final)
        return max(ends, default=None)

    def allows(self, sentence):
        allowed = self.logprob(sentence) is not None
        assert allowed == (self.tags(sentence) is not None)
        return allowed


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """Reads a grammar from its text or bytes, or from a file."""
    scratch = tmp_path_factory.mktemp("grammar") / "grammar.txt"

    def read(content, dictionary=()):
        if isinstance(content, str | bytes):
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            content = scratch
        return Written(content, dictionary)

    return read
