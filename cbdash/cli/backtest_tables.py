"""A backtest's figures as tables for the terminal."""

from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from cbdash.backtests.result import NULL, Backtest, label_of
from cbdash.backtests.scores import Score
from cbdash.cli.fit_tables import table
from cbdash.wording import counted


def _percent(value: float | None, form: str = "+.1%") -> str | None:
    return None if value is None else format(round(value, 3) + 0.0, form)


def _row(method: str, score: Score) -> list[object]:
    interval = score.interval and method != NULL and " to ".join(str(_percent(end)) for end in score.interval)
    coverage = _percent(score.coverage, ".1%")
    return [method, f"{score.mean_cost:.3f}", _percent(score.skill), interval or None, coverage]


def backtest_tables(result: Backtest) -> list[RenderableType]:
    """The forecasts, the same models' fits and placebos, and the verdict."""
    null, floor = result.summary[NULL], result.floor
    note = (
        f"Skill is the share of no change's J that a method removes. Intervals resample {null.resampled}. "
        f"Sampling noise alone would leave a mean J of {floor.mean_cost:.2f}, a skill of "
        f"{_percent(floor.skill, '.0%') or 'nothing'}."
    )
    headers = ("Method", "Mean J", "Skill", "95% interval", "In 80% bands")
    rows = [_row(*item) for item in result.summary.items()]
    parts: list[RenderableType] = [table(f"Forecasts of {counted(null.cases, 'case')}", headers, rows, note)]
    if result.fits:
        rows = [
            [model, _percent(one.fit), _percent(one.placebo), _percent(result.as_fitted[model].skill)]
            for model, one in result.flexibility.items()
        ]
        note = (
            "A fit has seen its target, and a placebo another country's. The forecast runs on the fit to the "
            "series' earlier waves; those of the first table are pooled and shrunk."
        )
        title = f"Skill of the best of {counted(result.budget, 'run')}"
        parts.append(table(title, ("Model", "Fit", "Placebo", "Forecast as fitted"), rows, note))
    if missed := result.miscalibrated:
        parts.append(Text(f"These bands hold under 75% or over 85%: {'; '.join(map(label_of, missed))}."))
    parts.append(Text(result.verdict))
    if result.later:
        parts.append(Text(f"The methods were chosen on the early waves. {result.later.verdict}"))
    return parts


def next_table(coming: dict[str, Any]) -> Table:
    """The wave to come, from `Backtest.next_wave`, by no change and by the method with the most skill."""
    methods = coming["methods"]
    shown = dict.fromkeys([NULL, max(methods, key=lambda name: methods[name]["skill"] or 0)])

    def cell(one: dict[str, Any], at: int) -> str:
        band = f" ({one['low'][at]:.1%} to {one['high'][at]:.1%})" if one["low"] else ""
        return f"{one['shares'][at]:.1%}{band}"

    rows: list[list[object]] = [
        [answer, *(cell(methods[name], at) for name in shown)] for at, answer in enumerate(coming["answers"])
    ]
    rows.append(["Past skill, all series", *(_percent(methods[name]["skill"]) for name in shown)])
    rows.append(["Past skill, this series", *(_percent(methods[name]["series_skill"]) for name in shown)])
    title = f"{coming['country']} {coming['question']}: the wave after {coming['from_wave']}"
    return table(
        title, ("Answer", *shown), rows, "Shares with their 80% bands, by no change and the best method."
    )
