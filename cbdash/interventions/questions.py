"""What the page may ask about a scenario. A request answers a small question, and a job a large one."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from cbdash.chunks.progress import Listener
from cbdash.interventions import zealots
from cbdash.interventions.effects import effect
from cbdash.scenario.links import from_link, to_link
from cbdash.scenario.spec import Scenario

MOST_ZEALOTS = 5
MOST_REPEATS = 1000


class Question(BaseModel):
    """The effect of a link's events, or whom to convince in it."""

    asks: Literal["effect", "zealots"]
    link: str = Field("", max_length=8000)
    measure: str = Field("mean", max_length=300)
    seeds: int = Field(100, ge=2, le=MOST_REPEATS)
    count: int = Field(3, ge=1, le=MOST_ZEALOTS)
    opinion: float = Field(1.0, ge=-1, le=1)
    goal: zealots.Goal = "raise"

    def seconds(self, scenario: Scenario) -> float:
        """Roughly how long the answer takes."""
        agents, edges, steps = scenario.agents, scenario.edges, scenario.steps
        in_loop = steps * (4e-5 + 1e-8 * edges) + 1e-7 * edges * len(scenario.events)
        if self.asks == "effect":
            return self.seeds * (1e-3 + 4e-7 * edges + 2 * in_loop)
        in_kernel = 2e-5 + 2e-8 * agents + 2e-10 * edges * steps
        runs = zealots.Effort.usual(scenario).runs(agents, self.count)
        return runs * (in_kernel if zealots.by_kernel(scenario) else in_loop)

    def answer(self, progress: Listener | None = None) -> dict[str, Any]:
        """The result, as JSON can hold it."""
        scenario = from_link(self.link)
        if self.asks == "effect":
            found = effect(scenario, self.measure, self.seeds, progress=progress)
            return found.to_dict() | {"outcomes": list(found.outcomes.items())}  # A list keeps its order.
        choice = zealots.best_zealots(
            scenario, self.count, self.opinion, self.measure, goal=self.goal, progress=progress
        )
        return choice.to_dict() | {"link": to_link(choice.scenario)}
