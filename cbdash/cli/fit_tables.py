"""A fit's figures as tables for the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

from cbdash.fitting.any_model import ModelFit, summarise_fits
from cbdash.fitting.ensemble import BAND
from cbdash.fitting.methods import METHODS, PAPER, PAPER_PAIRS, PAPER_WAVES
from cbdash.fitting.predictions import Prediction
from cbdash.fitting.refinement import Refinement
from cbdash.fitting.result import FitResult
from cbdash.fitting.summaries import Score
from cbdash.fitting.variations import Variations
from cbdash.scenario.links import to_link
from cbdash.survey.bundled import paper_questions
from cbdash.wording import counted

_NONE = "–"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], note: str = "") -> Table:
    """Right-aligned figures. None is a dash."""
    columns = (Column(header, justify="right") for header in headers[1:])
    grid = Table(
        headers[0],
        *columns,
        title=Text(title, "italic"),
        caption=note,
        box=box.SIMPLE_HEAD,
        collapse_padding=True,
    )
    for row in rows:
        grid.add_row(*(Text(_NONE if cell is None else str(cell)) for cell in row))
    return grid


def _cost(cost: float | None) -> str:
    return _NONE if cost is None else f"{cost:.2f}"


def _score(score: Score) -> tuple[str, str]:
    accepted = f"{score.accepted}/{score.judged}" if score.judged else _NONE
    return accepted, _cost(score.mean_cost)


def _methods(result: FitResult) -> Table:
    waves, pairs = result.spec.waves, len(result.pairs)
    headers = ["Method", "J < 7", "Mean J", "Null J < 7", "Null mean J"]
    rows = {
        name: [METHODS[name].label, *_score(one), *_score(one.null)]
        for name, one in result.summary.items()
        if one.pairs
    }
    note = f"Sampling noise alone gives a mean J of {result.noise.mean_cost:.2f}."
    if waves == PAPER_WAVES and result.questions.keys() <= {one.code for one in paper_questions()}:
        headers.append("Paper J < 7")
        for name, row in rows.items():
            row.append(f"{PAPER[name].accepted / PAPER_PAIRS:.0%}" if name in PAPER else _NONE)
        note += (
            f" The paper's figures are of its own {PAPER_PAIRS} pairs. Our search holds the Null model, "
            "so our constrained fit cannot do worse than Null in mean J."
        )
    title = f"Wave {waves[0]} → {waves[1]}, {pairs} {'pair' if pairs == 1 else 'pairs'}"
    return table(title, headers, rows.values(), note)


def _forecasts(result: FitResult) -> Table:
    rows = [
        (
            one.label,
            one.score.pairs,
            _cost(one.score.mean_cost),
            _cost(one.score.null.mean_cost),
            one.interval and "{:+.2f} to {:+.2f}".format(*one.interval),
            one.outcome,
        )
        for one in result.forecasts.values()
    ]
    note = "The interval is the 95% bootstrap interval of the mean J less Null's."
    if ensemble := result.forecasts.get("cb_ensemble"):
        note += f" The ensemble's {BAND:.0%} bands hold {ensemble.coverage:.0%} of the real counts."
    return table("Forecasts", ("Forecast", "Pairs", "Mean J", "Null", "Interval", "Outcome"), rows, note)


def fit_tables(result: FitResult) -> list[RenderableType]:
    """The methods, the forecasts and the verdict."""
    return [_methods(result), *([_forecasts(result)] if result.forecasts else []), Text(result.verdict)]


def model_tables(fits: Sequence[ModelFit]) -> list[RenderableType]:
    """Each model's fit beside its placebo; for a single fit, also the link that replays it."""
    summary = summarise_fits(fits)
    models = list(dict.fromkeys(fit.model for fit in fits))
    placebos = [summary.get(f"{model}_placebo") for model in models]
    scores = [
        *((model, summary[model], placebo) for model, placebo in zip(models, placebos, strict=True)),
        ("no change", summary[models[0]].null, placebos[0] and placebos[0].null),
    ]
    rows = [
        (name, *_score(fit), *(_score(placebo) if placebo else (None, None))) for name, fit, placebo in scores
    ]
    runs, pairs = max(fit.runs for fit in fits), summary[models[0]].pairs
    title = f"The best of {counted(runs, 'run')}, {counted(pairs, 'pair')}"
    note = "A placebo is the same search, aimed at another country's later answers."
    costs = table(title, ("Model", "J < 7", "Mean J", "Placebo J < 7", "Placebo mean J"), rows, note)
    return [costs, f"Replay: {fits[0].row()['link']}"] if len(fits) == 1 else [costs]


def _change(before: Prediction | None, after: Prediction | None) -> str:
    return f"{before.cost:.1f} → {after.cost:.1f}" if before and after else _NONE


def refinement_tables(refined: Sequence[Refinement]) -> list[RenderableType]:
    """J before and after for each pair; for a single pair, also the link that replays it."""
    rows = [
        (
            " ".join(one.pair.key),
            _change(one.before, one.after),
            _change(one.placebo_before, one.placebo_after),
        )
        for one in refined
    ]
    costs = table(f"Refined with {refined[0].runs:,} runs each", ("Pair", "J", "Placebo J"), rows)
    return [costs, f"Replay: ?{to_link(refined[0].scenario())}"] if len(refined) == 1 else [costs]


def variation_table(varied: Variations) -> Table:
    """The CB fits for each change of a parameter."""
    rows = [
        (
            row.label,
            *_score(row.summary["cb_free"]),
            *_score(row.summary["cb_constrained"]),
            " ".join(f"{share:.2f}" for share in row.traits),
        )
        for row in varied.rows
    ]
    headers = ("Change", "Free J < 7", "Mean J", "Constrained J < 7", "Mean J", "Mean α β γ")
    return table("Halving and doubling", headers, rows)


def show(parts: Iterable[RenderableType]) -> None:
    """Print tables and sentences. A plain string is left on one line, so that it can be copied."""
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, str))
        console.print()
