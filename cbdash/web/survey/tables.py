"""The Survey page's tables."""

from typing import Any

from dash import html

from cbdash.fitting import methods
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import METHODS, PAPER
from cbdash.fitting.result import FitResult
from cbdash.fitting.summaries import Forecast, Score
from cbdash.fitting.tables import REAL
from cbdash.fitting.variations import Variations
from cbdash.web import widgets
from cbdash.web.transitions import category_key, transition_grid
from cbdash.web.widgets import Component

_OUTCOMES = {
    "better": ("Beats Null", "good"),
    "worse": ("Worse than Null", "bad"),
    "unclear": ("No clear difference", ""),
}


def _number(value: float | None, form: str = "{:.2f}") -> str:
    return "–" if value is None else form.format(value)


def _accepted(score: Score) -> str:
    return (
        "–"
        if score.accepted is None or not score.judged
        else f"{score.accepted} ({score.accepted / score.judged:.0%})"
    )


def _caption(text: str) -> Component:
    return html.P(text, className="caption")


def summary_table(result: FitResult) -> list[Component]:
    """The methods side by side, with Null on the same pairs, the sampling noise, and the paper's figures."""
    rows = []
    for name, score in result.summary.items():
        paper = PAPER.get(name)
        reported = (
            [f"{paper.accepted / methods.PAPER_PAIRS:.0%}", _number(paper.mean_cost)] if paper else ["–", "–"]
        )
        ours = [
            _accepted(score),
            _number(score.mean_cost),
            _accepted(score.null),
            _number(score.null.mean_cost),
        ]
        rows += [[METHODS[name].label, score.pairs, *ours, *reported]] if score.pairs else []
    noise = result.noise
    rows.append(
        [
            "Sampling noise",
            len(result.pairs),
            _number(noise.accepted_share, "{:.1%}"),
            _number(noise.mean_cost),
            *"––––",
        ]
    )
    header = [
        "Method",
        "Pairs",
        "Accepted (J < 7)",
        "Mean J",
        "Null, same pairs: accepted",
        "Null: mean J",
        "Paper: accepted",
        "Paper: mean J",
    ]
    notes = (
        f"Our {len(result.pairs)} pairs are not the paper's {methods.PAPER_PAIRS} pairs of waves 5 → 6, and "
        "our networks and traits are regenerated. A placebo is the same search aimed at another country's "
        "answers: its gain over Null is flexibility. Sampling noise is the J between two surveys of one "
        "unchanged population. Our search includes the all-stubborn society, so unlike the paper's "
        "constrained fit it is never worse than Null in total."
    )
    return [widgets.table(header, rows, "The models side by side"), _caption(notes)]


def _forecast_row(forecast: Forecast) -> list[Any]:
    words, kind = _OUTCOMES[forecast.outcome] if forecast.interval else ("Too few pairs", "")
    interval = " ({:+.2f} to {:+.2f})".format(*forecast.interval) if forecast.interval else ""
    score = forecast.score
    costs = [_number(score.mean_cost), _number(score.null.mean_cost)]
    return [
        forecast.label,
        score.pairs,
        *costs,
        f"{forecast.difference:+.2f}{interval}",
        html.Span(words, className=kind),
    ]


def forecast_table(result: FitResult) -> list[Component]:
    """Predictions made without their target, against Null."""
    if not result.forecasts:
        return [
            _caption(
                "A forecast needs a third wave, or several questions for one country. These data have "
                "neither."
            )
        ]
    header = ["Forecast", "Pairs", "Mean J", "Null", "Difference (95% interval)", "Verdict"]
    notes = (
        "Each was chosen without seeing its target. The interval is a bootstrap over pairs; below zero is "
        "better."
    )
    if (ensemble := result.forecasts.get("cb_ensemble")) and ensemble.coverage is not None:
        notes += f" The ensemble's 80% bands hold {ensemble.coverage:.0%} of the real counts."
    return [
        widgets.table(header, [*map(_forecast_row, result.forecasts.values())], "Forecasts"),
        _caption(notes),
    ]


def transition_tables(result: FitResult, method: str) -> list[Component]:
    """The real transitions, a method's, and their difference."""
    real, own = result.transitions(), result.transitions(method)
    if not real.table.any():
        return [_caption("Categories belong to ten-point scales, and this survey has none.")]
    paper = PAPER.get(method)
    reported = f", and {paper.diagonal} for this method" if paper and paper.diagonal else ""

    def block(title: str, counts: Any, name: str | None = None) -> Component:
        cells = name and (lambda row, column: {"cell": f"{name} {row} {column}"})
        return html.Div([html.H3(title), transition_grid(counts, title, cells or None)])

    blocks = [
        block(f"Real, {real.table.sum()} pairs", real.table, REAL),
        block(f"{METHODS[method].label}, {own.table.sum()} pairs", own.table, method),
        block("Difference from the real, on those pairs", own.difference),
    ]
    notes = (
        f"Click a count to list its pairs. Of its own 780 pairs, the paper has {methods.PAPER_REAL_DIAGONAL} "
        f"on the real diagonal{reported}."
    )
    return [html.Div(blocks, className="columns three"), _caption(notes), _caption(category_key())]


def pair_links(pairs: list[PairFit], href: Any) -> Component:
    """Links to some pairs."""
    return html.P(
        [html.A(f"{pair.country_name}: {pair.question.label}", href=href(pair)) for pair in pairs],
        className="links",
    )


def cross_validation_table(result: FitResult, model: str) -> list[Component]:
    """Each country's mean J on each held-out block of questions."""
    countries = result.cross_validation(model)
    if not countries:
        return [_caption("Cross-validation needs a country with more than one question.")]
    blocks = max(len(country.blocks) for country in countries)
    rows = [
        [
            country.country_name,
            *[*(f"{block.mean_cost:.1f}" for block in country.blocks), *"–" * blocks][:blocks],
            _number(country.score.mean_cost, "{:.1f}"),
            _number(country.score.null.mean_cost, "{:.1f}"),
        ]
        for country in countries
    ]
    header = [model.upper(), *(f"Block {block + 1}" for block in range(blocks)), "All", "Null"]
    notes = (
        "Mean J on questions left out of the constrained fit. The paper's 26 countries range from {} to {} "
        "for CB."
    )
    return [
        widgets.table(header, rows, "Cross-validation"),
        _caption(notes.format(*methods.PAPER_CROSS_VALIDATED_COST)),
    ]


def variation_table(variations: Variations) -> list[Component]:
    """The CB free fit with each of λ, ξ and μ halved and doubled."""
    rows = [
        [
            row.label,
            _accepted(row.summary["cb_free"]),
            _number(row.summary["cb_free"].mean_cost),
            _accepted(row.summary["cb_placebo"]),
            f"{row.traits[2]:.0%}",
            _number(row.conformist_share, "{:.0%}"),
        ]
        for row in variations.rows
    ]
    header = ["CB free", "Accepted", "Mean J", "Placebo accepted", "Stubborn", "Conformist part of the rest"]
    notes = "On its own 780 pairs the paper accepts from {:.1%} to {:.1%}.".format(
        *methods.PAPER_VARIED_SHARE
    )
    return [widgets.table(header, rows, "Halving and doubling"), _caption(notes)]
