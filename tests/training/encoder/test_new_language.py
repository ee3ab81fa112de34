"""What a language with no bundled model needs beside a head."""

import itertools

import numpy as np
import pytest

from lvcsr.acoustic.encoder.head import Head
from lvcsr.lm.estimation.estimate import estimate
from lvcsr.lm.model import START
from lvcsr.model.weights import Arbitration
from lvcsr.training.data.coining import with_coined_words
from lvcsr.training.encoder.arbitrating import Example, fit_arbitration
from lvcsr.training.encoder.batches import Batch
from lvcsr.training.encoder.estimates import first_weights, gaussian_output

STEMS = ["".join(each) for each in itertools.product("bdkmst", "aeiou", "lnr")]
FORMS = ["".join(each) for each in itertools.product(["", "ω"], STEMS, ["", "á", "en", "ung"])]


def test_missing_forms_of_known_stems_are_coined_and_the_model_still_sums_to_one():
    missing, known = FORMS[::7], [word for at, word in enumerate(FORMS) if at % 7]
    sentences = [f"the {word} of the" for word in known]
    plain = estimate(["\n".join(sentences) + "\n"], 2)
    [model] = with_coined_words([plain], sentences)
    assert set(model.words) >= {*plain.words, *missing}
    assert "ungω" not in model.words and len(set(model.words)) == len(model.words)
    assert model.score(["the"], known[0]) > model.score(["the"], missing[0])
    total = sum(10 ** model.score(["the"], word) for word in model.words if word != START)
    assert total == pytest.approx(1, abs=1e-3)


def test_nothing_is_coined_from_a_few_words():
    models = [estimate(["yes no\n"], 2)]
    assert with_coined_words(models, ["yes no"]) is models


def test_many_disputes_overturn_a_weight_and_one_does_not():
    example = Example(np.array([Arbitration(), Arbitration(rival=1)]), np.array([3, 4]))
    usual = Arbitration(rival=1, acoustic=2)
    assert fit_arbitration([], usual) == usual
    assert 0.5 < fit_arbitration([example], usual).rival < 1
    fitted = fit_arbitration([example] * 50, usual)
    assert fitted.rival < -1 and fitted.acoustic == 2


def test_the_first_output_layer_tells_new_states_apart_before_any_step():
    random = np.random.default_rng(0)
    labels = random.integers(5, size=(8, 64, 1)).repeat(2, axis=2)
    inputs = (random.normal(size=(5, 48))[labels[..., 0]] + random.normal(size=(8, 64, 48))) / 2
    inputs, weights = inputs.astype(np.float32), first_weights(48, 6, {})
    output = gaussian_output(weights, [Batch(inputs[:6], None, labels[:6])], np.full(6, -2.0))
    head = Head(weights | {"mean": 0, "scale": 1})
    scores = head.bottleneck(head.hidden(inputs[6:].reshape(-1, 48), None)) @ output
    assert np.isfinite(output).all()  # also for the state that never occurs
    assert (scores.argmax(axis=1) == labels[6:].ravel()).mean() > 0.85
