from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field

import cbdash
from cbdash.classroom import neighbours, rehearsal
from cbdash.classroom.calibration import fits
from cbdash.classroom.panels import Panel
from cbdash.classroom.predictions import forecast, transitions
from cbdash.classroom.scoring import Lead, score
from cbdash.model.engine import evolve
from cbdash.model.influence import as_influence
from cbdash.model.measures import midpoints
from cbdash.model.registry import MODELS
from cbdash.model.state import Society


@pytest.fixture(autouse=True)
def own_table(monkeypatch):
    """Plugins that a test registers end with it."""
    monkeypatch.setattr(MODELS, "entries", dict(MODELS))


def only(*names):
    MODELS.entries = {name: MODELS[name] for name in ("null", *names)}


def network(people, seed=0):
    weights = np.eye(people)
    for listener, heard in neighbours.deal("small-world", 4, range(people), seed).items():
        weights[listener, heard] = 1
    return as_influence(weights)


def followers(model, people=60, rounds=3, traits=(0.6, 0.2, 0.2), **parameters):
    start = np.random.default_rng(0).uniform(-1, 1, people)
    society = Society(start, network(people), np.tile(traits, (people, 1)), 1000, parameters)
    return evolve(MODELS[model], society, rounds - 1), society.network


def credited(table):
    return table.query("credited").model.tolist()


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("cb", {"lam": 0.7, "xi": 3.0}),
        ("fj", {"traits": (0.5, 0, 0.5)}),
        ("hk", {"confidence": 0.7}),
        ("biased", {"bias": 2.0}),
        ("median", {}),
    ],
)
def test_a_class_is_credited_to_the_model_that_made_it_and_to_no_other(model, parameters):
    table = cbdash.score_panel(*followers(model, **parameters))
    assert credited(table) == [table.model[0]] == [model]
    assert table.error.is_monotonic_increasing


def test_models_that_are_the_same_on_this_network_tie():
    only("altafini", "hk", "cb")
    table = cbdash.score_panel(*followers("altafini"))
    assert credited(table) == ["altafini", "hk"]
    assert "Hegselmann-Krause did about as well" in table.attrs["verdict"]


@pytest.mark.parametrize("model", ["cb", "degroot"])
def test_a_rehearsal_on_a_scale_with_steps_is_credited_to_its_rule(model):
    panel = Panel(np.empty((0, rehearsal.STUDENTS)), network(rehearsal.STUDENTS), 10)
    for _ in range(4):
        answers = midpoints(10)[rehearsal.answers(model, panel, 1000)]
        panel = Panel(np.vstack([panel.opinions, answers]), panel.weights, 10)
    assert model in credited(score(panel).table())


NOISE = {
    "even": lambda rng: (rng.uniform(-1, 1, (3, 80)), None),
    "lopsided": lambda rng: (rng.choice(midpoints(5), (3, 80), p=[0.25, 0.05, 0.05, 0.05, 0.6]), 5),
    "around a fixed view": lambda rng: (rng.uniform(-0.6, 0.6, 80) + rng.uniform(-0.4, 0.4, (3, 80)), None),
    "drawn to the mean": lambda rng: (rng.uniform(-1, 1, 80) * 0.6 ** np.arange(3)[:, None], None),
}


@pytest.mark.parametrize("kind", NOISE)
def test_answers_that_ignore_the_neighbours_credit_no_model_though_some_beat_no_change(kind):
    opinions, points = NOISE[kind](np.random.default_rng(0))
    table = cbdash.score_panel(opinions, network(80), points)
    assert table.skill.max() > 0
    assert not credited(table)


def test_a_plugin_has_its_numbers_and_choices_fitted():
    @cbdash.register_model
    def drift(
        state,
        rate: Annotated[float, Field(ge=0, le=1)] = 0.2,
        towards: Literal["zero", "heard"] = "zero",
        times: Annotated[int, Field(ge=1, le=2)] = 1,
    ):
        goal = (state.weights @ state.opinions / state.degrees) ** times * (towards == "heard")
        return state.opinions + rate * (goal - state.opinions)

    only("drift", "degroot")
    best = cbdash.score_panel(*followers("drift", rate=0.37, towards="heard", times=2)).iloc[0]
    assert (best.model, best.credited, best.fitted) == ("drift", True, "rate 0.37, towards heard, times 2")
    assert best.error < 1e-3


