"""Files coming in, examples going out, and removal."""

import secrets
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, request, send_from_directory

from cbdash.files import limits
from cbdash.files.parts import READERS
from cbdash.fitting.result import FITS
from cbdash.jobs import queue
from cbdash.resources import DATA
from cbdash.scenario import saving
from cbdash.scenario.limits import PAGE
from cbdash.scenario.links import keep_records, to_link
from cbdash.scenario.settings import RECORD_STORES
from cbdash.scenario.spec import Scenario
from cbdash.storage.home import MEGABYTE, disk_errors, folder, lock, make_room
from cbdash.survey.catalogue import SURVEYS
from cbdash.web import jobs
from cbdash.web.visitors import visitor
from cbdash.wording import shorten

routes = Blueprint("data", __name__)


_MOST_BYTES = dict.fromkeys(READERS, limits.TABLE_BYTES) | {
    "survey": limits.SURVEY_BYTES,
    "scenario": saving.MOST_BYTES,
}
_REMOVABLE = {shelf.name: shelf for shelf in (*RECORD_STORES.values(), SURVEYS, FITS)}


def _filename() -> str:
    name = request.args.get("name", "").replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, name))[-120:] or "upload"


def _admit(kind: str, size: int) -> None:
    if kind not in _MOST_BYTES:
        abort(404)
    limits.check_bytes(_filename(), size, _MOST_BYTES[kind])
    if kind == "survey":
        queue.check_room(visitor())
    make_room(size)


def _receive(kind: str) -> Path:
    """Stream the request's body into the spool, in room reserved for it."""
    size = request.content_length or 0
    path = folder("spool") / secrets.token_hex(12)
    request.max_content_length = size + 1  # Reading up to the limit itself counts as passing it.
    try:
        with disk_errors(), path.open("wb") as file:
            with lock("spool"):
                _admit(kind, size)
                file.truncate(size)
            while piece := request.stream.read(MEGABYTE):
                file.write(piece)
            if file.tell() < size:
                raise ValueError(f"{_filename()} did not arrive whole. Send it again.")
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return path


@routes.get("/api/upload/<kind>")
def has_room(kind: str) -> dict[str, Any]:
    """Whether a file of some size would be taken."""
    _admit(kind, request.args.get("size", 0, type=int))
    return {}


def _keep(kind: str, path: Path) -> dict[str, Any]:
    if kind == "scenario":
        scenario = saving.load_scenario(path, filename=_filename())
        PAGE.check(scenario)
        keep_records(scenario, visitor())
        return {"link": to_link(scenario)}
    table = READERS[kind](path, filename=_filename())
    try:
        PAGE.check(Scenario.model_validate({kind: {"kind": "file", "table": table}, "steps": 1}))
    except ValueError as error:
        raise ValueError(f"{table.filename}: {error}. The command line takes larger files.") from None
    summary = " ".join([f"{shorten(table.filename)}:", *table.notes])
    return {"digest": RECORD_STORES[f"{kind}_file"].put(table, visitor()), "summary": summary}


@routes.put("/api/upload/<kind>")
def upload(kind: str) -> dict[str, Any]:
    """Take a file. A survey becomes a job; anything else is read at once. The file itself is not kept."""
    path, queued = _receive(kind), False
    try:
        if kind != "survey":
            return _keep(kind, path)
        work = {
            "spool": path.name,
            "filename": _filename(),
            "weighted": request.args.get("weighted") == "true",
            "answers": {},
        }
        job, queued = jobs.start("import", f"Import {_filename()}", work), True
        return {"job": job.id}
    finally:
        if not queued:
            path.unlink()


@routes.delete("/api/stored/<shelf>/<digest>")
def remove(shelf: str, digest: str) -> dict[str, Any]:
    """Remove one of the visitor's own uploads, imports or fits."""
    if shelf not in _REMOVABLE:
        abort(404)
    _REMOVABLE[shelf].remove(digest, visitor())
    return {}


@routes.get("/api/example/<name>")
def example(name: str) -> Response:
    """An example file."""
    return send_from_directory(DATA / "examples", name, as_attachment=True)
