"""What each control does to a scenario."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from cbdash.model.arguments import TRAIT_NAMES
from cbdash.model.measures import apportion, histogram
from cbdash.networks import paper
from cbdash.scenario.building import society_of
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.opinions import CountOpinions, ShapeOpinions, SurveyOpinions
from cbdash.scenario.settings import (
    FIELDS,
    RECORD_STORES,
    SettingError,
    group_key,
    title_of,
    values_of,
    with_settings,
)
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import MOST_GROUPS, Group, GroupTraits, SearchTraits
from cbdash.storage.records import shorten
from cbdash.survey.catalogue import Catalogue, catalogue_for
from cbdash.web.numerals import plain_number

TYPED = "-typed"
"""The suffix of the box beside a slider."""

_NEW_GROUPS = ((0.1, 0.8, 0.1), (0.1, 0.1, 0.8), (0.8, 0.1, 0.1))


def _number(text: str, what: str) -> float:
    try:
        return float(plain_number(text, whole=False))
    except ValueError:
        raise ValueError(f"{what} should be a number, not “{shorten(text)}”.") from None


def as_groups(scenario: Scenario) -> GroupTraits:
    """The scenario's traits as the triangle shows them: searched or uploaded ones as one group."""
    traits = scenario.traits
    if isinstance(traits, GroupTraits):
        return traits
    mean = traits.mean if isinstance(traits, SearchTraits) else np.mean(traits.table.values, axis=0)
    return GroupTraits.around(mean)


def _with_groups(scenario: Scenario, groups: Iterable[Group]) -> Scenario:
    return scenario.replace(traits=GroupTraits(groups=tuple(groups), spread=as_groups(scenario).spread))


def _type_trait(scenario: Scenario, trait: int, group: int, text: str) -> Scenario:
    """Set one share. Typing the three from left to right gives exactly what was typed."""
    share = _number(text, f"The {TRAIT_NAMES[trait]} share")
    if not 0 <= share <= 1:
        raise ValueError(f"The {TRAIT_NAMES[trait]} share should be from 0 to 1, not {shorten(text)}.")
    alpha, beta, gamma = _group(scenario, group).mean
    rest = 1 - share
    if trait == 0:
        radical = rest * (beta / (beta + gamma) if beta + gamma else 0.5)
        mix = [share, round(radical, 3), rest - round(radical, 3)]
    else:
        mix = [min(alpha, rest), rest - min(alpha, rest)]
        mix.insert(trait, share)
    return _set(scenario, group_key(group, "mean"), [max(0.0, round(part, 6)) for part in mix])


def _group(scenario: Scenario, index: int) -> Group:
    groups = as_groups(scenario).groups
    if index >= len(groups):
        raise ValueError(f"There is no group {index + 1}.")
    return groups[index]


def _set(scenario: Scenario, key: str, value: Any) -> Scenario:
    if re.fullmatch(r"spread|traits\d?|(share|lam|xi|mu|classes)\d", key):
        scenario = scenario.replace(traits=as_groups(scenario))
    return with_settings(scenario, {key: value})


def _pick_survey(scenario: Scenario, key: str, text: str, catalogue: Catalogue) -> Scenario:
    """Change one of country, question and wave, and keep as much of the others as exists."""
    now = scenario.opinions if isinstance(scenario.opinions, SurveyOpinions) else SurveyOpinions()
    if key == "wave":
        return scenario.replace(opinions=SurveyOpinions.of(now.series, int(_number(text, "The wave"))))
    asked = catalogue.questions(text if key == "country" else now.country)
    question = text if key == "question" else now.question
    series = asked.get(question) or max(asked.values(), key=lambda one: len(one.waves))
    wave = now.wave if now.wave in series.waves else list(series.waves)[-2:][0]
    return scenario.replace(opinions=SurveyOpinions.of(series, wave))


def _pick_start(scenario: Scenario, text: str, owner: str) -> Scenario:
    if text == "survey":
        return _pick_survey(scenario, "start", text, catalogue_for(owner))
    if text == "counts":
        hands = apportion(histogram(society_of(scenario)[0].opinions).tolist(), min(scenario.agents, 100))
        return scenario.replace(opinions=CountOpinions(counts=tuple(hands.tolist())))
    if text.startswith("file:"):
        return _pick_file(scenario, "opinions", text.removeprefix("file:"))
    return scenario.replace(opinions=ShapeOpinions(shape=text))


def _pick_file(scenario: Scenario, part: str, digest: str) -> Scenario:
    return scenario.replace(**{part: {"kind": "file", "table": RECORD_STORES[f"{part}_file"].get(digest)}})


def _pick_network(scenario: Scenario, text: str) -> Scenario:
    if text.startswith("file:"):
        return _pick_file(scenario, "network", text.removeprefix("file:"))
    if text.isdecimal():
        if scenario.roster and scenario.agents != paper.AGENTS:
            raise ValueError(
                f"The paper's networks have {paper.AGENTS} agents, and your files {scenario.agents}. Choose "
                "another network."
            )
        return scenario.replace(network=PaperNetwork(number=int(text)), agents=paper.AGENTS)
    now = scenario.network.resized() if isinstance(scenario.network, PaperNetwork) else scenario.network
    kept = {"positive": now.positive} if now.kind == "generated" else {}
    return scenario.replace(network={"kind": "generated", "topology": text, **kept})


def _edit(scenario: Scenario, control: str, text: str, owner: str) -> Scenario:
    opinions = scenario.opinions
    if control == "reset":
        return Scenario()
    if control == "start":
        return _pick_start(scenario, text, owner)
    if control in ("country", "question", "wave"):
        return _pick_survey(scenario, control, text, catalogue_for(owner))
    if control == "network":
        return _pick_network(scenario, text)
    if control == "trait-source":
        uploaded = text.startswith("file:")
        return (
            _pick_file(scenario, "traits", text[5:])
            if uploaded
            else scenario.replace(traits=as_groups(scenario))
        )
    if control == "transpose":
        return with_settings(scenario, {control: not getattr(scenario.network, "transpose", False)})
    if control == "add-group":
        groups = as_groups(scenario).groups
        added = (
            [Group(mean=_NEW_GROUPS[len(groups) - 1], share=groups[-1].share)]
            if len(groups) < MOST_GROUPS
            else []
        )
        return _with_groups(scenario, [*groups, *added])
    if control == "remove-group":
        groups = as_groups(scenario).groups
        return _with_groups(scenario, [one for at, one in enumerate(groups, 1) if str(at) != text] or groups)
    if control == "agent-per-hand" and isinstance(opinions, CountOpinions):
        return with_settings(scenario, {"agents": sum(opinions.counts)})
    if share := re.fullmatch(r"(conformist|radical|stubborn)([1-4])", control):
        return _type_trait(scenario, TRAIT_NAMES.index(share[1]), int(share[2]) - 1, text)
    key = control.removesuffix(TYPED)
    if key not in FIELDS:
        raise ValueError(f"There is no control “{shorten(control)}”.")
    if key != "counts" and not key.startswith("traits"):
        text = plain_number(text, whole=isinstance(values_of(scenario).get(key), int))
    return _set(scenario, key, text or None)


def edited(scenario: Scenario, control: str, value: Any, owner: str) -> Scenario:
    """The scenario after a control took a value. A bad value raises a ValueError in the page's words."""
    try:
        return _edit(scenario, control, "" if value is None else str(value).strip(), owner)
    except SettingError as error:
        raise ValueError(f"{title_of(error.key)} was not changed: {error}.") from None
