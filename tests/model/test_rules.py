import numpy as np
import pytest

from cbdash import run
from cbdash.model.engine import final_opinions
from cbdash.model.influence import as_influence, stochastic_weights
from cbdash.model.rules import MODELS
from cbdash.model.state import Society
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
            moved = result.opinions[step, agent] + sum(term.value for term in why.terms)
            assert not any(term.label.startswith("Not explained") for term in why.terms)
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


def seeded(model, opinions, weights, seeds, steps, **parameters):
    """The last opinions of a model on one network, with a row for each seed."""
    network, traits = as_influence(weights), np.tile([1.0, 0, 0], (len(opinions), 1))
    societies = [
        Society(np.array(opinions, float), network, traits, seed, parameters) for seed in range(seeds)
    ]
    return final_opinions(MODELS[model], societies, steps)


@pytest.mark.parametrize("peaks", [1, 2, 3, 4])
def test_deffuant_ends_in_the_number_of_peaks_that_its_authors_found(peaks):
    """Deffuant and others (2000): from an even start, fully mixed, about the whole part of 1/(2d), where d is
    the confidence as a share of the range. They too leave out the small wings.

    Each d is in the middle of its range: where 1/(2d) is a whole number, seeds differ by one peak.
    """
    found, confidence = [], 1 / (peaks + 0.5)
    for final in seeded(
        "deffuant", np.linspace(-1, 1, 400), np.ones((400, 400)), 7, 150, confidence=confidence
    ):
        ordered = np.sort(final)
        sizes = np.diff([0, *np.flatnonzero(np.diff(ordered) > 0.05) + 1, 400])
        found.append((sizes >= 20).sum())
    assert np.median(found) == peaks


def test_deffuants_pairs_are_disjoint_and_keep_the_mean_where_ties_are_mutual():
    result = run("model=deffuant&network=complete&confidence=2&convergence=1&shape=balanced&steps=1")
    partners = np.abs(result.final[:, None] - result.initial).argmin(axis=1)  # Partners have swapped.
    assert (partners[partners] == np.arange(100)).all()
    assert 50 < (partners != np.arange(100)).sum() < 100
    means = run("model=deffuant&network=complete&convergence=0.3").measure("mean")
    np.testing.assert_allclose(means, means[0], atol=1e-12)


def test_in_deffuants_model_a_one_way_tie_moves_only_the_listener():
    assert seeded("deffuant", [0.2, 0.0], [[1, 0], [1, 1]], 1, 1).tolist() == [[0.2, 0.1]]


def test_a_noiseless_voters_chance_to_win_on_a_regular_network_is_its_share():
    """Holley and Liggett (1975). Two of six agents should win a third of 400 times, give or take 9."""
    ring = sum(np.roll(np.eye(6), shift, axis=1) for shift in (-1, 0, 1))
    finals = seeded("voter", [1, 1, -1, -1, -1, -1], ring, 400, 45, noise=0.0)
    assert (np.ptp(finals, axis=1) == 0).mean() > 0.98
    assert finals.mean() / 2 + 0.5 == pytest.approx(1 / 3, abs=3 * 9.4 / 400)


def test_a_voters_noise_is_the_share_that_jumps_to_an_even_draw():
    jumped = (final := run("model=voter&noise=0.3&agents=5000&start1=0&steps=1").final)[final != 0]
    assert len(jumped) / 5000 == pytest.approx(0.3, abs=0.02)
    assert np.quantile(jumped, [0.25, 0.5, 0.75]) == pytest.approx([-0.5, 0, 0.5], abs=0.08)


def test_the_weighted_median_is_the_opinion_at_the_least_weighted_distance():
    result = run("model=median&shape=balanced&steps=1")
    distances = averaging_matrix(result) @ np.abs(result.initial[:, None] - result.initial)
    assert np.array_equal(result.final, result.initial[distances.argmin(axis=1)])


def test_the_weighted_median_stops_where_both_sides_of_every_gap_are_cohesive():
    """Mei and others (2022): updating a few at a time, it stops in finite time. Then those below any opinion,
    and those above it, each give at least half their weight to their own side."""
    result = run("model=median&activity=0.3&network=ring&shape=balanced&steps=400")
    assert np.array_equal(result.opinions[-50], result.final)
    weights, levels = averaging_matrix(result), np.unique(result.final)
    assert len(levels) > 2 and np.isin(levels, result.initial).all()
    for level in levels[1:]:
        above = result.final >= level
        assert ((weights * (above[:, None] == above)).sum(axis=1) >= 0.5).all()


@pytest.mark.parametrize(("bias", "ends"), [(1.0, "poles"), (2.0, "poles"), (0.7, "apart"), (0.3, "agreed")])
def test_biased_assimilation_on_two_islands_has_the_three_regimes_of_its_theorem(bias, ends):
    """Dandekar, Goel and Lee (2013): with homophily h, polarisation from a bias of 1, consensus below
    2/(h + 1), and lasting disagreement between. Here h = 3: six neighbours at home and two abroad."""
    abroad = np.eye(7) + np.roll(np.eye(7), 1, axis=1)
    islands = np.block([[np.ones((7, 7)), abroad], [abroad.T, np.ones((7, 7))]])
    (final,) = seeded("biased", [0.2] * 7 + [-0.2] * 7, islands, 1, 400, bias=bias)
    np.testing.assert_allclose(final, np.repeat([final[0], -final[0]], 7), atol=1e-6)
    assert {"poles": final[0] > 1 - 1e-6, "apart": 0.1 < final[0] < 0.99, "agreed": abs(final[0]) < 1e-6}[
        ends
    ]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_reads_the_signs_and_traits_if_and_only_if_it_says_so(model):
    link, reads = f"model={model}&network=ring&steps=3", MODELS[model].reads
    for what, change in (("signs", "positive=0.1"), ("traits", "traits=0.1,0.2,0.7")):
        assert np.array_equal(run(link).final, run(f"{link}&{change}").final) == (what not in reads)
