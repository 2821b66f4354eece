"""How did opinion change?"""

from itertools import pairwise
from statistics import fmean

from dash import html

from cbdash.figures import series as figures
from cbdash.fitting.noise import sampling_noise
from cbdash.fitting.pairs import Pair
from cbdash.fitting.predictions import predict_null
from cbdash.survey.catalogue import Series
from cbdash.web import widgets
from cbdash.web.survey import parts
from cbdash.web.survey.choice import Choice
from cbdash.web.widgets import Component


def _sentence(series: Series) -> str:
    tallies, who = list(series.waves.values()), f"{series.first.country_name}, “{series.question.label}”"
    first, last = (f"{series.mean(one):.1f} in wave {one.dated_wave}" for one in (tallies[0], tallies[-1]))
    if len(tallies) == 1:
        return f"{who}: the mean answer was {first}. No other wave has these answers, so no change is known."
    pairs = [Pair(question=series.question, earlier=a, later=b, steps=0) for a, b in pairwise(tallies)]
    moved = fmean(predict_null(pair.leg).cost for pair in pairs)
    noise = fmean(sampling_noise(pair, 0).mean_cost for pair in pairs)
    return (
        f"{who}: the mean answer went from {first} to {last}. From one wave to the next the answers moved a "
        f"distance J of {moved:.1f} on average, where sampling noise alone would give {noise:.1f}."
    )


def view(choice: Choice) -> list[Component]:
    """One series over all its waves, and among the other countries."""
    catalogue = choice.catalogue()
    series = choice.series(catalogue, 2 if any(len(one.waves) > 1 for one in catalogue.all_series()) else 1)
    others = [
        one
        for one in catalogue.all_series()
        if (one.question.code, one.question.points) == (series.question.code, series.question.points)
        and one is not series
        and len(one.waves) > 1
    ]
    scale = series.question.scale()
    rows = [
        [
            tally.dated_wave,
            f"{tally.respondents:,}",
            f"{series.mean(tally):.2f}",
            *map(parts.percent, tally.shares),
        ]
        for tally in series.waves.values()
    ]
    onward = html.A("Can a model fit this change?", href=choice.href("fit"), className="button")
    return [
        parts.answer(_sentence(series)),
        parts.row(
            parts.picture(
                "The answers in each wave",
                parts.plot("shares", figures.shares_by_wave(series)),
                about="country question",
            ),
            parts.picture(
                "The mean answer",
                parts.plot("means", figures.means_over_time(series, others), "country"),
                parts.caption("Click a grey point to see that country." if others else ""),
                about="country question",
                tools=[onward] if len(series.waves) > 1 else [],
            ),
        ),
        parts.folded(
            "The shares as a table", widgets.table(["Wave", "People", "Mean", *scale.answers], rows, "Shares")
        ),
        parts.sources(series.waves.values()),
    ]
