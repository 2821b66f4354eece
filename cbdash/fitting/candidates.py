"""The search that any model can take part in: one budget of runs, spread over whatever the model reads.

A candidate is one society for the model, with a number of steps. The candidates depend on no data, and a
chunk keeps final histograms and knows no target. So a fit, its placebo and a forecast read the same runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cbdash.chunks import Chunk
from cbdash.draws import Stream, uniforms
from cbdash.fitting.spec import NETWORKS
from cbdash.model.arguments import whole_number
from cbdash.model.engine import final_opinions
from cbdash.model.measures import histogram
from cbdash.model.parameters import choices_of, slider_in
from cbdash.model.registry import MODELS, Model
from cbdash.scenario.building import society_of
from cbdash.scenario.opinions import place
from cbdash.scenario.settings import Settings, as_text, from_settings
from cbdash.scenario.traits import SEARCH_SIZE
from cbdash.survey.tallies import MOST_POINTS

BUDGET = 24
"""The runs that each model gets for each start."""
MOST_BUDGET = 4096
MOST_STEPS = 50

Counts = tuple[int, ...]

_STARTS_A_CHUNK = 128
_RUNS_A_CHUNK = 1024
_OWN_DRAWS = 2**40
"""An address in the search's stream that no assignment of traits has."""


def model_name(text: str) -> str:
    """The name of a registered model, given in any letter case."""
    return MODELS.named(str(text).strip().lower()).name


def checked_budget(budget: int) -> int:
    """A number of runs that a search can have."""
    if whole_number("budget", budget, 1) > MOST_BUDGET:
        raise ValueError(f"budget must be at most {MOST_BUDGET:,} runs, not {budget:,}")
    return int(budget)


def _value(model: Model, name: str, draw: float) -> Any:
    """A value on a parameter's slider, or one of its choices. The default choice gets half of the draws."""
    field = model.parameters[name]
    if choices := choices_of(field):
        others = [one for one in choices if one != field.default]
        return others[int(2 * draw * len(others))] if others and draw < 0.5 else field.default
    low, high, step = slider_in(field)
    if field.annotation is int:
        value: float = int(low + step * int(draw * ((high - low) // step + 1)))
    else:
        # A positive range that spans over a factor of ten is drawn by ratio.
        value = low * (high / low) ** draw if 0 < 10 * low < high else low + (high - low) * draw
        value = min(max(float(f"{value:.3g}"), low), high)
    try:
        return model.checked(name, value)
    except ValueError:  # A slider cannot express every rule, such as that a number is odd.
        return field.default


def _candidate(model: Model, point: list[float], seed: int) -> Settings:
    steps, network, traits, *draws = point
    networks = NETWORKS["cb" if "signs" in model.reads else "fj"]
    settings = {
        "model": model.name,
        "seed": seed,
        "steps": int((MOST_STEPS + 1) ** steps),
        "network": networks[int(network * len(networks))],
        # Assignment 0 is all stubborn, which would hand some models no change for nothing.
        **({"assignment": 1 + int(traits * (SEARCH_SIZE - 1))} if "traits" in model.reads else {}),
    }
    for name, draw in zip(model.parameters, draws, strict=True):
        settings[f"{model.name}.{name}"] = _value(model, name, draw)
    return {key: as_text(value) for key, value in settings.items()}


def candidates(model: str, budget: int = BUDGET, seed: int = 0) -> list[Settings]:
    """A model's candidates, as the settings of a link. A larger budget begins with those of a smaller one.

    They all differ, so a model with too few different societies has fewer than its budget.
    """
    from scipy.stats.qmc import Sobol  # It is slow to import, and shipped results do without it.

    # Sobol's points cover every setting evenly even when they are few, which random ones would not.
    rule, found = MODELS.named(model), dict[str, Settings]()
    shift = uniforms(seed, Stream.SEARCH, _OWN_DRAWS, np.arange(3 + len(rule.parameters)))
    for point in (Sobol(len(shift), scramble=False).random_base2((16 * budget).bit_length()) + shift) % 1:
        candidate = _candidate(rule, point.tolist(), seed)
        found.setdefault(str(candidate), candidate)
        if len(found) == budget:
            break
    return list(found.values())


class CandidateChunk(Chunk):
    """Some candidates of a model, each run from some starts."""

    model: str
    candidates: tuple[tuple[tuple[str, str], ...], ...]
    starts: tuple[Counts, ...]
    seed: int

    @property
    def runs(self) -> int:
        return len(self.candidates) * len(self.starts)

    def compute(self) -> np.ndarray:
        """Final counts by start, candidate and answer. Shorter scales end in zeros."""
        counts = np.zeros((len(self.starts), len(self.candidates), MOST_POINTS), np.uint8)
        starts = [place(np.array(start), self.seed) for start in self.starts]
        lengths = np.array([len(start) for start in self.starts])
        for column, candidate in enumerate(self.candidates):
            scenario = from_settings(dict(candidate))
            society = society_of(scenario)[0]
            # No run is shown its target, which a model could otherwise read from its state.
            societies = [
                replace(society, opinions=start, bins=int(points), target=None)
                for start, points in zip(starts, lengths, strict=True)
            ]
            finals = final_opinions(MODELS.named(self.model), societies, scenario.steps)
            for points in np.unique(lengths):
                counts[lengths == points, column, :points] = histogram(finals[lengths == points], points)
        return counts


class Search:
    """A model's candidates, run from each of some starts: histograms of 100 agents."""

    def __init__(self, model: str, starts: Sequence[Counts], budget: int = BUDGET, seed: int = 0) -> None:
        self.model, self.starts = model_name(model), list(dict.fromkeys(starts))
        self.candidates = candidates(self.model, checked_budget(budget), seed)
        frozen = [tuple(candidate.items()) for candidate in self.candidates]
        width = _RUNS_A_CHUNK // min(len(self.starts), _STARTS_A_CHUNK)
        self._places = [
            (slice(row, row + _STARTS_A_CHUNK), slice(column, column + width))
            for column in range(0, len(frozen), width)
            for row in range(0, len(self.starts), _STARTS_A_CHUNK)
        ]
        self.chunks = [
            CandidateChunk(model=self.model, candidates=frozen[some], starts=self.starts[rows], seed=seed)
            for rows, some in self._places
        ]

    def read(self, results: Iterator[np.ndarray]) -> dict[Counts, np.ndarray]:
        """Take the results of the chunks, and return each start's final counts by candidate and answer."""
        counts = np.empty((len(self.starts), len(self.candidates), MOST_POINTS), np.uint8)
        for places in self._places:
            counts[places] = next(results)
        return {start: finals[:, : len(start)] for start, finals in zip(self.starts, counts, strict=True)}