def test_a_plugin_that_is_edited_is_fitted_again():
    panel, fitted = followers("altafini"), []
    for sign in (1, -1):

        @cbdash.register_model
        def pull(state, rate: Annotated[float, Field(ge=-1, le=1)] = 0):
            heard = state.weights @ state.opinions / state.degrees
            return state.opinions + sign * rate * (heard - state.opinions)  # noqa: B023

        only("pull")
        fitted.append(cbdash.score_panel(*panel).fitted[0])
    assert fitted == ["rate 1.0", "rate -1.0"]


def test_a_failing_plugin_is_named_and_one_that_fails_only_in_a_corner_is_scored():
    @cbdash.register_model
    def broken(state, rate: float = 0.5):
        raise KeyError("rate")

    @cbdash.register_model
    def fussy(state, rate: Annotated[float, Field(ge=0, le=1)] = 0.5):
        return state.opinions * (rate if rate < 0.8 else np.nan)

    only("broken", "fussy", "altafini")
    table = cbdash.score_panel(*followers("altafini")).set_index("model")
    assert table.index[[0, -1]].tolist() == ["altafini", "broken"]
    assert "“broken” failed" in table.problem["broken"]
    assert np.isnan(table.error["broken"]) and np.isfinite(table.error["fussy"])


def test_a_prediction_does_not_depend_on_its_own_round_or_a_later_one():
    model, (opinions, weights) = MODELS["fj"], followers("fj", rounds=4)
    altered = np.vstack([opinions[:2], -opinions[2:]])
    moves = [transitions(Panel(rows, weights))[:3] for rows in (opinions, altered)]
    one, other = (
        [forecast(model, fit, some, at) for at, fit in enumerate(fits(model, some))] for some in moves
    )
    assert np.array_equal(one[:2], other[:2])
    assert not np.array_equal(one[2], other[2])


def test_a_missing_answer_carries_forward_and_is_not_scored():
    only("altafini")
    nan = np.nan
    opinions = [[0.0, 0.2, nan], [0.1, nan, nan], [0.3, 0.6, 0.9], [nan, 0.5, 0.1]]
    table = cbdash.score_panel(opinions, np.ones((3, 3)))
    errors = dict(zip(table.model, table.error, strict=True))
    assert errors["null"] == pytest.approx((0.2 + 0.4 + 0.1 + 0.8) / 4)
    assert errors["altafini"] == pytest.approx((0.15 + 0.45 + 0.1 + 0.5) / 4)
    assert (table.attrs["people"], table.attrs["answers"]) == (3, 4)


def test_on_a_scale_a_model_predicts_an_answer_and_halfway_makes_the_smaller_move():
    move = transitions(Panel(np.array([[-0.75, 0.75, 0.75]]), as_influence(np.ones((3, 3))), 4))[0]
    assert move.as_answers(np.array([0.0, 0.0, -1.0])).tolist() == [-0.25, 0.25, -0.75]


@pytest.mark.parametrize(
    ("model", "size", "verdict"),
    [
        ("altafini", {"people": 9}, "Too small to tell. It takes 10 people"),
        ("altafini", {"rounds": 2}, "Too early to tell."),
        ("null", {}, "Nobody moved."),
    ],
)
def test_it_says_when_it_cannot_tell(model, size, verdict):
    only("altafini")
    table = cbdash.score_panel(*followers(model, **size))
    assert table.attrs["verdict"].startswith(verdict)
    assert not credited(table)


def test_the_interval_is_students_over_people():
    from scipy.stats import ttest_rel

    errors, others = np.random.default_rng(0).random((2, 15))
    lead = Lead.of(errors, others, answers=45)
    assert (3 * lead.low, 3 * lead.high) == pytest.approx(ttest_rel(others, errors).confidence_interval())


@pytest.mark.parametrize(
    ("opinions", "points", "message"),
    [
        ([0.1, 0.2], None, r"shape \(rounds, people\)"),
        ([[0.1, 0.2]], None, "at least two rounds"),
        ([[0.1, 7], [0, 0]], None, r"opinions\[0, 1\] is 7"),
        ([[0.1, "a"], [0, 0]], None, "array of numbers"),
        (np.zeros((2, 3)), None, "joins 2 people, but opinions has 3 columns"),
        ([[0.1, np.nan], [np.nan, 0.1]], None, "Nobody answered in two rounds"),
        ([[0.1, 0.2], [0.1, 0.1]], 10, "middle of one of 10 equal bins"),
        ([[0.1, 0.1], [0.1, 0.1]], 1.5, "whole number from 2 to 11"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(opinions, points, message):
    with pytest.raises(ValueError, match=message):
        cbdash.score_panel(opinions, np.ones((2, 2)), points)
