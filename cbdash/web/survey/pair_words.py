"""What the Survey page says about one pair."""

from dash import html

from cbdash.figures.fits import wave_name
from cbdash.figures.ternary import mix_text
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import METHODS
from cbdash.fitting.refinement import Refinement
from cbdash.fitting.triangle import CostTriangle
from cbdash.web.widgets import Component


def facts(pair: PairFit, method: str) -> list[Component]:
    """The costs that a method's J should be read against, and where the answers come from."""
    prediction, question = pair.predictions[method], pair.question
    placebo = pair.predictions.get(f"{METHODS[method].model}_placebo")
    wrong_target = METHODS[method].placebo
    verdict = {None: "", True: ", accepted", False: ", not accepted"}[prediction.accepted]
    figures = {
        METHODS[method].label: f"J = {prediction.cost:.1f}{verdict}",
        "No change": f"J = {pair.predictions['null_placebo' if wrong_target else 'null'].cost:.1f}",
        "Sampling noise": f"J ≈ {pair.noise.mean_cost:.1f}",
    }
    if pair.placebo and wrong_target:
        figures["Both aimed at"] = pair.placebo.country_name
    elif pair.placebo and placebo:
        figures[f"Placebo ({pair.placebo.country_name})"] = f"J = {placebo.cost:.1f}"
    gap = "" if pair.gap is None else f" {pair.gap} years apart,"
    society = f" Network {prediction.network}." if prediction.network else ""
    society += f" Agents average {mix_text(prediction.traits)}." if prediction.traits else ""
    words = (
        f"{question.first_answer} = {question.low}; {question.first_answer + question.points - 1} = "
        f"{question.high}. {pair.earlier.respondents:,} and {pair.later.respondents:,} people,{gap} run for "
        f"{pair.steps} steps.{society}"
    )
    items = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in figures.items()]
    return [html.Dl(items, className="facts key-figures"), html.P(words, className="caption")]


def sources(pair: PairFit) -> str:
    """Whom to credit, and the paper's caution."""
    credits = dict.fromkeys(
        f"{wave_name(one)}, {one.origin}" + (f": {one.citation}." if one.official else ".")
        for one in (pair.earlier, pair.later)
    )
    return " ".join([*credits, "The waves ask different people, so an agent is not a real person."])


def triangle_words(triangle: CostTriangle, pair: PairFit) -> str:
    """How many societies fit about as well as the best."""
    best, total = triangle.costs.min(), len(triangle.costs)
    near = int((triangle.costs <= best + pair.noise.mean_cost).sum())
    accepted = f"{int((triangle.costs < 6.9).sum())} are accepted (blue), and " if pair.ten_point else ""
    return (
        f"{triangle.model.upper()} on network {triangle.network}. Of {total:,} mean societies, "
        f"{accepted}{near} are within sampling noise of the best (⊗, J = {best:.1f}): these data cannot "
        "tell them apart. Click one to run it."
    )


def ensemble_words(pair: PairFit) -> str:
    """How the ensemble did for this pair."""
    if not pair.ensemble:
        return "This question was not asked again after the fitted waves, so there is nothing to forecast."
    return (
        f"The {pair.ensemble.members} societies that fit about equally well, run on to a wave they have not "
        f"seen, with 80% bands. J = {pair.ensemble.cost:.1f}; the single best fit gives "
        f"{pair.forecasts['cb_free'].cost:.1f}, and no change {pair.forecasts['null'].cost:.1f}."
    )


def refinement_words(refined: Refinement) -> str:
    """What a local search gained, for the real target and for the wrong one."""
    words = f"{refined.runs:,} more runs: J {refined.before.cost:.1f} → {refined.after.cost:.1f}"
    if refined.placebo_before and refined.placebo_after:
        words += (
            f"; the placebo, given as many, {refined.placebo_before.cost:.1f} → "
            f"{refined.placebo_after.cost:.1f}"
        )
    return f"{words}. "
