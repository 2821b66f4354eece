"""What was read from a user's files, as a scenario holds it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cbdash.model.arguments import opinion_vector, trait_array
from cbdash.storage.records import Record
from cbdash.storage.stores import RecordStore


class Upload(Record):
    """The content of one file."""

    filename: str = Field(max_length=300)
    names: tuple[Annotated[str, Field(max_length=300)], ...] | None = None
    """The agents' distinct names, if the file gave any."""
    ids: tuple[Annotated[str, Field(max_length=300)], ...] | None = None
    """What else the file calls the agents. Another file may use these in place of their names."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or changed, a sentence each."""

    @property
    def agents(self) -> int:
        """How many agents the file describes."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        for field, keys in (("names", self.names), ("ids", self.ids)):
            if keys is not None and not len(keys) == len(set(keys)) == self.agents:
                raise ValueError(f"{field} must be {self.agents} distinct names, one for each agent")
        return self


class OpinionTable(Upload):
    """An opinion in [-1, 1] for each agent."""

    values: tuple[float, ...]

    @property
    def agents(self) -> int:
        return len(self.values)

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        opinion_vector(self.values)
        return self


class TraitTable(Upload):
    """Each agent's conformist, radical and stubborn shares."""

    values: tuple[tuple[float, float, float], ...]

    @property
    def agents(self) -> int:
        return len(self.values)

    @model_validator(mode="after")
    def _on_the_triangle(self) -> Self:
        trait_array(self.values, self.agents)
        return self


class EdgeTable(Upload):
    """Distinct edges between different agents, numbered from 0. The source influences the target."""

    size: int = Field(ge=1, le=1_000_000)
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    signs: tuple[Literal[-1, 1], ...]

    @property
    def agents(self) -> int:
        return self.size

    @model_validator(mode="after")
    def _simple(self) -> Self:
        if not len(self.sources) == len(self.targets) == len(self.signs):
            raise ValueError("sources, targets and signs must be equally long")
        ends = self.sources + self.targets
        if ends and not 0 <= min(ends) <= max(ends) < self.size:
            raise ValueError(f"sources and targets must be agents 0 … {self.size - 1}")
        sources, targets = np.array(self.sources, np.int64), np.array(self.targets, np.int64)
        if (sources == targets).any() or len(np.unique(sources * self.size + targets)) < len(sources):
            raise ValueError("edges must be distinct, and none a self-loop")
        return self


OPINION_TABLES = RecordStore("opinions", OpinionTable)
TRAIT_TABLES = RecordStore("traits", TraitTable)
EDGE_TABLES = RecordStore("networks", EdgeTable)
