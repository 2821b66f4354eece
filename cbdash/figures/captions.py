"""A run and its settings in a reader's words, with no internal code."""

from functools import lru_cache
from typing import Any

from cbdash.figures.ternary import mix_text
from cbdash.model.outcomes import what_happened
from cbdash.model.registry import MODELS
from cbdash.networks.real import REAL_NETWORKS
from cbdash.scenario.network import TOPOLOGIES, PaperNetwork
from cbdash.scenario.opinions import SHAPES, CountOpinions, ShapeOpinions, SurveyOpinions
from cbdash.scenario.run import Run
from cbdash.scenario.settings import PART_KEYS, in_words, title_of, values_of
from cbdash.scenario.spec import Scenario

_CHOICES = {"start": "Start", "model": "Model", "network": "Network"}


def unread_settings(scenario: Scenario) -> set[str]:
    """The settings that the scenario's model ignores."""
    reads = MODELS[scenario.model].reads
    unread = {key for model in MODELS.values() for key in model.settings} - set(reads)
    unread |= set() if "lam" in reads else {"lam_variation", "xi_variation", "mu_variation"}
    unread |= set() if "signs" in reads else {"positive", "exceptions"}
    return unread | (
        set() if "traits" in reads else PART_KEYS["traits"] | {"influence_tie", "influence_trait"}
    )


def start_in_words(scenario: Scenario) -> str:
    """Where a run's first opinions come from."""
    start = scenario.opinions
    if isinstance(start, SurveyOpinions):
        return f"“{start.series.question.label}”, {start.scale.source}"
    if isinstance(start, CountOpinions):
        return "a show of hands" + (f" on “{start.prompt}”" if start.prompt else "")
    if isinstance(start, ShapeOpinions):
        return f"the shape “{SHAPES[start.shape][0]}”"
    return start.table.filename


def network_in_words(scenario: Scenario) -> str:
    """The name of a run's network."""
    network = scenario.network
    if isinstance(network, PaperNetwork):
        return f"The paper's network {network.number}"
    if network.kind == "named":
        return REAL_NETWORKS[network.name].label
    return network.table.filename if network.kind == "file" else TOPOLOGIES[network.topology].label


def _text(key: str, value: Any) -> str:
    if (key.startswith("traits") and isinstance(value, tuple)) or key == "centre":
        return mix_text(value)
    return ("yes" if value else "no") if isinstance(value, bool) else in_words(value)


def _worded(scenario: Scenario) -> dict[str, tuple[str, str]]:
    values, start = values_of(scenario), scenario.opinions
    if isinstance(scenario.network, PaperNetwork):
        values["positive"] = round(scenario.network.share, 2)
    said = {"version", "model", "network", "network_file", *PART_KEYS["opinions"]} - {"counts"}
    said |= set() if scenario.influence_tie else {"influence_trait"}
    said |= set() if "traits2" in values else {"share1"}
    said |= unread_settings(scenario)
    chosen = (start_in_words(scenario), MODELS[scenario.model].label, network_in_words(scenario))
    words = {key: (title, text) for (key, title), text in zip(_CHOICES.items(), chosen, strict=True)}
    if isinstance(start, SurveyOpinions) and start.later:
        words["target"] = (title_of("target"), start.later.dated_wave)
    return words | {
        key: (title_of(key), _text(key, value)) for key, value in values.items() if key not in said
    }


def settings_in_words(scenario: Scenario) -> list[tuple[str, str]]:
    """The title and value of each setting that acts on a run."""
    return list(_worded(scenario).values())


def differences_in_words(first: Scenario, second: Scenario) -> list[str]:
    """What differs between two scenarios. Settings that only come with another choice are left out."""
    before, after = _worded(first), _worded(second)
    implied = set[str]()
    for choice, keys in (
        ("start", PART_KEYS["opinions"]),
        ("network", PART_KEYS["network"]),
        ("model", unread_settings(first) | unread_settings(second)),
    ):
        implied |= keys if before[choice] != after[choice] else set()
    return [
        f"{title}: {before.get(key, ('', 'none'))[1]} → {after.get(key, ('', 'none'))[1]}"
        for key, (title, _) in (before | after).items()
        if before.get(key) != after.get(key) and (key not in implied or (key in before and key in after))
    ]


def subject(run: Run) -> str:
    """The model, the number of agents, and where they start."""
    agents = run.scenario.agents
    people = f"{agents:,} agent{'s' * (agents != 1)}"
    if run.scenario.network.kind == "named":
        people += f" on {run.scenario.network.table.filename} (real ties, made-up opinions)"
    return f"{run.model.label} model, {people}, starting from {start_in_words(run.scenario)}"


@lru_cache(maxsize=256)
def _what_happened(start: tuple[int, ...], end: tuple[int, ...], first_answer: int | None) -> str:
    """Kept, because a pinned run is described again at every redraw."""
    return what_happened(start, end, first_answer=first_answer)


def outcome(run: Run) -> str:
    """One plain sentence on what happened."""
    start, end = map(tuple, run.histograms[[0, -1]].tolist())
    return _what_happened(start, end, run.scale.first if run.scale.answered else None)
