import numba
import numpy as np
import pytest

from lvcsr import ModelError
from lvcsr.acoustic.encoder.gender import identify_genders
from lvcsr.acoustic.encoder.head import Head, load_head, save_head
from lvcsr.acoustic.scorer import network_scorer, score_all, state_score, table_scorer, with_dnn
from lvcsr.model.folder import HEAD, open_model
from lvcsr.training.encoder.estimates import first_weights


@pytest.mark.parametrize("lacking", ["", "345"], ids=["all blocks", "the first three"])
def test_numpy_and_torch_are_the_same_network(lacking):
    torch = pytest.importorskip("torch")
    from lvcsr.training.encoder.network import Network

    random = np.random.default_rng(0)
    weights = {
        n: w + random.normal(0, 0.02, w.shape).astype("f4")
        for n, w in first_weights(12, 9, {}).items()
        if n[-1] not in lacking
    }
    inputs, network = random.normal(size=(30, 12)).astype("f4"), Network(weights)
    head = Head(
        weights | {"mean": np.float32(1), "scale": np.float32(2), "log_prior": np.arange(9)}
    )
    with torch.no_grad():
        halves = network.halves(torch.tensor(2 * (inputs - 1))[None], torch.tensor([0.0, 1.0]))
        expected = network.affine(halves.reshape(60, -1), "output").numpy() - np.arange(9)
    scorer = network_scorer(head.bottleneck(head.hidden(inputs, "male")), head.output())
    np.testing.assert_allclose(score_all(scorer), expected, atol=1e-3)
    exact, rounded = (head.hidden(inputs, "male", rounded=each) for each in (False, True))
    assert 0 < np.linalg.norm(rounded - exact) < 0.03 * np.linalg.norm(exact)
    one_score = numba.njit(lambda scorer: state_score(scorer, 4, 37))  # only compiled code may ask
    assert one_score(scorer) == pytest.approx(expected[37, 4], abs=1e-3)
    assert all(np.array_equal(network.weights()[name], weights[name]) for name in weights)


def test_a_network_is_not_added_to_scores_that_would_ignore_it():
    with pytest.raises(ValueError, match="Gaussians only"):
        with_dnn(table_scorer(np.zeros((4, 3))), np.zeros((4, 2)), np.zeros((3, 2)), 1)


@pytest.mark.parametrize("name", ["output", "narrow1", "log_prior", "identifier"])
def test_a_head_whose_arrays_do_not_fit_is_refused(name, tmp_path):
    head, *hmm = load_head(open_model("en-base").file(HEAD))
    save_head(Head({**head.weights, name: head.weights[name][..., :-1]}), *hmm, tmp_path / HEAD)
    with pytest.raises(ModelError, match="damaged"):
        load_head(tmp_path / HEAD)


def test_only_a_long_and_clear_utterance_keeps_its_gender_against_the_group():
    odds, seconds = np.array([[5.0], [-4.0], [-4.0], [-0.5]]), [20, 3, 1, 3]
    assert identify_genders(np.array([1, 0]), odds, seconds) == ["male", "female", "male", "male"]
