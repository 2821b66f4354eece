"""Each lesson's answer and experiment, on its own scenario and nine other seeds."""

import numpy as np
import pytest

from cbdash import run
from cbdash.fitting.shipped import shipped_fit
from cbdash.web.learn.lessons import lessons

seeds = pytest.mark.parametrize("seed", range(10))


def final(name, seed, change="", *, pinned=False):
    lesson = lessons()[name]
    return run(f"{lesson.pin if pinned else lesson.link}&seed={seed}&{change}").final


def answer(name):
    return lessons()[name].choices[lessons()[name].answer]


@seeds
def test_conformists_stop_in_a_band_that_finer_classes_narrow(seed):
    assert "band" in answer("conformists")
    bands = [np.ptp(final("conformists", seed, f"classes={classes}")) for classes in (9, 5, 3)]
    assert 0.1 < bands[0] < bands[1] < bands[2]
    assert 0.3 < bands[1] < 0.8
    assert np.array_equal(final("conformists", seed), final("conformists", seed, "steps=400"))


@seeds
def test_radicals_run_to_their_own_side(seed):
    assert "split" in answer("radicals")
    start, end = final("radicals", seed, "steps=0"), final("radicals", seed)
    assert np.array_equal(np.sign(start), np.sign(end))
    assert (np.abs(end) > 0.8).mean() >= 0.95
    assert (final("radicals", seed, "shape=one-sided") == 1).mean() >= 0.95


@seeds
def test_distrust_fades_a_majority_that_trust_keeps(seed):
    assert "indifference" in answer("distrust")
    assert abs(final("distrust", seed).mean()) < 0.1 < 0.3 < final("distrust", seed, "positive=1").mean()


@seeds
def test_the_complete_network_ends_closer_than_the_ring(seed):
    assert "complete" in answer("networks")
    ring = np.ptp(final("networks", seed))
    assert np.ptp(final("networks", seed, pinned=True)) < ring / 2
    assert np.ptp(final("networks", seed, "degree=30")) < ring / 2


@seeds
def test_only_exact_averaging_reaches_one_opinion(seed):
    assert answer("perception") == "Only Friedkin-Johnsen"
    assert np.ptp(final("perception", seed, pinned=True)) < 0.01 < 0.3 < np.ptp(final("perception", seed))
    assert np.ptp(final("perception", seed, "model=hk&confidence=0.2")) > 0.3


def test_forecasts_are_worse_than_no_change_and_the_quoted_costs_are_the_runs():
    lesson = lessons()["forecasts"]
    assert answer("forecasts") == "Worse than guessing no change"
    assert shipped_fit().forecasts["cb_free_next_wave"].outcome == "worse"
    assert f"J = {run(lesson.pin).costs[-1]:.1f}" in lesson.question
    costs = run(lesson.link).costs
    assert f"J = {costs[-1]:.1f}, and no change {costs[0]:.1f}" in lesson.explanation
