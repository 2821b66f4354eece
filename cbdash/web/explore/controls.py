"""The controls of a scenario. Their ranges and words come from its fields."""

import re
from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from cbdash.model.arguments import TRAIT_NAMES
from cbdash.model.measures import BINS
from cbdash.model.rules import MODELS
from cbdash.scenario.limits import PAGE
from cbdash.scenario.settings import FIELDS, group_key, title_of
from cbdash.scenario.traits import MOST_GROUPS
from cbdash.web import widgets
from cbdash.web.explore.edits import TYPED
from cbdash.web.explore.readings import CLASSES, OVERRIDES, SLIDERS
from cbdash.web.widgets import Component, action, attributes

_FIXED_MENUS: dict[str, dict[Any, str]] = {
    "model": {name: model.label for name, model in MODELS.items()},
    "classes": CLASSES,
    "influence_trait": {name: name.capitalize() for name in TRAIT_NAMES},
}
_GROUPS = range(1, MOST_GROUPS + 1)

NAMES = (
    *SLIDERS,
    *(key + TYPED for key in SLIDERS),
    *_FIXED_MENUS,
    *("start", "country", "question", "wave", "network", "trait-source"),
    *(f"hands{answer}" for answer in range(1, BINS + 1)),
    *(f"{name}{group}" for name in (*TRAIT_NAMES, "share", *OVERRIDES) for group in _GROUPS),
)
"""The id of every control whose value edits the scenario."""


