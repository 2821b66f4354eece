"""`cbdash fit`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, show_default=False, **settings)


def _write(path: Path, content: str) -> None:
    try:
        path.write_text(content + "\n", encoding="utf-8")
    except OSError as error:
        raise ValueError(f"{path} cannot be written: {error.strerror}") from None


def fit(
    country: Annotated[
        list[str] | None, _option("A code or name; repeat it for more. Default: the paper's countries.")
    ] = None,
    question: Annotated[list[str] | None, _option("A code; repeat it for more. Default: all.")] = None,
    waves: Annotated[tuple[int, int] | None, _option("The earlier and the later wave. Default: 5 6.")] = None,
    counts: Annotated[Path | None, _option("Fit every country in this file, and no other data.")] = None,
    lam: Annotated[float | None, _option("Step size λ. Default: 0.4.")] = None,
    xi: Annotated[float | None, _option("Weight of distant views ξ. Default: 2.")] = None,
    mu: Annotated[float | None, _option("Radical gain μ. Default: 5.")] = None,
    steps: Annotated[
        str | None, _option("A number, or “years” for 10 in each year between the surveys. Default: 50.")
    ] = None,
    size: Annotated[int | None, _option("Trait assignments tried on each network. Default: 3528.")] = None,
    seed: Annotated[int | None, _option("Seed of the traits and of the agents' places. Default: 0.")] = None,
    refine: Annotated[
        bool, _option("Search on near each pair's CB fit and its placebo.", "--refine")
    ] = False,
    vary: Annotated[bool, _option("Fit again with λ, ξ and μ halved and doubled.", "--vary")] = False,
    scheduler: Annotated[str | None, _option("Run on this Dask scheduler.", metavar="ADDRESS")] = None,
    threads: Annotated[int | None, _option("Default: one for each core.", min=1)] = None,
    out: Annotated[Path | None, _option("Write the whole result to this JSON file.", dir_okay=False)] = None,
    as_json: Annotated[bool, _option("Print the figures as JSON.", "--json")] = False,
) -> None:
    """Fit the models to two waves of a survey, and check the fits against assuming no change."""
    from cbdash.api import fit_data
    from cbdash.cli import fit_tables
    from cbdash.cli.progress import progress_bar
    from cbdash.fitting import refinement, running
    from cbdash.fitting.result import FITS
    from cbdash.fitting.spec import FitSpec
    from cbdash.storage.stores import OPERATOR

    given = {"countries": country, "questions": question, "waves": waves, "steps": steps}
    numbers = {"lam": lam, "xi": xi, "mu": mu, "size": size, "seed": seed}
    spec = FitSpec.model_validate({name: one for name, one in (given | numbers).items() if one is not None})
    if out and not out.parent.is_dir():
        raise ValueError(f"{out} cannot be written: there is no folder {out.parent}")
    spec, catalogue = fit_data(spec, counts)

    with progress_bar("Fitting") as progress:
        result = running.run_fit(spec, catalogue, scheduler=scheduler, threads=threads, progress=progress)
    if out:
        _write(out, result.model_dump_json())
    report = {"digest": FITS.put(result, OPERATOR), **result.report()}
    tables = fit_tables.fit_tables(result)
    if refine:
        with progress_bar("Refining") as progress:
            refined = refinement.refine_all(result, progress=progress)
        report["refinements"] = [one.report() for one in refined]
        tables += fit_tables.refinement_tables(refined)
    if vary:
        with progress_bar("Halving and doubling") as progress:
            varied = running.run_variations(
                spec, catalogue, scheduler=scheduler, threads=threads, progress=progress
            )
        report["variations"] = [row.model_dump(mode="json") for row in varied.rows]
        tables.append(fit_tables.variation_table(varied))
    if as_json:
        typer.echo(json.dumps(report, indent=2))
    else:
        fit_tables.show(tables)
