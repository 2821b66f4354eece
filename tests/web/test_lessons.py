"""Each lesson's answer and experiment, on its own scenario and nine other seeds."""

import numpy as np
import pytest

from cbdash import run
from cbdash.web.learn.forecasts import forecast_figure
from cbdash.web.learn.lessons import built_in

seeds = pytest.mark.parametrize("seed", range(10))


def slide(name, at=0):
    return built_in(name).slides[at]


def final(name, seed, change="", *, pinned=False):
    return run(f"{slide(name).pin if pinned else slide(name).scenario}&seed={seed}&{change}").final


def answer(name):
    return slide(name).answer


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
    assert np.array_equal(np.sign(start), end)
    assert (final("radicals", seed, "shape=one-sided") == 1).all()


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


def test_the_forecast_of_one_pair_is_marked_as_its_picture_shows():
    one = slide("forecasts")
    fitted, costs = run(one.pin).costs[-1], run(one.scenario).costs
    assert f"J = {fitted:.1f}" in one.notes
    assert f"J = {costs[-1]:.1f}, and no change by {costs[0]:.1f}" in one.explanation
    assert fitted < costs[-1] < costs[0]
    assert one.answer == "Less close than the fit, but closer than guessing no change"


def test_the_verdict_on_all_forecasts_is_that_of_the_dots_drawn():
    every, dots = slide("forecasts", 1), forecast_figure()["data"][0]
    unchanged, forecast = np.array(dots["x"]), np.array(dots["y"])
    assert f"{forecast.mean():.1f} on average, and no change by {unchanged.mean():.1f}" in every.explanation
    assert f"In {(forecast > unchanged).sum()} of the {len(forecast)} pairs" in every.explanation
    assert forecast.mean() > unchanged.mean() and every.answer == "Further off than guessing no change"
