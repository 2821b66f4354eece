"""`cbdash study` and `cbdash sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cbdash.cli.options import Changes, check_folders, pairs_in
from cbdash.cli.running import Source, changed, scenario_from

_NAMES = "trait-mixes, topologies, agreement-curves, sensitivity, cb-vs-fj or outcome-clouds."


def study(
    name: Annotated[str, typer.Argument(help=_NAMES)],
    out: Annotated[Path, typer.Option(help="The folder for NAME.html and NAME.csv.")] = Path(),
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a setting, such as steps=100."),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=10_000, help="How many seeds the claims are checked over.")
    ] = 20,
) -> None:
    """Run one of the paper's studies, and write a self-contained report and a tidy table."""
    from cbdash.cli.progress import progress_bar
    from cbdash.exports.reports import study_csv, study_report
    from cbdash.studies import checking

    chosen = checking.study_of(name, pairs_in("--set", setting))
    out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Running") as progress:
        chosen.prepare(progress)
    with progress_bar("Checking the claims") as progress:
        held = checking.verdicts(chosen, seeds, progress)
    (out / f"{name}.html").write_bytes(study_report(chosen, held))
    (out / f"{name}.csv").write_bytes(study_csv(chosen))
    for row in checking.claim_rows(chosen, held):
        print(f"{row['holds']:3d} of {row['seeds']} seeds: {row['claim']}")
    print(f"Wrote {out / name}.html and {out / name}.csv", file=sys.stderr)


def sweep(
    source: Source = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="Once or twice: mu=1:10:19 (first, last, count), or model=cb,fj."
        ),
    ] = None,
    triangle: Annotated[
        int | None, typer.Option(help="Sweep the traits instead, in this many steps an edge.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="Seeds for each cell, counted up from the scenario's.")] = 10,
    out: Annotated[
        Path | None, typer.Option(help="A CSV file to write, in place of printing.", dir_okay=False)
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(help="An HTML file for the phase map.", dir_okay=False)
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Add a column: outcome, or a measure from: cbdash models. --figure maps the last one named.",
            show_default="category",
        ),
    ] = None,
    changes: Changes = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Run a scenario over a grid of settings and seeds, and print a CSV row for each run."""
    from cbdash import api
    from cbdash.cli.progress import progress_bar
    from cbdash.exports.tables import to_csv

    check_folders(out, figure)
    if figure and figure.suffix.lower() not in (".html", ".htm"):
        raise ValueError("--figure writes an .html file")
    with progress_bar("Sweeping") as progress:
        table = api.sweep(
            changed(scenario_from(source), changes),
            pairs_in("--vary", vary),
            triangle=triangle,
            seeds=seeds,
            measures=measure or (),
            scheduler=scheduler,
            progress=progress,
        )
    if out:
        out.write_bytes(to_csv(table))
    else:
        sys.stdout.buffer.write(to_csv(table))
    if figure:
        api.sweep_figure(table, measure[-1] if measure else "category").write_html(
            figure, config={"showSendToCloud": False}
        )
