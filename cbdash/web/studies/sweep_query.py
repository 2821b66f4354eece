"""A sweep as the page's form and address spell it."""

from collections.abc import Mapping

from cbdash.scenario.limits import PAGE
from cbdash.scenario.settings import FIELDS, as_text, slider_of
from cbdash.storage.records import shorten
from cbdash.sweeps.plan import Plan, SweepLimits, sweepable
from cbdash.web.explore.view import checked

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

Query = dict[str, str]


def _whole(text: str, what: str) -> int:
    if not text.strip().isdecimal():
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
    if idle := vary.keys() - sweepable(scenario).keys():
        raise ValueError(
            f"“{shorten(min(idle))}” makes no difference to this scenario. Choose another setting."
        )
    plan = Plan.of(scenario, vary, triangle, seeds)
    plan.check(LIMITS)
    return plan


def menus_for(base: str) -> tuple[dict[str, str], dict[str, str]]:
    """What can be varied across, and upward."""
    try:
        settings = sweepable(checked(base))
    except ValueError:
        settings = sweepable(checked(""))
    return settings | {TRIANGLE: "The trait triangle"}, {NOTHING: "Nothing"} | settings


def usual_values(key: str) -> str:
    """The values to offer first for a setting."""
    if key not in FIELDS or key == TRIANGLE:
        return "10" if key == TRIANGLE else ""
    low, high, _ = slider_of(key) or (0, 1, 0)
    return f"{as_text(low if low == 0 else max(low, high / 10))}:{as_text(high)}:{11 if low == 0 else 10}"
