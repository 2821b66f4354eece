"""Where a run's traits come from."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from cbdash.draws import Stream, permutation, uniforms
from cbdash.model.arguments import Floats, Ints
from cbdash.model.measures import apportion
from cbdash.scenario.fields import Classes, Parameter, Share, declare, declare_share
from cbdash.scenario.trait_draws import SPREAD, scatter, search_means, search_traits
from cbdash.scenario.uploads import TraitTable
from cbdash.storage.records import Frozen

MOST_GROUPS = 4

Mix = tuple[Share, Share, Share]


def _on_the_triangle(mix: Any) -> Any:
    if mix is not None and abs(sum(mix) - 1) > 0.0101:
        raise ValueError(f"conformist, radical and stubborn should sum to 1, not {sum(mix):g}")
    return mix


class Group(Frozen):
    """A part of a society, with its mean traits. Its own λ, ξ, μ or classes replace the scenario's."""

    mean: Mix = declare((0.6, 0.3, 0.1), "Traits", "The mean conformist, radical and stubborn shares.")
    share: float = declare(1.0, "Share", "Its size, relative to the other groups.", gt=0, le=10**6)
    lam: Parameter | None = None
    xi: Parameter | None = None
    mu: Parameter | None = None
    classes: Classes | None = None

    _mean_sums_to_one = field_validator("mean")(_on_the_triangle)


class GroupTraits(Frozen):
    """Up to four groups, each scattered around its own mean."""

    kind: Literal["groups"] = "groups"
    groups: tuple[Group, ...] = Field((Group(),), min_length=1, max_length=MOST_GROUPS)
    spread: float = declare_share(
        SPREAD, "Spread of traits", "How far agents differ from their group's mean; 0 makes them alike."
    )

    @model_validator(mode="before")
    @classmethod
    def _one_group(cls, given: Any) -> Any:
        """`mean=(α, β, γ)` is short for one group with that mean."""
        if isinstance(given, dict) and "mean" in given and "groups" not in given:
            given = dict(given)
            given["groups"] = ({"mean": given.pop("mean")},)
        return given

    def members(self, agents: int, seed: int) -> Ints:
        """Each agent's group."""
        sizes = apportion([group.share for group in self.groups], agents)
        return np.repeat(np.arange(len(sizes)), sizes)[permutation(seed, Stream.GROUPS, agents)]

    def build(self, agents: int, seed: int) -> Floats:
        """Three traits for each agent."""
        means = np.array([group.mean for group in self.groups])[self.members(agents, seed)]
        draws = uniforms(seed, Stream.TRAITS, np.arange(agents)[:, None], np.arange(3))
        return scatter(means, self.spread, draws)

    @classmethod
    def around(cls, mean: Any, spread: float = SPREAD) -> Self:
        """One group with this mean."""
        return cls(groups=(Group(mean=tuple(round(float(share), 6) for share in mean)),), spread=spread)


class SearchTraits(Frozen):
    """An assignment of the fit's search set; a refined fit moves its draw to another `centre`."""

    kind: Literal["search"] = "search"
    assignment: int = declare(..., "Assignment", "Its index in the search set.", ge=0, le=10**9)
    centre: Mix | None = declare(None, "Refined mean", "The mean that a refinement found.")

    _centre_sums_to_one = field_validator("centre")(_on_the_triangle)

    @property
    def mean(self) -> Floats:
        """The mean that the agents are drawn around."""
        return search_means([self.assignment])[0] if self.centre is None else np.array(self.centre)

    def build(self, agents: int, seed: int) -> Floats:
        """Three traits for each agent."""
        return search_traits([self.assignment], agents, seed, self.mean[None])[0]


class FileTraits(Frozen):
    """Traits from a user's file."""

    kind: Literal["file"] = "file"
    table: TraitTable = declare(..., "Traits file", "What was read from the file.")


Traits = GroupTraits | SearchTraits | FileTraits
