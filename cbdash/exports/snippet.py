"""A few lines of Python that repeat a run."""

from typing import Any

from cbdash.model.registry import MODELS
from cbdash.scenario.settings import records_of
from cbdash.scenario.spec import PARTS, Scenario


def _arguments(scenario: Scenario) -> dict[str, Any]:
    given = scenario.model_dump(exclude_defaults=True)
    for name in PARTS:
        if name in given:
            part = getattr(scenario, name)
            # A ring has its own default degree, and a survey reads better with its choices spelled out.
            spelled = part.model_dump(include={"kind", "degree", "country", "question", "wave"})
            given[name] = spelled | given[name]
    if scenario.events:
        given["events"] = [
            {"kind": one.kind} | one.model_dump(mode="json", exclude_none=True) for one in scenario.events
        ]
    return given


def _argument(name: str, value: Any) -> str:
    text = (
        "[" + "".join(f"\n        {one!r}," for one in value) + "\n    ]" if name == "events" else repr(value)
    )
    return f"\n    {name}={text},"


def python_snippet(scenario: Scenario) -> str:
    """The code. A scenario with uploaded data is read from its saved file."""
    if records_of(scenario).keys() - {"events_file"}:
        making = 'cbdash.load_scenario("scenario.json")  # It holds the uploaded data.'
    else:
        lines = "".join(_argument(name, value) for name, value in _arguments(scenario).items())
        making = f"cbdash.Scenario({lines}\n)" if lines else "cbdash.Scenario()"
    plugin = (
        ""
        if MODELS[scenario.model].built_in
        else f"# The model {scenario.model} is a plugin: import it, or name its file in CBDASH_PLUGINS.\n"
    )
    return (
        f"import cbdash\n\n{plugin}scenario = {making}\nresult = cbdash.run(scenario)\n"
        "table = result.to_frame()  # A row for each step and agent.\n"
        'figure = result.figure("trajectories")  # figure.show() opens it.\n'
    )
