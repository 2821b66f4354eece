"""The figures and controls that a slide or an embedded run can choose to show."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from cbdash.figures.of_run import TITLES
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import decode, encode, salvage_link, to_link
from cbdash.scenario.settings import FIELDS, event_settings, slider_of, title_of
from cbdash.scenario.spec import Scenario
from cbdash.web.explore.controls import Controls
from cbdash.web.explore.stage import opening, stage
from cbdash.web.widgets import Component
from cbdash.wording import shorten

USUAL_FIGURES = ("trajectories", "histogram")
MOST_FIGURES = 4
MOST_CONTROLS = 6

_NOT_SLIDERS = {
    "start": "Start",
    "model": "Model",
    "traits": "Traits",
    "network": "Network",
    "classes": "Classes of perception",
}


def links_at(address: str) -> dict[str, str]:
    """The link of the run at an address of Explore, and of its pinned run if it has one."""
    shown = decode(address)
    link = encode({key: text for key, text in shown.items() if key not in ("embed", "figures", "controls")})
    return {"scenario": link} | ({"pin": shown["pin"]} if "pin" in shown else {})


def _control_titles(scenario: Scenario) -> dict[str, str]:
    keys = [*filter(slider_of, FIELDS), *event_settings(scenario)]
    return _NOT_SLIDERS | {key: title_of(key) for key in keys}


def offer(scenario: Scenario) -> dict[str, Any]:
    """What there is to choose from, by name; `applies` lists the controls that act on this scenario."""
    shown, titles = {"start", *opening(scenario)[0].shown}, _control_titles(scenario)
    return {
        "figures": list(TITLES.items()),
        "controls": titles,
        "applies": [name for name in titles if name in shown],
        "mostFigures": MOST_FIGURES,
        "mostControls": MOST_CONTROLS,
    }


def usable(
    scenario: Scenario, figures: Sequence[str], controls: Sequence[str]
) -> tuple[list[str], list[str], list[str]]:
    """The figures and the controls that can be shown, each once, and a sentence on whatever cannot."""
    problems = []

    def known(names: Sequence[str], titles: Any, what: str, most: int) -> list[str]:
        if unknown := [name for name in names if name not in titles]:
            listed = shorten("”, “".join(unknown))
            problems.append(f"There is no {what} “{listed}”. The {what}s are {', '.join(titles)}.")
        kept = [name for name in dict.fromkeys(names) if name in titles]
        if len(kept) > most:
            problems.append(f"At most {most} {what}s are shown.")
        return kept[:most]

    return (
        known(figures, TITLES, "figure", MOST_FIGURES) or list(USUAL_FIGURES),
        known(controls, _control_titles(scenario), "control", MOST_CONTROLS),
        problems,
    )


def check(scenario: Scenario, figures: Sequence[str], controls: Sequence[str]) -> None:
    """Refuse a figure or a control that does not exist."""
    if problems := usable(scenario, figures, controls)[2]:
        raise ValueError(problems[0])


def _control(controls: Controls, name: str) -> Component:
    """One control, with those that it cannot do without."""
    if name == "start":
        return html.Div([controls.menu("start", "Start"), *controls.opinions()], className="stack")
    return controls.traits() if name == "traits" else controls.any(name)


def run_view(
    links: Mapping[str, str],
    figures: Sequence[str],
    controls: Sequence[str],
    tools: Sequence[Component],
    problems: Sequence[str] = (),
    **state: Any,
) -> tuple[Component, list[Component]]:
    """The stage and the controls for the links of a `scenario` and perhaps a `pin`, with any faults named."""
    scenario, faults = salvage_link(links["scenario"], PAGE)
    if "pin" in links:
        pinned, pin_faults = salvage_link(links["pin"], PAGE)
        state["pin"] = to_link(pinned)
        faults += [f"Pinned run: {fault}" for fault in pin_faults]
    figures, controls, unknown = usable(scenario, figures, controls)
    knobs, start = opening(scenario, [*problems, *faults, *unknown], **state)
    return stage(figures, tools, [start]), [_control(knobs, name) for name in controls]
