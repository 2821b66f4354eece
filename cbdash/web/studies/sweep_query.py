"""A sweep as the page's form and address spell it."""

from collections.abc import Mapping

from cbdash.model.measures import BINS
from cbdash.model.rules import MODELS
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import from_link
from cbdash.scenario.settings import FIELDS, SettingError, as_text, slider_of, title_of
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import message_of
from cbdash.sweeps.outcomes import MEASURES
from cbdash.sweeps.plan import Plan, SweepLimits, sweepable
from cbdash.web.heavy import work_of
from cbdash.web.numerals import plain_number
from cbdash.wording import quoted

LIMITS = SweepLimits(PAGE, 100_000, 50_000_000_000)
QUICK_SECONDS = 2.0
"""A sweep that is expected to take longer runs as a job, and not within the request."""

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
    "network": "complete,small-world,lattice,ring",
    **{DEFAULTS[axis]: DEFAULTS[f"{axis}_values"] for axis in "xy"},
}

Query = dict[str, str]


def _whole(text: str, what: str) -> int:
    if not (number := plain_number(text, whole=True)).isdecimal() or not int(number):
        raise ValueError(f"{what} should be a whole number from 1 up, not {quoted(text)}.")
    return int(number)


def in_words(error: ValueError) -> str:
    """A sentence on what is wrong, which names a setting by its title."""
    text = message_of(error)
    if isinstance(error, SettingError) and error.key in FIELDS and text.startswith(f"{error.key}="):
        value, _, reason = text.removeprefix(f"{error.key}=").partition(": ")
        text = f"{title_of(error.key)} cannot be {quoted(value)}: {reason}"
    return (text[0].upper() if text[0].isascii() else text[0]) + text[1:].removesuffix(".") + "."


def scenario_of(query: Mapping[str, str]) -> Scenario:
    """The scenario that is swept."""
    try:
        scenario = from_link(query["base"])
        PAGE.check(scenario)
    except ValueError as error:
        raise ValueError(f"The scenario's link cannot be used. {in_words(error)}") from None
    return scenario


def plan_of(query: Mapping[str, str]) -> Plan:
    """The sweep that a query asks for, within the page's limits."""
    scenario, seeds = scenario_of(query), _whole(query["seeds"], "The number of seeds")
    vary, triangle = {query[axis]: query[f"{axis}_values"] for axis in "xy" if query[axis] != NOTHING}, None
    if query["x"] == TRIANGLE:
        vary, triangle = {}, _whole(query["x_values"], "The number of steps along an edge of the triangle")
    elif query["x"] == query["y"]:
        raise ValueError("Choose two different settings.")
    plan = Plan.of(scenario, vary, triangle, seeds)
    plan.check(LIMITS)
    return plan


def seconds_of(plan: Plan) -> float:
    """Roughly how long a sweep takes, if each run is as large as the largest. Building a society counts."""
    return max(work_of(scenario, plan.runs) for scenario in plan._rim)


def menus_for(query: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """The choices across, upward, and of what to show. A bad link has those of the nominal scenario."""
    try:
        scenario = scenario_of(query)
    except ValueError:
        scenario = Scenario()
    settings = sweepable(scenario)
    return {
        "x": {key: "The trait triangle" if key == TRIANGLE else title for key, title in settings.items()},
        "y": {NOTHING: "Nothing"} | {key: title for key, title in settings.items() if key != TRIANGLE},
        "measure": {
            key: label for key, label in MEASURES.items() if key != "category" or scenario.bins == BINS
        },
    }


def usual_values(key: str) -> str:
    """The values to offer first for a setting."""
    if key == "model":
        return ",".join(MODELS)
    if key in _LISTED or key not in FIELDS:
        return _LISTED.get(key, "")
    low, high, _ = slider_of(key) or (0, 1, 0)
    first, count = (low, 11) if low <= 0 else (max(low, high / 10), 10)
    return f"{as_text(first)}:{as_text(high)}:{count}"


def settled(query: Query) -> tuple[Query, list[str]]:
    """A query with choices that its scenario has in place of any that it has not, and a sentence on each."""
    menus, query, notes = menus_for(query), dict(query), []
    for name, menu in menus.items():
        if (lost := query[name]) in menu:
            continue
        query[name] = next(key for key in menu if name != "x" or key != query["y"])
        if name != "measure":
            query[f"{name}_values"] = usual_values(query[name])
        title = MEASURES.get(lost, lost) if name == "measure" else title_of(lost) if lost in FIELDS else lost
        instead = (
            "it is left out" if query[name] == NOTHING else f"{quoted(menu[query[name]])} takes its place"
        )
        notes.append(f"{quoted(title)} does not apply to this scenario, so {instead}.")
    return query, notes


def query_of(link: Mapping[str, str]) -> tuple[Query, list[str]]:
    """The query of an address. Only a choice that the address made gets a word if it cannot be kept."""
    query, _ = settled(DEFAULTS | {"base": link.get("base", "")})
    if link.get("x") == query["y"]:
        query |= {"y": NOTHING, "y_values": ""}
    query |= {f"{axis}_values": usual_values(link[axis]) for axis in "xy" if axis in link}
    return settled(query | {key: link[key] for key in DEFAULTS if key in link})
