import numpy as np
import pytest

from cbdash.figures.cells import Cells
from cbdash.figures.phase_maps import phase_map
from cbdash.scenario.run import Run
from cbdash.web.studies.sweep_query import DEFAULTS, QUICK_SECONDS, in_words, plan_of, query_of, seconds_of
from cbdash.web.studies.sweep_result import cells_of, run_of


def planned(**changes):
    return plan_of(DEFAULTS | changes)


def test_every_cell_of_the_default_map_opens_a_run_that_ends_as_it_says():
    plan = planned()
    cells = cells_of(plan, "category")
    heat = phase_map(plan, cells.values, "category", "")["data"][0]
    for shown, number in zip(np.ravel(heat["z"]).astype(int), np.ravel(heat["customdata"]), strict=True):
        ended = cells.kinds.index(Run.of(run_of(plan, int(number))).categories[-1])
        counts = cells.counts[number // plan.seeds]
        assert counts[ended] == counts.max()
        assert shown == (ended if (counts == counts.max()).sum() == 1 else len(cells.kinds))


def test_a_tie_is_drawn_as_a_tie():
    plan = planned(x_values="1,2", y_values="5", seeds="4")
    values = np.array([[1.0, 0, 0, 1], [3, 1, 1, 1]])
    drawing = phase_map(plan, values, "outcome", "Outcome")
    assert drawing["data"][0]["text"] == [["tie", "2"]]
    assert drawing["data"][-1]["name"] == "Tie"
    assert (
        Cells(plan, values, "outcome").summary() == "Of 2 cells, the map has “two camps” in 1 and a tie in 1."
    )


def test_a_bar_opens_a_seed_of_its_own_outcome_and_a_mean_the_nearest_seed():
    plan, values = planned(x_values="1,2", y="none", seeds="3"), np.array([[0.0, 0, 3], [3, 1, 0]])
    assert phase_map(plan, values, "outcome", "Outcome")["data"][3]["customdata"].tolist() == [2, 3]
    assert phase_map(plan, values, "variance", "Variance")["data"][0]["customdata"].tolist() == [0, 4]


@pytest.mark.parametrize(
    ("key", "values", "ticks"),
    [
        ("xi", "1.001:1.004:4", ["1.001", "1.002", "1.003", "1.004"]),
        ("xi", "0.0001,0.3333333,250", ["0.0001", "0.333", "250"]),
        ("model", "cb,fj", ["Classification-Based", "Friedkin-Johnsen"]),
    ],
)
def test_ticks_tell_their_values_apart_in_words(key, values, ticks):
    plan = planned(x=key, x_values=values, y="none", seeds="1")
    assert phase_map(plan, np.zeros((len(ticks), 1)), "variance", "")["layout"]["xaxis"]["ticktext"] == ticks


def test_building_large_societies_is_not_quick_however_few_the_steps():
    large = planned(base="agents=20000&degree=4&steps=1", x_values="2", y="none", seeds="300")
    assert seconds_of(planned()) < QUICK_SECONDS < seconds_of(large)


def test_a_bad_value_is_named_in_words():
    with pytest.raises(ValueError, match="abc") as refusal:
        planned(x_values="1,abc")
    assert in_words(refusal.value) == "Weight of distant views ξ cannot be “abc”: it should be a number."


def test_only_a_choice_that_the_link_made_gets_a_word_when_it_is_dropped():
    assert query_of({"base": "model=hk"})[1] == []
    query, notes = query_of({"base": "model=hk", "x": "lam"})
    assert "confidence" in query["x"]
    assert notes == ["“Step size λ” does not apply to this scenario, so “Confidence ε” takes its place."]


def test_a_study_that_nobody_is_computing_does_not_claim_to_be_running(client):
    answer = client.get("/api/study.csv?study=outcome-clouds&steps=3")
    assert "Compute the rest" in answer.json["error"]
