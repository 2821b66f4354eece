"""A sweep as the page's form and address spell it."""

from collections.abc import Mapping

from cbdash.model.measures import BINS
from cbdash.model.rules import MODELS
from cbdash.scenario.limits import PAGE
from cbdash.scenario.settings import as_text, slider_of
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import shorten
from cbdash.sweeps.plan import Plan, SweepLimits, sweepable
from cbdash.web.explore.view import checked
from cbdash.web.numerals import plain_number

LIMITS = SweepLimits(PAGE, 100_000, 50_000_000_000)
TRIANGLE = "traits"
NOTHING = "none"
DEFAULTS = {
    "base": "",
    "x": "xi",
    "x_values": "0.5:4:8",
    "y": "mu",
    "y_values": "1:12:12",
    "seeds": "5",
    "measure": "category",
}

_LISTED = {
    NOTHING: "",
    TRIANGLE: "10",
    "classes": "3,5,7,9",
    "model": ",".join(MODELS),
    "network": "complete,small-world,lattice,ring",
}

Query = dict[str, str]


def _whole(text: str, what: str) -> int:
    if not (text := plain_number(text, whole=True)).isdecimal():
        raise ValueError(f"{what} should be a whole number, not “{shorten(text)}”.")
    return int(text)


def plan_of(query: Mapping[str, str]) -> Plan:
    """The sweep that a query asks for, within the page's limits."""
    scenario, seeds = checked(query["base"]), _whole(query["seeds"], "The number of seeds")
    if query["x"] == TRIANGLE:
        vary, triangle = {}, _whole(query["x_values"], "The number of steps along an edge")
    elif query["x"] == query["y"]:
        raise ValueError("Choose two different settings.")
    else:
        vary, triangle = (
            {query[axis]: query[f"{axis}_values"] for axis in "xy" if query[axis] != NOTHING},
            None,
        )
    if query["measure"] == "category" and scenario.bins != BINS:
        raise ValueError(
            "Categories belong to ten bins, and this survey has another scale. Show another measure."
        )
    plan = Plan.of(scenario, vary, triangle, seeds)
    plan.check(LIMITS)
    return plan


def _base(link: str) -> Scenario:
    """The scenario that the menus are for. `plan_of` says what is wrong with a bad link."""
    try:
        return checked(link)
    except ValueError:
        return Scenario()


def menus_for(base: str) -> tuple[dict[str, str], dict[str, str]]:
    """What can be varied across, and upward."""
    settings = sweepable(_base(base))
    across = {key: "The trait triangle" if key == TRIANGLE else title for key, title in settings.items()}
    return across, {NOTHING: "Nothing"} | {key: title for key, title in settings.items() if key != TRIANGLE}


def usual_values(key: str) -> str:
    """The values to offer first for a setting."""
    if key in _LISTED:
        return _LISTED[key]
    low, high, _ = slider_of(key) or (0, 1, 0)
    return f"{as_text(low if low == 0 else max(low, high / 10))}:{as_text(high)}:{11 if low == 0 else 10}"


def settled(query: Query) -> Query:
    """A query with choices that its scenario has, in place of any that it has not."""
    (across, up), changes = menus_for(query["base"]), {}
    if query["x"] not in across:
        changes["x"] = next(iter(across))
    if query["y"] not in up:
        changes["y"] = NOTHING
    changes |= {f"{axis}_values": usual_values(key) for axis, key in changes.items()}
    if query["measure"] == "category" and _base(query["base"]).bins != BINS:
        changes["measure"] = "variance"
    return query | changes
