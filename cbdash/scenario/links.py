"""Scenarios as the query of an address, such as `?lam=0.8&seed=3`."""

from collections.abc import Mapping
from urllib.parse import parse_qsl, urlencode

from cbdash.scenario.limits import Limits, TooLargeError
from cbdash.scenario.settings import RECORD_STORES, SettingError, from_settings, records_of, to_settings
from cbdash.scenario.spec import Scenario

VIEW_KEYS = ("pin", "present", "next", "seeds")
"""Parameters that say how the page shows a run, and are no part of the scenario."""


def encode(parameters: Mapping[str, str]) -> str:
    """Parameters as a readable query, without its question mark."""
    return urlencode(parameters, safe=",:")


def decode(link: str) -> dict[str, str]:
    """The parameters of a whole address, or of its query alone."""
    before, mark, after = link.strip().partition("#")[0].partition("?")
    query = after if mark else "" if before.startswith(("http:", "https:", "/")) else before
    return dict(parse_qsl(query, keep_blank_values=True, max_num_fields=200))


def to_link(scenario: Scenario) -> str:
    """The query that holds a scenario. It names uploads by digest; `keep_records` stores them."""
    return encode(to_settings(scenario))


def keep_records(scenario: Scenario, owner: str) -> None:
    """Store the scenario's uploads and imported answers, so that its link opens."""
    for key, record in records_of(scenario).items():
        if record.digest not in RECORD_STORES[key].digests(owner):
            RECORD_STORES[key].put(record, owner)


def _settings(link: str) -> dict[str, str]:
    return {key: text for key, text in decode(link).items() if key not in VIEW_KEYS}


def from_link(link: str) -> Scenario:
    """The scenario in a link. Any bad value is an error."""
    return from_settings(_settings(link))


def salvage_link(link: str, limits: Limits) -> tuple[Scenario, list[str]]:
    """The scenario in a link without its bad values, and a sentence on each of those."""
    settings, problems = _settings(link), list[str]()
    while True:
        try:
            scenario = from_settings(settings)
            limits.check(scenario)
            return scenario, problems
        except TooLargeError as error:
            key = next((key for key in error.settings if key in settings), next(iter(settings)))
            problem = SettingError(key, settings[key], str(error))
        except SettingError as error:
            problem = error
        problems.append(f"The link's {problem}. That setting was left out.")
        del settings[problem.key]
