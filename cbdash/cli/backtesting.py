"""`cbdash backtest`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from cbdash.cli.options import check_folders, option, write_file


def backtest(
    survey: Annotated[str | None, option("wvs or ess. Default: wvs.")] = None,
    counts: Annotated[Path | None, option("Backtest this survey file, and no other data.")] = None,
    method: Annotated[
        list[str] | None, option("null, trend or a model; repeat it for more. Default: all.", metavar="NAME")
    ] = None,
    budget: Annotated[int | None, option("Runs that each model gets for each tally. Default: 24.")] = None,
    from_wave: Annotated[int | None, option("Score only this wave and the later ones.")] = None,
    next_wave: Annotated[
        tuple[str, str] | None,
        option("Also forecast one series' wave to come.", "--next", metavar="COUNTRY QUESTION"),
    ] = None,
    scheduler: Annotated[str | None, option("Run on this Dask scheduler.", metavar="ADDRESS")] = None,
    threads: Annotated[int | None, option("Default: one for each core.", min=1)] = None,
    out: Annotated[Path | None, option("Write every forecast to this CSV file.", dir_okay=False)] = None,
    as_json: Annotated[bool, option("Print the figures as JSON.", "--json")] = False,
) -> None:
    """Forecast each wave of a survey from the earlier ones alone, and score that against no change."""
    from cbdash.backtests.backtest import backtest as run_backtest
    from cbdash.cli import backtest_tables
    from cbdash.cli.fit_tables import show
    from cbdash.cli.progress import progress_bar
    from cbdash.exports.tables import to_csv
    from cbdash.fitting.candidates import BUDGET

    check_folders(out)
    with progress_bar("Backtesting") as progress:
        result = run_backtest(
            survey,
            counts=counts,
            methods=method or (),
            budget=BUDGET if budget is None else budget,
            from_wave=from_wave,
            scheduler=scheduler,
            threads=threads,
            progress=progress,
        )
    coming = result.next_wave(*next_wave) if next_wave else None
    if out:
        write_file(out, to_csv(result.to_frame().round(5)))
    if as_json:
        typer.echo(json.dumps(result.report() | ({"next": coming} if coming else {}), indent=2))
    else:
        show(
            [
                *backtest_tables.backtest_tables(result),
                *([backtest_tables.next_table(coming)] if coming else []),
            ]
        )
