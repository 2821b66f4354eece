"""From a scenario to the arrays that a model reads."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from cbdash.draws import Stream, uniforms
from cbdash.model.arguments import TRAIT_NAMES, Floats, Ints
from cbdash.model.influence import Influence
from cbdash.model.state import Society
from cbdash.scenario.network import FileNetwork
from cbdash.scenario.opinions import FileOpinions
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import FileTraits, GroupTraits

_SMOOTHING_ROUNDS = 40


def _ranks(values: Floats) -> Ints:
    return np.argsort(np.argsort(values, kind="stable"), kind="stable")


def _reorder(values: Floats, wanted: Floats, strength: float) -> Ints:
    """Whose value each agent gets: its own at strength 0, and values in the order of `wanted` at 1."""
    blend = (1 - strength) * _ranks(values) + strength * _ranks(wanted)
    return np.argsort(values, kind="stable")[_ranks(blend)]


def alike_order(opinions: Floats, network: Influence, strength: float, seed: int) -> Ints:
    """An order of the opinions that follows a random field, smoothed along the edges whatever their sign."""
    field = uniforms(seed, Stream.LIKENESS, np.arange(network.size))
    for _ in range(_SMOOTHING_ROUNDS):
        field = field + network.total(field[network.sources]) / network.degrees
        field = (field - field.min()) / (np.ptp(field) or 1.0)
    return _reorder(opinions, field, strength)


def influential_order(trait: Floats, network: Influence, strength: float) -> Ints:
    """An order of the traits in which agents with more listeners have more of one trait."""
    listeners = np.bincount(network.sources, minlength=network.size)
    return _reorder(trait, listeners + _ranks(trait) / len(trait), strength)


_SMALL_EDGES = 12_000


def _build(part: Any, agents: int, seed: int) -> Any:
    return part.build(agents, seed)


# A drag changes one part at a time, so the others are kept: many when they are small, few when large.
_small_parts: Callable[..., Any] = lru_cache(maxsize=256)(_build)
_large_parts: Callable[..., Any] = lru_cache(maxsize=4)(_build)


def _built(part: Any, scenario: Scenario) -> Any:
    cache = _small_parts if scenario.edges <= _SMALL_EDGES else _large_parts
    return cache(part, scenario.agents, scenario.seed)


def _from_file(part: FileOpinions | FileTraits, scenario: Scenario) -> Floats:
    assert scenario.roster
    return np.array(part.table.values)[np.argsort(scenario.roster.places[part.table])]


def network_of(scenario: Scenario) -> Influence:
    """The scenario's signed network."""
    part = scenario.network
    if not isinstance(part, FileNetwork):
        return _built(part, scenario)
    assert scenario.roster
    places = scenario.roster.places[part.table]
    ends = [places[np.array(end, np.int64)] for end in (part.table.sources, part.table.targets)]
    sources, targets = ends[::-1] if part.transpose else ends
    return Influence.from_edges(scenario.agents, sources, targets, part.table.signs)


def _opinions(scenario: Scenario, network: Influence) -> Floats:
    part = scenario.opinions
    opinions = _from_file(part, scenario) if isinstance(part, FileOpinions) else _built(part, scenario)
    if scenario.likeness:
        return opinions[alike_order(opinions, network, scenario.likeness, scenario.seed)]
    return opinions.copy()


def _traits(scenario: Scenario, network: Influence) -> tuple[Floats, Ints]:
    part, order = scenario.traits, np.arange(scenario.agents)
    traits = _from_file(part, scenario) if isinstance(part, FileTraits) else _built(part, scenario)
    groups = np.zeros(scenario.agents, np.int64)
    if isinstance(part, GroupTraits) and len(part.groups) > 1:
        groups = part.members(scenario.agents, scenario.seed)
    if scenario.influence_tie:
        trait = traits[:, TRAIT_NAMES.index(scenario.influence_trait)]
        order = influential_order(trait, network, scenario.influence_tie)
    return traits[order], groups[order]


def _by_group(scenario: Scenario, name: str, groups: Ints) -> np.ndarray:
    own = [getattr(group, name) for group in getattr(scenario.traits, "groups", ())] or [None]
    return np.array([value or getattr(scenario, name) for value in own])[groups]


def _parameter(scenario: Scenario, name: str, groups: Ints) -> Floats:
    values = _by_group(scenario, name, groups).astype(np.float64)
    if variation := getattr(scenario, f"{name}_variation"):
        draws = uniforms(
            scenario.seed, Stream.PARAMETERS, ("lam", "xi", "mu").index(name), range(len(groups))
        )
        # Rounded, so that the last bit of a platform's exp2() cannot change a run.
        values *= np.round(np.exp2(variation * (2 * draws - 1)), 6)
    return values


def society_of(scenario: Scenario) -> tuple[Society, Ints]:
    """The inputs of the scenario's run, and each agent's group."""
    network = network_of(scenario)
    traits, groups = _traits(scenario, network)
    society = Society(
        _opinions(scenario, network),
        network,
        traits,
        _parameter(scenario, "lam", groups),
        _parameter(scenario, "xi", groups),
        _parameter(scenario, "mu", groups),
        _by_group(scenario, "classes", groups),
        scenario.confidence,
        scenario.seed,
    )
    return society, groups
