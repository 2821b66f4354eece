"""Scenarios as JSON files. A file holds its uploaded data, so it gives the same run anywhere."""

import json
from collections import Counter
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from cbdash.scenario.links import from_link
from cbdash.scenario.spec import Scenario
from cbdash.storage.records import message_of
from cbdash.wording import shorten

MOST_BYTES = 200 * 2**20


def scenario_json(scenario: Scenario) -> bytes:
    """The file's content; indented, unless it holds tables."""
    return scenario.model_dump_json(indent=None if scenario.roster else 2).encode() + b"\n"


def save_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario as JSON, with its uploaded data and its events.

    Parameters
    ----------
    scenario : Scenario
        That of a result is `result.scenario`.
    path : str or path
        The file, which is replaced if it exists.

    See Also
    --------
    load_scenario : Reads it again, in this release and every later one.
    """
    if not isinstance(scenario, Scenario):
        raise ValueError("scenario must be a Scenario; that of a result is result.scenario")
    Path(path).write_bytes(scenario_json(scenario))


def _once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"“{shorten(Counter(key for key, _ in pairs).most_common(1)[0][0])}” is given twice")
    return found


def load_scenario(path: str | PathLike[str], *, filename: str | None = None) -> Scenario:
    """Read a scenario file. Settings that it leaves out take their defaults.

    Parameters
    ----------
    path : str or path
        A JSON file, as `save_scenario` and the page write it.
    filename : str, optional
        What errors call the file, if not its own name.

    Returns
    -------
    Scenario

    Raises
    ------
    ValueError
        If it cannot be read, has a bad value, or names a model that is not loaded.
    """
    file = Path(path)
    name = filename or file.name
    try:
        if file.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_BYTES // 2**20} MB")
        return Scenario.model_validate(json.loads(file.read_bytes(), object_pairs_hook=_once))
    except OSError as error:
        raise ValueError(f"{name} cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{name} is not JSON: {error.msg} at line {error.lineno}, column {error.colno}"
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise ValueError(f"{name} is not a scenario file: it should be JSON, saved as UTF-8") from None
    except (ValidationError, ValueError) as error:
        raise ValueError(f"{name}: {message_of(error)}") from None


def scenario_of(given: Scenario | str | PathLike[str] | None) -> Scenario:
    """The scenario that a public function was given: itself, a link, a file, or None for the nominal one."""
    if isinstance(given, PathLike):
        return load_scenario(given)
    if not isinstance(given, Scenario | str | None):
        raise ValueError(
            f"scenario must be a Scenario, a link or the name of a .json file, not {type(given).__name__}"
        )
    if isinstance(given, str) and given.endswith(".json"):
        return load_scenario(given)
    return given if isinstance(given, Scenario) else from_link(given or "")
