import logging
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lvcsr import InputError
from lvcsr.grammar.terms import Term, read_terms

WEIGHED = [("Brindlemoor", 10), ("Palo Alto", 2.5), ("COVID-19", 3)]


@pytest.fixture(scope="module")
def terms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terms")

    def read(text, name="terms.txt"):
        (folder / name).write_text(text, "utf-8")
        return read_terms(folder / name, "en")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "term,boost\nBrindlemoor,10\nPalo Alto,2.5\nCOVID-19,3\nunwanted,0\n",
        'Our terms;;\n;;\nid;"Weight";Hotword\n1;10;Brindlemoor\n2;2,5;"Palo Alto"\n3;3;COVID-19',
        "| Term | Boost |\n|---|---|\n| Brindlemoor | 10 |\n| Palo Alto | 2.5 |\n| COVID-19 | 3 |",
        "Details,Values\nterm,boost\nBrindlemoor,10\nPalo Alto,2.5\nCOVID-19,3\nTotal,15.5",
        "Brindlemoor 10\nPalo Alto :2.5\nCOVID-19:3 # the illness\n",
        "Brindlemoor 10\nPalo Alto 2.5\nCOVID-19 3\n",
        "Brindlemoor,10\nPalo Alto,2.5\nCOVID-19,3\n",
        "Terms\n=====\n1. Brindlemoor\t10\n2) Palo Alto\t2.5\n\nIllnesses:\n- COVID-19\t3\n",
        "1,Brindlemoor,10\n2,Palo Alto,2.5\n3,COVID-19,3\n",
        "// names\nBrindlemoor:10, Palo Alto:2.5, COVID-19:3",
        "/10/ Brindlemoor\nPalo Alto /2.5/\nCOVID-19^3",
        '{"Brindlemoor": 10, "Palo Alto": 2.5, "COVID-19": 3}',
        '{"phrases": [{"value": "Brindlemoor", "boost": 10}, ["Palo Alto", 2.5], ["COVID-19", 3]]}',
    ],
)
def test_the_same_list_written_in_many_ways(terms, text):
    assert [(term.written, term.weight) for term in terms(text)] == WEIGHED


def test_signs_and_numbers_that_belong_to_a_term_stay(terms):
    said = {
        "Smith, John": "smith john",
        "C#": "c sharp",
        "C++": "c plus plus",
        ".NET": "dot net",
        "AT&T": "a t and t",
        "Apollo 13": "apollo thirteen",
        "John 3:16": "john three sixteen",
        "1,000 Islands": "one thousand islands",
        "7 Eleven": "seven eleven",
    }
    text = "\n".join(said).replace("Smith, John", '"Smith, John"')
    assert terms(text) == [Term(written, tuple(said[written].split()), 1) for written in said]


def test_a_number_that_could_be_either_is_explained(terms, caplog):
    with caplog.at_level(logging.INFO):
        assert terms("Apollo 13")[0].weight == 1
        assert terms("Apollo 13\nGemini 4")[0] == Term("Apollo", ("apollo",), 13)
    assert "write Apollo:13" in caplog.text and 'write "Apollo 13"' in caplog.text
    assert [term.weight for term in terms('"Apollo 13"\n"Gemini 4"')] == [1, 1]


@pytest.mark.parametrize(
    "text", ["term,boost\na,high", "a\nb:-2", "a\nb:1e99", "term,boost\na,1,2"]
)
def test_a_bad_row_is_named(terms, text):
    with pytest.raises(InputError, match="line 2"):
        terms(text)


@settings(derandomize=True, max_examples=60)
@given(
    st.dictionaries(
        st.from_regex(r"Z[a-zé]{1,5}( Q[a-z]{1,4})?", fullmatch=True),
        st.integers(1, 99),
        min_size=2,
    ),
    st.sampled_from(["", "{n}. ", "- ", "({n}) "]),
    st.sampled_from([":", " : ", "\t", ",", ";", ", "]),
    st.sampled_from(["", " # note", "\n", " // note, 5"]),
)
def test_a_written_list_is_read_back(terms, weights, marker, mark, comment):
    rows = enumerate(weights.items(), 1)
    text = "\n".join(f"{marker.format(n=n)}{term}{mark}{w}{comment}" for n, (term, w) in rows)
    assert {term.written: term.weight for term in terms(text)} == weights


def test_a_table_of_phrases_gives_weights_and_tags(written):
    grammar = written('phrase,intent,weight\nturn on,ON,3\n"yes, call Bob",CALL,1\n')
    assert sorted(grammar.words) == ["bob", "call", "on", "turn", "yes"]
    assert grammar.logprob("turn on") == pytest.approx(math.log(0.75))
    assert list(grammar.tags("yes call bob")) == ["CALL"]


def test_phrases_with_numbering_comments_and_choices(written):
    grammar = written("Phrases\n1. yes/no\n2. call (please) Bob # note\n3. play AC/DC\n")
    assert all(map(grammar.allows, ["yes", "no", "call bob", "call please bob"]))
    assert not {"phrases", "one", "note"} & set(grammar.words)
    assert not grammar.allows("yes no")


def test_numbers_in_phrases_are_said(written):
    grammar = written("call room 12\ndial 911\n")
    assert grammar.allows("call room twelve") and not grammar.allows("dial")
    assert written("1 apple\n2 apples\n").allows("two apples")
    assert written("yes 0.9\nno 0.1\n").logprob("no") == pytest.approx(math.log(0.1))
