"""Scenarios as JSON files. A file holds its uploaded data, so it gives the same run anywhere."""

import json
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from cbdash.scenario.spec import Scenario
from cbdash.storage.records import message_of

MOST_BYTES = 200 * 2**20


def scenario_json(scenario: Scenario) -> bytes:
    """The file's content; indented, unless it holds tables."""
    return scenario.model_dump_json(indent=None if scenario.roster else 2).encode() + b"\n"


def save_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario file."""
    if not isinstance(scenario, Scenario):
        raise ValueError("scenario must be a Scenario; that of a result is result.scenario")
    Path(path).write_bytes(scenario_json(scenario))


def _once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"“{next(key for key in keys if keys.count(key) > 1)}” is given twice")
    return dict(pairs)


def load_scenario(path: str | PathLike[str], *, filename: str | None = None) -> Scenario:
    """Read a scenario file. Settings that it leaves out take their defaults."""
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
