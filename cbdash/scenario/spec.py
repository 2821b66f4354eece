"""The scenario: everything that decides a run."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cbdash.model.measures import BINS
from cbdash.model.rules import MODELS
from cbdash.networks import paper
from cbdash.scenario.fields import Classes, declare, declare_share
from cbdash.scenario.network import FileNetwork, Network, PaperNetwork
from cbdash.scenario.opinions import FileOpinions, Opinions, ShapeOpinions, SurveyOpinions
from cbdash.scenario.roster import Roster, roster_of
from cbdash.scenario.traits import FileTraits, GroupTraits, Traits
from cbdash.storage.records import Versioned

PARTS = ("opinions", "traits", "network")

_VARIATION = "Each agent's value is multiplied by up to 2 to this power, or divided by it."


def _is_file(part: Any) -> bool:
    return (part.get("kind") if isinstance(part, dict) else getattr(part, "kind", None)) == "file"


class Scenario(Versioned):
    """One run, completely. The defaults are the paper's nominal scenario.

    >>> Scenario(lam=0.8, opinions={"kind": "survey", "country": "BRA"}).opinions.tally.year
    2006

    Files set the number of agents. Any other number than 100 replaces the default network, which has
    100, by a small world of the same kind.
    """

    model: str = declare("cb", "Model", "The rule by which opinions change.")
    lam: float = declare(
        0.4, "Step size λ", "How far agents move in one step.", (0.01, 2, 0.01), gt=0, le=1000
    )
    xi: float = declare(
        2.0,
        "Weight of distant views ξ",
        "How much more a very different neighbour counts than a somewhat different one.",
        (0.1, 8, 0.1),
        gt=0,
        le=1000,
    )
    mu: float = declare(
        5.0, "Radical gain μ", "How strongly like minds harden an opinion.", (0.1, 20, 0.1), gt=0, le=1000
    )
    confidence: float = declare(
        0.4, "Confidence ε", "How far off an opinion may be and still count.", (0, 2, 0.01), ge=0, le=2
    )
    classes: Classes = declare(5, "Classes of perception", "How many degrees of agreement agents tell apart.")
    steps: int = declare(50, "Steps", "How often all agents update.", (1, 500, 1), ge=0, le=1_000_000)
    agents: int = declare(100, "Agents", "How many people there are.", (2, 1000, 1), ge=1, le=10_000_000)
    seed: int = declare(
        0, "Seed", "The same seed repeats every random draw.", (0, 100, 1), ge=0, le=2**32 - 1
    )
    lam_variation: float = declare(0.0, "Variation of λ", _VARIATION, (0, 3, 0.05), ge=0, le=3)
    xi_variation: float = declare(0.0, "Variation of ξ", _VARIATION, (0, 3, 0.05), ge=0, le=3)
    mu_variation: float = declare(0.0, "Variation of μ", _VARIATION, (0, 3, 0.05), ge=0, le=3)
    likeness: float = declare_share(
        0.0, "Neighbours start alike", "How strongly similar opinions are placed next to each other."
    )
    influence_tie: float = declare_share(
        0.0, "Trait tied to influence", "How strongly the most listened-to agents have the chosen trait."
    )
    influence_trait: Literal["conformist", "radical", "stubborn"] = declare(
        "stubborn", "Trait of the influential", "The trait that influence is tied to."
    )
    opinions: Opinions = Field(ShapeOpinions(), discriminator="kind")
    traits: Traits = Field(GroupTraits(), discriminator="kind")
    network: Network = Field(PaperNetwork(), discriminator="kind")

    @model_validator(mode="before")
    @classmethod
    def _no_truth_values(cls, given: Any) -> Any:
        """Pydantic would read true as 1."""
        for name, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, bool):
                raise ValueError(f"{name} should not be true or false")
        return given

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: str) -> str:
        if (model := model.strip().lower()) not in MODELS:
            raise ValueError(f"it should be one of {', '.join(MODELS)}")
        return model

    @model_validator(mode="after")
    def _agents_agree(self) -> Self:
        # The two defaults that depend on other fields are settled here, before anyone holds the object.
        if (roster := self.roster) and roster.size != self.agents:
            if "agents" in self.model_fields_set:
                raise ValueError(f"agents should be {roster.size}, as in the files")
            self.__dict__["agents"] = roster.size
        if isinstance(self.network, PaperNetwork) and self.agents != paper.AGENTS:
            if "network" in self.model_fields_set:
                raise ValueError(
                    f"network should not be one of the paper's, which have {paper.AGENTS} agents"
                )
            self.__dict__["network"] = self.network.resized()
        return self

    @property
    def roster(self) -> Roster | None:
        """The agents of the scenario's files, if it has any."""
        parts = (self.opinions, self.traits, self.network)
        tables = [part.table for part in parts if isinstance(part, FileOpinions | FileTraits | FileNetwork)]
        return roster_of(*tables) if tables else None

    @property
    def bins(self) -> int:
        """How many bins its histograms have: ten, unless its survey has another scale."""
        return self.opinions.series.question.points if isinstance(self.opinions, SurveyOpinions) else BINS

    @property
    def edges(self) -> int:
        """At most how many edges its network has, self-loops included."""
        return self.network.edge_count(self.agents)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed.

        A new file sets the number of agents. One of the paper's networks that no longer fits that number
        gives way to a small world of the same kind.
        """
        fields = {**self.__dict__, **changes}
        if "agents" not in changes and any(_is_file(fields[part]) for part in PARTS):
            del fields["agents"]
        if "network" not in changes and isinstance(self.network, PaperNetwork):
            resized = type(self).model_validate({**fields, "network": self.network.resized()})
            if resized.agents != paper.AGENTS:
                return resized
        return type(self).model_validate(fields)
