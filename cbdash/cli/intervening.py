"""`cbdash effect` and `cbdash best-zealots`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cbdash.cli.options import Changes, check_folders
from cbdash.cli.running import Source, changed, scenario_from

_LEADERS = 10

Measure = Annotated[str, typer.Option(metavar="NAME", help="A measure from: cbdash models.")]
Jitter = Annotated[float, typer.Option(help="The most that a jittered start moves an opinion.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _write(result: Any, out: Path | None) -> None:
    from cbdash.exports.tables import to_csv

    if out:
        out.write_bytes(to_csv(result.to_frame()))


def effect(
    source: Source = None,
    measure: Measure = "mean",
    seeds: Annotated[int, typer.Option(help="How many pairs of runs to make.")] = 100,
    repeat: Annotated[
        str | None,
        typer.Option(
            metavar="seeds|jitter",
            help="A new society for each pair, or the same one from a jittered start.",
            show_default="jitter if an event names agents",
        ),
    ] = None,
    jitter: Jitter = 0.02,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file for the repeats.", dir_okay=False)] = None,
    as_json: AsJson = False,
) -> None:
    """Measure what a scenario's events do. --events takes them as a link writes them, or a JSON file."""
    from cbdash.cli.progress import progress_bar
    from cbdash.interventions import effects

    check_folders(out)
    scenario = changed(scenario_from(source), changes)
    options: dict[str, Any] = {"repeat": repeat, "jitter": jitter}
    with progress_bar("Repeating") as progress:
        found = effects.effect(scenario, measure, seeds, progress=progress, **options)
    _write(found, out)
    if as_json:
        print(json.dumps(found.to_dict()))
        return
    print(*scenario.events, "", found.sentence, found.on_others, found.method, "", sep="\n")
    print(f"{'Runs that end':16}{'without':>8}{'with':>8}")
    for outcome, (before, after) in found.outcomes.items():
        print(f"{outcome:16}{before:8.0%}{after:8.0%}")


def best_zealots(
    source: Source = None,
    count: Annotated[int, typer.Option(help="How many agents to choose.")] = 3,
    opinion: Annotated[float, typer.Option(help="The opinion that they hold.")] = 1.0,
    measure: Measure = "mean",
    goal: Annotated[
        str, typer.Option(metavar="raise|lower", help="Which way the measure should go.")
    ] = "raise",
    step: Annotated[int, typer.Option(help="When they become zealots.")] = 0,
    starts: Annotated[
        int | None, typer.Option(help="Starts on which each agent is tried.", show_default="16 or 2")
    ] = None,
    tests: Annotated[
        int | None,
        typer.Option(help="Unseen starts on which the choice is scored.", show_default="100 or 40"),
    ] = None,
    jitter: Jitter = 0.02,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file for the ranking.", dir_okay=False)] = None,
    as_json: AsJson = False,
) -> None:
    """Find the few agents who, as zealots, raise or lower a measure most."""
    from cbdash.cli.progress import progress_bar
    from cbdash.interventions import zealots
    from cbdash.scenario.links import keep_records, to_link
    from cbdash.storage.stores import OPERATOR

    check_folders(out)
    scenario = changed(scenario_from(source), changes)
    options: dict[str, Any] = {"goal": goal, "step": step, "starts": starts, "tests": tests, "jitter": jitter}
    with progress_bar("Searching") as progress:
        choice = zealots.best_zealots(scenario, count, opinion, measure, progress=progress, **options)
    _write(choice, out)
    keep_records(choice.scenario, OPERATOR)
    link = f"?{to_link(choice.scenario)}"
    if as_json:
        print(json.dumps(choice.to_dict() | {"link": link}))
        return
    print(choice.sentence, choice.comparison, choice.method, "", sep="\n")
    for name, score in choice.scores.items():
        print(f"{name:12}{score}")
    print("\nEach agent alone, on the search's own starts:")
    for name, change in list(choice.ranking.items())[:_LEADERS]:
        print(f"{name:12}{change:+.4f}")
    print(f"\n{link}")
