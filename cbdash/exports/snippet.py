"""A few lines of Python that repeat a run."""

from typing import Any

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
    return given


def python_snippet(scenario: Scenario) -> str:
    """The code. A scenario with uploaded data is read from its saved file."""
    if records_of(scenario):
        making = 'cbdash.load_scenario("scenario.json")  # It holds the uploaded data.'
    else:
        lines = "".join(f"\n    {name}={value!r}," for name, value in _arguments(scenario).items())
        making = f"cbdash.Scenario({lines}\n)" if lines else "cbdash.Scenario()"
    return (
        f"import cbdash\n\nscenario = {making}\nresult = cbdash.run(scenario)\n"
        "table = result.to_frame()  # A row for each step and agent.\n"
        'figure = result.figure("trajectories")  # figure.show() opens it.\n'
    )
