"""Where a run's initial opinions come from."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from cbdash.draws import Stream, permutation
from cbdash.model.arguments import Floats, Ints
from cbdash.model.measures import BINS, apportion, midpoints
from cbdash.scenario.fields import declare
from cbdash.scenario.uploads import OpinionTable
from cbdash.storage.records import Frozen
from cbdash.survey.bundled import bundled_survey
from cbdash.survey.catalogue import Catalogue, Series, catalogue_of
from cbdash.survey.tallies import Survey, Tally

# The paper shows its starts only in figures, so these are ours. The nominal one has its two sums.
SHAPES: dict[str, tuple[str, tuple[int, ...]]] = {
    "nominal": ("Nominal", (9, 8, 7, 5, 6, 6, 7, 11, 18, 23)),
    "balanced": ("Balanced", (10, 10, 10, 10, 10, 10, 10, 10, 10, 10)),
    "agreeing": ("Mostly agreeing", (2, 3, 4, 5, 6, 10, 14, 18, 20, 18)),
    "disagreeing": ("Mostly disagreeing", (18, 20, 18, 14, 10, 6, 5, 4, 3, 2)),
    "polarised": ("Polarised", (24, 16, 6, 3, 1, 1, 3, 6, 16, 24)),
    "central": ("Central", (1, 2, 6, 16, 25, 25, 16, 6, 2, 1)),
    "one-sided": ("All on one side", (0, 0, 0, 0, 0, 20, 20, 20, 20, 20)),
}


def place(counts: Ints, seed: int, *, spread: bool = False) -> Floats:
    """Give a histogram's opinions to the agents by one seeded shuffle.

    They sit on the bins' midpoints, or with `spread` evenly across each bin, which keeps the sums.
    """
    values = np.repeat(midpoints(len(counts)), counts)
    if spread:
        within = np.concatenate([(2 * np.arange(count) + 1 - count) / max(count, 1) for count in counts])
        values = values + within / len(counts)
    return values[permutation(seed, Stream.PLACEMENT, len(values))]


class ShapeOpinions(Frozen):
    """A named shape."""

    kind: Literal["shape"] = "shape"
    shape: str = declare("nominal", "Shape", "The shape of the initial histogram.")

    @field_validator("shape")
    @classmethod
    def _known(cls, shape: str) -> str:
        if shape not in SHAPES:
            raise ValueError(f"it should be one of {', '.join(SHAPES)}")
        return shape

    def build(self, agents: int, seed: int) -> Floats:
        """One opinion for each agent."""
        return place(apportion(SHAPES[self.shape][1], agents), seed, spread=True)


class CountOpinions(Frozen):
    """A show of hands for the answers 1 … 10, scaled to the number of agents."""

    kind: Literal["counts"] = "counts"
    counts: tuple[Annotated[int, Field(ge=0, le=10**9)], ...] = declare(
        ..., "Hands", "How many people give each of the ten answers."
    )

    @field_validator("counts")
    @classmethod
    def _ten(cls, counts: tuple[int, ...]) -> tuple[int, ...]:
        if len(counts) != BINS or not any(counts):
            raise ValueError("it should be ten counts, at least one of them above zero")
        return counts

    def build(self, agents: int, seed: int) -> Floats:
        """One opinion for each agent."""
        return place(apportion(self.counts, agents), seed)


def _catalogue(imported: Survey | None) -> Catalogue:
    return catalogue_of(imported or bundled_survey())


class SurveyOpinions(Frozen):
    """A country's answers to a question in one wave, scaled to the number of agents."""

    kind: Literal["survey"] = "survey"
    imported: Survey | None = declare(None, "Imported answers", "The tallies, if they are not bundled.")
    country: str = declare("USA", "Country", "The country's code.")
    question: str = declare("E035", "Question", "The question's code.")
    wave: int = declare(5, "Wave", "The wave that gives the initial opinions.")
    target: int | None = declare(None, "Compared with wave", "By default, the next that asked the question.")

    model_config = Frozen.model_config | {"validate_default": True}

    @field_validator("country", "question", "wave", "target")
    @classmethod
    def _asked(cls, value: Any, info: ValidationInfo) -> Any:
        """Check each choice against those before it, so that an error names the one at fault."""
        chosen = info.data
        catalogue = _catalogue(chosen.get("imported"))
        if info.field_name == "country":
            catalogue.questions(value := catalogue.country_code(value))
        elif info.field_name == "question" and "country" in chosen:
            catalogue.series(chosen["country"], value)
        elif value is not None and {"country", "question"} <= chosen.keys():
            waves = catalogue.series(chosen["country"], chosen["question"]).waves
            if value not in waves:
                raise ValueError(f"that question has answers only for wave {', '.join(map(str, waves))}")
        return value

    @model_validator(mode="after")
    def _other_wave(self) -> Self:
        if self.target == self.wave:
            raise ValueError("target should be another wave than the first")
        return self

    @classmethod
    def of(cls, series: Series, wave: int, target: int | None = None) -> Self:
        """A wave of a series, carrying the tallies unless they are bundled."""
        following = series.after(wave)
        return cls(
            imported=series.as_survey() if series.imported else None,
            country=next(iter(series.waves.values())).country,
            question=series.question.code,
            wave=wave,
            target=None if following and following.wave == target else target,
        )

    @property
    def series(self) -> Series:
        """Every wave of the question."""
        return _catalogue(self.imported).series(self.country, self.question)

    @property
    def tally(self) -> Tally:
        """The answers that start the run."""
        return self.series.waves[self.wave]

    @property
    def later(self) -> Tally | None:
        """The real answers that the run is compared with."""
        return self.series.after(self.wave) if self.target is None else self.series.waves[self.target]

    def build(self, agents: int, seed: int) -> Floats:
        """One opinion for each agent."""
        return place(apportion(self.tally.counts, agents), seed)


class FileOpinions(Frozen):
    """Opinions from a user's file."""

    kind: Literal["file"] = "file"
    table: OpinionTable = declare(..., "Opinions file", "What was read from the file.")


Opinions = ShapeOpinions | CountOpinions | SurveyOpinions | FileOpinions
