import pytest

from lvcsr.spotting import Hit
from lvcsr.spotting.evaluation import Said, evaluate, find_occurrences, judge


def hit(term, middle, score, name="a"):
    return Hit(name, term, middle - 0.1, middle + 0.1, score)


def test_the_value_is_nists_formula_and_ignores_terms_that_are_never_said():
    spoken = {"a": [Said("x", 1, 2), Said("x", 10, 11), Said("y", 20, 21)]}
    hits = [hit("x", 1.5, 0.9), hit("x", 5, 0.8), hit("z", 7, 0.8), hit("y", 20.5, 0.2)]
    result = evaluate(hits, spoken, "xyz", 3600, 0.5)
    assert (result.occurrences, result.misses, result.false_alarms) == (3, 2, 2)
    assert (result.recall, result.precision) == (1 / 3, 1 / 3)
    assert result.terms == {"x": (2, 1, 1), "y": (1, 1, 0), "z": (0, 0, 1)}
    of_x = 1 - 1 / 2 - 999.9 / 3598
    assert result.term_weighted_value == pytest.approx((of_x + 0) / 2)
    assert (result.best_value, result.best_threshold) == (pytest.approx((of_x + 1) / 2), 0.2)


def test_ratios_of_nothing_are_undefined():
    result = evaluate([], {"a": []}, "x", 10, 0.5)
    assert result.recall is result.precision is result.term_weighted_value is None


def test_an_occurrence_serves_one_hit_and_a_hit_makes_room_for_another():
    spoken = {"a": [Said("x", 1, 2), Said("x", 2.2, 3)]}
    hits = [hit("x", 2.1, 0.9), hit("x", 1, 0.5), hit("x", 1.1, 0.6), hit("x", 3.6, 0.8)]
    assert judge([*hits, hit("x", 2, 1, "b")], spoken) == [True, False, True, False, False]


def test_a_phrase_occurs_without_overlap_or_long_pauses():
    words = [Said("no", time, time + 0.3) for time in (0, 0.4, 0.8, 2, 2.4)]
    found = find_occurrences([("No no", ("no", "no"))], words)
    assert [(said.text, said.start) for said in found] == [("No no", 0), ("No no", 2)]
