"""`cbdash run`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cbdash.api import RunResult
    from cbdash.scenario.spec import Scenario

Source = Annotated[
    str | None,
    typer.Argument(metavar="[SCENARIO.json | LINK]", help="By default, the paper's nominal scenario."),
]


def scenario_from(source: str | None) -> "Scenario":
    """The scenario in a file or a link."""
    from cbdash.scenario.links import from_link
    from cbdash.scenario.saving import load_scenario

    text = source or "?"
    is_link = (
        "?" in text
        or text.startswith(("http://", "https://"))
        or ("=" in text and not text.endswith(".json"))
    )
    return from_link(text) if is_link or text == "/" else load_scenario(text)


def _with_files(scenario: "Scenario", files: dict[str, Path | None], transpose: bool) -> "Scenario":
    given = {part: path for part, path in files.items() if path}
    if transpose and "network" not in given:
        raise ValueError("--transpose goes with --network")
    if not given:
        return scenario
    from cbdash.files.parts import READERS

    parts: dict[str, Any] = {
        part: {"kind": "file", "table": READERS[part](path)} for part, path in given.items()
    }
    if transpose:
        parts["network"]["transpose"] = True
    scenario = scenario.replace(**parts)
    notes = [f"{part['table'].filename}: {note}" for part in parts.values() for note in part["table"].notes]
    print(*notes, *(scenario.roster.notes if scenario.roster else ()), sep="\n", file=sys.stderr)
    return scenario


def _facts(result: "RunResult") -> dict[str, Any]:
    ends = {"initial": 0, "final": -1}
    return {
        "link": result.link,
        "model": result.scenario.model,
        "steps": result.scenario.steps,
        "agents": list(result.names),
        **{name: result.opinions[at].tolist() for name, at in ends.items()},
        **{f"{name}_counts": result.histograms[at].tolist() for name, at in ends.items()},
        **{f"{name}_category": result.categories and result.categories[at] for name, at in ends.items()},
        "theta_plus": float(result.agreement[0][-1]),
        "theta_minus": float(result.agreement[1][-1]),
        "cost": None if result.costs is None else float(result.costs[-1]),
        "null_cost": None if result.costs is None else float(result.costs[0]),
    }


def _describe(result: "RunResult") -> None:
    print(f"{result.model.label} model, {result.scenario.agents:,} agents, {result.scenario.steps:,} steps")
    for name, at in (("Start", 0), ("End", -1)):
        counts = " ".join(f"{count:3d}" for count in result.histograms[at])
        sums = f"theta+ {result.agreement[0][at]:.1f}, theta- {result.agreement[1][at]:.1f}"
        print(f"{name:7}{counts}   {sums}" + (f", {result.categories[at]}" if result.categories else ""))
    if result.later and result.target is not None and result.costs is not None:
        counts = " ".join(f"{count:3d}" for count in result.target)
        costs = f"J = {result.costs[-1]:.1f}; no change gives {result.costs[0]:.1f}"
        print(f"{'Real':7}{counts}   wave {result.later.wave}: {costs}")


def run(
    source: Source = None,
    opinions: Annotated[Path | None, typer.Option(help="A csv or xlsx file of initial opinions.")] = None,
    network: Annotated[Path | None, typer.Option(help="An edge list, matrix, GraphML or GML file.")] = None,
    traits: Annotated[Path | None, typer.Option(help="A csv or xlsx file of traits.")] = None,
    transpose: Annotated[bool, typer.Option("--transpose", help="Reverse every edge of --network.")] = False,
    steps: Annotated[int | None, typer.Option(help="The number of steps.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the report, tables, network and GIF.")
    ] = None,
    images: Annotated[
        bool, typer.Option("--images", help="Put the figures in --out too, as SVG and PNG.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run one scenario."""
    from cbdash.api import run as run_scenario

    if images and not out:
        raise ValueError("--images goes with --out")
    files = {"opinions": opinions, "traits": traits, "network": network}
    scenario = _with_files(scenario_from(source), files, transpose)
    result = run_scenario(scenario, **({} if steps is None else {"steps": steps}))
    if out:
        result.save(out, images=images)
        print(f"Saved in {out}", file=sys.stderr)
    if as_json:
        print(json.dumps(_facts(result)))
    else:
        _describe(result)