class Controls:
    """Builds controls that already show a scenario's readings."""

    def __init__(self, readings: dict[str, Any], menus: dict[str, list[dict[str, str]]]) -> None:
        self.values, self.shown, self.menus = readings["values"], readings["shown"], menus

    def when(self, name: str) -> dict[str, Any]:
        """The attributes of something that shows only while `name` applies."""
        return attributes(data_when=name, hidden=name not in self.shown)

    def slider(self, key: str) -> Component:
        """A slider, with a box for exact values and those beyond its ends."""
        low, high, step = SLIDERS[key]
        value = self.values.get(key, low)
        track = dcc.Slider(
            low, high, step, id=key, value=value, marks=None, updatemode="drag", allow_direct_input=False
        )
        box = widgets.typed(key + TYPED, self.values.get(key + TYPED, ""), debounce=True)
        title = re.sub(r" (?=.$)", "\N{NO-BREAK SPACE}", title_of(key))  # A symbol stays with its word.
        label = html.Label(title, htmlFor=key + TYPED, title=FIELDS[key].description)
        return html.Div([label, track, box], className="slider", **self.when(key))

    def menu(self, name: str, label: str | None = None, kind: str = "") -> Component:
        """A labelled menu."""
        choices = widgets.options(_FIXED_MENUS[name]) if name in _FIXED_MENUS else self.menus.get(name, [])
        control = dbc.Select(id=name, options=choices, value=self.values.get(name), size="sm")
        return widgets.field(label or title_of(name), control, kind=kind, **self.when(name))

    def box(self, name: str, label: str, kind: str = "unlabelled", **more: Any) -> Component:
        """A box for a number."""
        return widgets.field(
            label, widgets.typed(name, self.values.get(name, ""), debounce=True, **more), kind=kind
        )

    def any(self, name: str) -> Component:
        """The slider or the menu for one setting."""
        return self.slider(name) if name in SLIDERS else self.menu(name)

    def opinions(self) -> list[Component]:
        """Where the run starts."""
        hands = [self.box(f"hands{answer}", str(answer), "") for answer in range(1, BINS + 1)]
        return [
            html.Div(
                [self.menu("country", kind="unlabelled"), self.menu("wave", kind="inline")], className="pair"
            ),
            self.menu("question", kind="unlabelled"),
            html.Div(hands, className="hands", **self.when("counts")),
            html.P(id="start-note", className="caption"),
            action("One agent for each hand", "edit", data_control="agent-per-hand", **self.when("counts")),
        ]

    def _group_row(self, group: int) -> Component:
        several = self.when("several-groups")
        shares = [
            self.box(f"{name}{group}", f"{name.capitalize()} share of group {group}") for name in TRAIT_NAMES
        ]
        size = html.Div(self.box(f"share{group}", f"Size of group {group}"), **several)
        remove = action(
            "×",
            "edit",
            "tiny",
            data_control="remove-group",
            data_value=group,
            aria_label=f"Remove group {group}",
            **several,
        )
        cells = [html.B(group, **several), *shares, size, remove]
        return html.Div(cells, className="group-row", **self.when(f"group{group}"))

    def traits(self) -> Component:
        """The triangle, and each group's shares to type."""
        several = self.when("several-groups")
        titles = [html.Span(name.capitalize()) for name in TRAIT_NAMES]
        head = [html.B(**several), *titles, html.Span("Size", **several), html.I(**several)]
        label = "Trait triangle. Arrow keys move the group's point."
        picker = html.Div(id="picker", tabIndex=0, role="application", **attributes(aria_label=label))
        rows = [html.Div(head, className="group-row heading"), *map(self._group_row, _GROUPS)]
        return html.Div([picker, html.Div(rows, className="groups")], className="trait-control")

    def _overrides(self) -> Component:
        rows = [
            html.Div([html.B(), *map(html.Span, ("λ", "ξ", "μ", "Classes"))], className="group-row heading")
        ]
        for group in _GROUPS:
            keys = [group_key(group - 1, name) for name in OVERRIDES]
            boxes = [self.box(key, title_of(key), placeholder="same") for key in keys]
            rows.append(
                html.Div([html.B(group), *boxes], className="group-row", **self.when(f"group{group}"))
            )
        return html.Div(
            [html.P("A group's own values:", className="caption"), *rows], **self.when("several-groups")
        )

    def _section(self, title: str, choice: Component, *body: Component, **more: Any) -> Component:
        return html.Section([html.Header([html.H2(title), choice]), *body], **more)

    def sidebar(self, *more: Component) -> Component:
        """Every control, the main ones first."""
        wiring = ("positive", "degree", "rewiring", "communities", "mixing", "exceptions")
        limits = (
            f"Up to {PAGE.agents:,} agents, {PAGE.edges:,} edges and {PAGE.steps:,} steps; type large values."
        )
        beyond = [
            html.Summary("Beyond the paper"),
            self.menu("classes", kind="inline"),
            html.Div(
                [*map(self.slider, ("lam_variation", "xi_variation", "mu_variation")), self._overrides()],
                **self.when("lam"),
            ),
            self.slider("likeness"),
            self.slider("influence_tie"),
            self.menu("influence_trait", kind="inline"),
        ]
        own = [
            widgets.upload_button(kind.capitalize(), kind)
            for kind in ("opinions", "traits", "network", "scenario")
        ]
        sections = [
            self._section(
                "Start",
                self.menu("start", "Initial opinions", "unlabelled"),
                *self.opinions(),
            ),
            self._section(
                "Model",
                self.menu("model", kind="unlabelled"),
                html.P(id="model-note", className="caption"),
                *map(self.slider, ("lam", "xi", "mu", "confidence")),
                className="main-controls",
            ),
            self._section(
                "Traits",
                self.menu("trait-source", "Source of the traits", "unlabelled"),
                self.traits(),
                self.slider("spread"),
                action(
                    "Add a group", "edit", "tiny", data_control="add-group", **self.when("room-for-group")
                ),
                className="main-controls",
                **self.when("traits"),
            ),
            self._section(
                "Network",
                self.menu("network", kind="unlabelled"),
                *map(self.slider, wiring),
                html.P(id="network-note", className="caption"),
                action(
                    "Transpose: reverse every edge",
                    "edit",
                    data_control="transpose",
                    **self.when("transpose"),
                ),
            ),
            self._section(
                "Run",
                None,
                *map(self.slider, ("steps", "agents", "seed")),
                html.P(limits, className="caption"),
            ),
            html.Details(beyond, id="beyond"),
            self._section(
                "Open a file",
                html.A("Examples and formats", href="data"),
                html.Div(own, className="buttons"),
                html.P(id="files-note", className="caption"),
            ),
        ]
        return html.Aside([*sections, *more], className="sidebar", **attributes(aria_label="Controls"))
