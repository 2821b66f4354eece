"""Each measure on a case worked by hand, and the same value wherever it is asked for."""

import numpy as np
import pytest

import cbdash
from cbdash.model.influence import as_influence
from cbdash.model.measures import MEASURES
from cbdash.model.state import Society, State


def measured(name, opinions, weights=None, **more):
    opinions = np.array(opinions, float)
    network = as_influence(np.eye(len(opinions)) if weights is None else weights)
    return MEASURES[name].of(
        State(Society(opinions, network, np.ones((len(opinions), 3)) / 3, **more), opinions)
    )


@pytest.mark.parametrize(
    ("name", "opinions", "value"),
    [
        ("mean", [-0.5, 0.1, 1], 0.2),
        ("variance", [-0.5, 0.1, 1], (0.49 + 0.01 + 0.64) / 3),
        ("theta_plus", [-0.5, 0.1, 1], 1.1),
        ("theta_minus", [-0.5, 0.1, 1], -0.5),
        # The moments of −1, 0, 0, 1 are 1/2, 0 and 1/2: no skew, and a kurtosis of 2.
        ("bimodality", [-1, 0, 0, 1], 1 / 2),
        ("bimodality", [-0.2, 0.7, 0.7, 0.7], 1),
        ("bimodality", [0.3, 0.3, 0.3], 0),
        ("bimodality", np.linspace(-1, 1, 2001), 5 / 9),
        ("esteban_ray", [-1, 1], 1),
        ("esteban_ray", [0.21, 0.39], 0),
        # Shares of 1/4 and 3/4, 0.6 apart, over the two halves that are 1.8 apart.
        (
            "esteban_ray",
            [-0.1, 0.5, 0.5, 0.5],
            0.6 * (0.25**2.6 * 0.75 + 0.75**2.6 * 0.25) / (1.8 * 0.5**2.6),
        ),
        ("clusters", [0.9, -0.5, -0.45, -0.4, 0.1, 0.16], 4),
        ("clusters", [0.4], 1),
    ],
)
def test_a_case_worked_by_hand(name, opinions, value):
    assert measured(name, opinions) == pytest.approx(value, abs=1e-6)


def test_disagreement_is_the_mean_squared_gap_over_edges_of_either_sign():
    weights = [[1, 1, -1], [1, 1, 0], [0, 0, 1]]
    assert measured("disagreement", [0, 0.5, -1], weights) == pytest.approx((0.25 + 1 + 0.25) / 3)
    assert measured("disagreement", [0, 0.5, -1]) == 0


def test_the_cost_is_the_distance_to_the_target_and_nothing_without_one():
    # On five answers, one agent is two bins of 0.4 from its place.
    assert measured("cost", [-1, 0], bins=5, target=np.array([1, 0, 0, 0, 1])) == pytest.approx(0.8)
    assert np.isnan(measured("cost", [-1, 0]))


@pytest.mark.parametrize(
    "link", ["?country=USA&steps=9", "?model=voter&country=USA&steps=9&events=shock,step:9"]
)
def test_runs_sweeps_and_tables_give_the_same_values(link):
    result, lean = cbdash.run(link), cbdash.run(link, history=False)
    swept, table = (
        cbdash.sweep(link, {"steps": [4 + 5 * ("events" in link), 10]}, seeds=1, measures=MEASURES),
        result.to_frame("measures"),
    )
    for name, measure in MEASURES.items():
        values = [measure.of(result.state(step)) for step in range(10)]
        for found in (result.measure(name), lean.measure(name), table[name]):
            np.testing.assert_allclose(found, values, rtol=1e-12)
        assert swept[name][0] == pytest.approx(values[swept["steps"][0]], rel=1e-12)
    assert np.array_equal(lean.final, result.final) and lean.to_frame("measures").equals(table)


def test_a_run_without_its_history_says_what_it_lacks(tmp_path):
    lean = cbdash.run(history=False, measures=["mean"])
    for asked in (lambda: lean.opinions, lambda: lean.measure("clusters"), lean.figure):
        with pytest.raises(ValueError, match="history=True"):
            asked()
    lean.save(tmp_path / "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "scenario.json",
        "agents.csv",
        "measures.csv",
    }


def test_counts_are_named_by_the_scales_own_answers():
    table = cbdash.run("?counts=7,0,0,0,0,0,0,0,0,0,3&first_answer=0&steps=0").to_frame("measures")
    assert [table[name][0] for name in ("n0", "n1", "n10")] == [70, 0, 30] and "n11" not in table
