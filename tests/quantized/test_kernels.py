"""The compiled layers against numpy's float arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf, log_softmax, softmax

from lvcsr.quantized.attention import KeysAndValues
from lvcsr.quantized.causal import KeyCache
from lvcsr.quantized.linear import GELU, LOG_SOFTMAX, PLAIN, RELU, Linear, Rows
from lvcsr.quantized.norm import layer_norm

ACTIVATIONS = {
    PLAIN: lambda y: y,
    RELU: lambda y: y.clip(0),
    GELU: lambda y: y * (1 + erf(y / np.sqrt(2))) / 2,
    LOG_SOFTMAX: lambda y: log_softmax(y, axis=1),
}


def normal(seed, *shapes):
    random = np.random.default_rng(seed)
    return [random.standard_normal(shape, np.float32) for shape in shapes]


def attended(keys, queries, *rest, **options):
    rows = np.array(queries, np.float32)
    keys.attend_in_place(rows, *rest, **options)
    return rows


def attention(queries, rows, bias):
    """`bias` is (heads, queries or 1, keys)."""
    keys, values = rows.reshape(len(rows), 2, -1, 64).transpose(1, 2, 0, 3)
    logits = queries.reshape(len(queries), -1, 64).transpose(1, 0, 2) @ keys.mT + bias
    return np.concatenate(softmax(logits, axis=2) @ values, axis=1)


@given(st.integers(1, 300), st.integers(1, 150), st.integers(1, 150), st.sampled_from(range(4)))
def test_a_linear_layer_is_near_the_float_one_and_the_same_in_any_batch(
    rows, inputs, outputs, kind
):
    x, weight, bias = normal(rows, (rows, inputs), (outputs, inputs), outputs)
    layer = Linear.from_weights(weight / inputs**0.5, bias)
    layer = Linear.from_arrays(layer.as_arrays("a"), "a")
    exact, found = x @ weight.T / inputs**0.5 + bias, layer(x, kind)
    assert np.abs(found - ACTIVATIONS[kind](exact)).max() < 0.04 * max(np.abs(exact).max(), 2)
    assert np.allclose(found, ACTIVATIONS[kind](layer(x)), atol=5e-4)
    assert np.array_equal(layer(x[rows // 2 :], kind), found[rows // 2 :])


def test_rows_are_normalized_as_they_are_rounded_and_results_are_added_in_place():
    x, affine, weight, sums = normal(0, (131, 80), (2, 80), (128, 80), (131, 128))
    layer = Linear.from_weights(weight)
    assert np.array_equal(layer(Rows.of(x, affine)), layer(layer_norm(x, affine)))
    expected = sums + layer(x)
    layer.add_to(sums, x)
    assert np.array_equal(sums, expected)


def test_a_few_large_inputs_do_not_drown_the_others():
    x, weight = normal(0, (20, 256), (64, 256))
    x[:, 7], weight[:, 7] = 40, 0
    error = Linear.from_weights(weight)(x) - x @ weight.T
    assert error.std() < 0.05 * (x @ weight.T).std()  # 0.09 without the rotation


@given(st.integers(1, 11), st.integers(1, 300), st.integers(1, 3), st.sampled_from([0.1, 0.6]))
def test_attention_is_near_the_float_one_and_the_same_in_any_batch(count, keys, heads, sharpness):
    queries, rows, bias = normal(keys, (count, heads * 64), (keys, heads * 128), (heads, keys))
    queries *= sharpness
    memory = KeysAndValues.from_rows(rows, bias)
    found, exact = attended(memory, queries), attention(queries, rows, bias[:, None])
    # Rounding a key to 7 bits moves its logit by about 0.1 * sharpness.
    assert np.linalg.norm(found - exact) < (0.03 + 0.2 * sharpness) * np.linalg.norm(exact)
    assert np.array_equal(attended(memory, queries[count // 2 :]), found[count // 2 :])


def test_many_faint_keys_count_beside_one_strong_key():
    rows, bias = np.zeros((1024, 128), np.float32), np.zeros((1, 1024), np.float32)
    rows[64:, 64:], bias[0, 0] = 1, np.log(960)
    assert attended(KeysAndValues.from_rows(rows, bias), np.ones((1, 64))) == pytest.approx(
        0.5, 0.05
    )


@given(st.integers(2, 70), st.data())
def test_causal_attention_is_the_float_one_however_the_tokens_are_fed(tokens, data):
    queries, rows, aside = normal(tokens, (tokens, 128), (tokens, 256), (30, 256))
    queries /= 4
    future = np.triu(np.full((tokens, tokens), -np.inf), 1)
    at_once = attended(KeyCache(2, tokens), queries, rows, 0)
    assert np.abs(at_once - attention(queries, rows, future)).max() < 0.04
    cut, cache = data.draw(st.integers(1, tokens - 1)), KeyCache(2, tokens)
    attended(cache, queries[:cut], rows[:cut], 0)
    attended(cache, aside[:, :128], aside, cut // 2, update=False)
    assert np.array_equal(attended(cache, queries[cut:], rows[cut:], cut), at_once[cut:])


def test_layer_norm():
    x, affine = normal(0, (5, 70), (2, 70))
    expected = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    assert layer_norm(x + 9, affine) == pytest.approx(expected * affine[0] + affine[1], abs=1e-3)


def test_shapes_that_do_not_fit_never_reach_compiled_code():
    x, rows = normal(0, (4, 64), (4, 128))
    for call in (
        lambda: Linear.from_weights(rows)(x),
        lambda: layer_norm(x, rows[:2]),
        lambda: Rows.of(x, rows[:2]),
        lambda: Linear.from_weights(x).add_to(rows, x),
        lambda: Linear.from_weights(x).add_to(rows[:, :64], x),
        lambda: KeysAndValues.from_rows(rows, np.zeros((1, 4))).attend_in_place(rows[:, :64]),
        lambda: KeysAndValues.from_rows(rows, np.zeros((2, 4))),
        lambda: attended(KeysAndValues.from_rows(rows, np.zeros((1, 4))), rows),
        lambda: attended(KeyCache(1, 5), x, rows, 2),
        lambda: attended(KeyCache(1, 5), x, x, 0),
    ):
        with pytest.raises(ValueError, match="fit"):
            call()
