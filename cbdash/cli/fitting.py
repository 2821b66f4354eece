"""`cbdash fit`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from cbdash.cli.options import check_folders, option, write_file


def fit(
    survey: Annotated[str | None, option("wvs or ess. Default: wvs.")] = None,
    country: Annotated[
        list[str] | None, option("A code or name; repeat it for more. Default: the paper's countries.")
    ] = None,
    question: Annotated[list[str] | None, option("A code; repeat it for more. Default: all.")] = None,
    waves: Annotated[tuple[int, int] | None, option("The earlier and the later wave. Default: 5 6.")] = None,
    counts: Annotated[Path | None, option("Fit every country in this file, and no other data.")] = None,
    lam: Annotated[float | None, option("Step size λ. Default: 0.4.")] = None,
    xi: Annotated[float | None, option("Weight of distant views ξ. Default: 2.")] = None,
    mu: Annotated[float | None, option("Radical gain μ. Default: 5.")] = None,
    steps: Annotated[
        str | None, option("A number, or “years” for 10 in each year between the surveys. Default: 50.")
    ] = None,
    size: Annotated[int | None, option("Trait assignments tried on each network. Default: 3528.")] = None,
    seed: Annotated[int | None, option("Seed of the traits and of the agents' places. Default: 0.")] = None,
    refine: Annotated[bool, option("Search on near each pair's CB fit and its placebo.", "--refine")] = False,
    vary: Annotated[bool, option("Fit again with λ, ξ and μ halved and doubled.", "--vary")] = False,
    model: Annotated[
        list[str] | None,
        option(
            "Fit this model on a budget, in place of the paper's search; repeat it, or say all.",
            metavar="NAME",
        ),
    ] = None,
    budget: Annotated[int | None, option("With --model: its runs for each pair. Default: 24.")] = None,
    scheduler: Annotated[str | None, option("Run on this Dask scheduler.", metavar="ADDRESS")] = None,
    threads: Annotated[int | None, option("Default: one for each core.", min=1)] = None,
    out: Annotated[Path | None, option("Write the whole result to this JSON file.", dir_okay=False)] = None,
    as_json: Annotated[bool, option("Print the figures as JSON.", "--json")] = False,
) -> None:
    """Fit the models to two waves of a survey, and check the fits against assuming no change."""
    from cbdash.cli import fit_tables
    from cbdash.cli.progress import progress_bar
    from cbdash.fitting import refinement
    from cbdash.fitting.any_model import fit_pairs, summarise_fits
    from cbdash.fitting.candidates import BUDGET
    from cbdash.fitting.fit import fit_data, run_fit, run_variations
    from cbdash.fitting.result import FITS
    from cbdash.fitting.spec import FitSpec
    from cbdash.storage.stores import OPERATOR

    given = {"survey": survey, "countries": country, "questions": question, "waves": waves, "steps": steps}
    numbers = {"lam": lam, "xi": xi, "mu": mu, "size": size, "seed": seed}
    spec = FitSpec.model_validate({name: one for name, one in (given | numbers).items() if one is not None})
    check_folders(out)
    papers = {"lam": lam, "xi": xi, "mu": mu, "size": size, "steps": steps, "refine": refine, "vary": vary}
    if model and (misplaced := [name for name, one in papers.items() if one not in (None, False)]):
        raise ValueError(
            f"--{misplaced[0]} belongs to the paper's search; --model searches the settings itself"
        )
    if budget is not None and not model:
        raise ValueError("--budget needs --model; the size of the paper's search is --size")
    spec, catalogue = fit_data(spec, counts)

    if model:
        with progress_bar("Fitting") as progress:
            fits = fit_pairs(
                spec.pairs(catalogue),
                () if model == ["all"] else model,
                budget=BUDGET if budget is None else budget,
                seed=spec.seed,
                scheduler=scheduler,
                threads=threads,
                progress=progress,
            )
        summary = {name: one.model_dump(mode="json") for name, one in summarise_fits(fits).items()}
        text = json.dumps({"summary": summary, "fits": [one.row() for one in fits]}, indent=2)
        if out:
            write_file(out, text.encode() + b"\n")
        return typer.echo(text) if as_json else fit_tables.show(fit_tables.model_tables(fits))

    with progress_bar("Fitting") as progress:
        result = run_fit(spec, catalogue, scheduler=scheduler, threads=threads, progress=progress)
    if out:
        write_file(out, result.model_dump_json().encode() + b"\n")
    report = {"digest": FITS.put(result, OPERATOR), **result.report()}
    tables = fit_tables.fit_tables(result)
    if refine:
        with progress_bar("Refining") as progress:
            refined = refinement.refine_all(result, progress=progress)
        report["refinements"] = [one.report() for one in refined]
        tables += fit_tables.refinement_tables(refined)
    if vary:
        with progress_bar("Halving and doubling") as progress:
            varied = run_variations(spec, catalogue, scheduler=scheduler, threads=threads, progress=progress)
        report["variations"] = [row.model_dump(mode="json") for row in varied.rows]
        tables.append(fit_tables.variation_table(varied))
    if as_json:
        typer.echo(json.dumps(report, indent=2))
    else:
        fit_tables.show(tables)
