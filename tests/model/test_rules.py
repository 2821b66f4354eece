import numpy as np
import pytest

from cbdash import run
from cbdash.model.influence import stochastic_weights
from cbdash.model.rules import MODELS
from cbdash.networks.topologies import community_of


def averaging_matrix(result):
    network = result.society.network
    matrix = np.zeros((network.size,) * 2)
    matrix[network.targets, network.sources] = stochastic_weights(network, result.scenario.seed)
    return matrix


@pytest.mark.parametrize("model", MODELS)
def test_the_terms_of_an_explanation_add_up_to_the_move(model):
    result = run(f"model={model}&steps=6&traits2=0.1,0.8,0.1&classes2=9&xi_variation=1")
    for agent in range(0, 100, 7):
        for step in (0, 5):
            why = result.explain(agent, step)
            moved = np.clip(result.opinions[step, agent] + sum(term.value for term in why.terms), -1, 1)
            assert moved == pytest.approx(result.opinions[step + 1, agent], abs=1e-12)
            assert sum(len(circle.members) for circle in why.circles) == result.society.network.degrees[agent]


def test_friedkin_johnsen_reaches_its_closed_form():
    result = run("model=fj&steps=400&traits=0.4,0.2,0.4")
    alpha, _, gamma = result.society.traits.T
    a = alpha / (alpha + gamma)
    limit = np.linalg.solve(np.eye(100) - a[:, None] * averaging_matrix(result), (1 - a) * result.initial)
    np.testing.assert_allclose(result.final, limit, atol=1e-9)


def test_a_pure_radical_is_half_susceptible():
    radical, half = (run(f"model=fj&spread=0&traits={mix}").final for mix in ("0,1,0", "0.5,0,0.5"))
    assert np.array_equal(radical, half)


def test_degroot_agrees_on_the_mean_weighted_by_the_left_eigenvector():
    result = run("model=degroot&steps=400")
    values, vectors = np.linalg.eig(averaging_matrix(result).T)
    left = vectors[:, values.real.argmax()].real
    np.testing.assert_allclose(result.final, left @ result.initial / left.sum(), atol=1e-9)


def test_null_never_moves():
    result = run(model="null")
    assert (result.opinions == result.initial).all()


@pytest.mark.parametrize(("confidence", "clusters"), [(0.5, 1), (0.4, 2), (0.25, 3)])
def test_hegselmann_krause_ends_in_clusters_further_apart_than_its_confidence(confidence, clusters):
    """From an even start there are about 1/ε of them, and one from ε = 0.5, a quarter of the range."""
    final = run(f"model=hk&network=complete&shape=balanced&confidence={confidence}&steps=200").final
    ends = np.unique(final.round(9))
    assert len(ends) == clusters
    assert (np.diff(ends) > confidence).all()


def test_altafini_gives_two_opposite_camps_on_a_balanced_network():
    final = run("model=altafini&network=communities&steps=500").final
    side = np.where(community_of(100, 2) == 0, 1, -1)
    assert abs(final[0]) > 0.005
    np.testing.assert_allclose(final, side * final[0], atol=1e-9)


def test_altafini_fades_to_zero_on_an_unbalanced_one():
    assert np.abs(run("model=altafini&network=communities&exceptions=0.1&steps=500").final).max() < 1e-9
