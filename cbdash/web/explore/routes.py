"""The Explore page's requests that bypass Dash, for speed or because they are files."""

import io

import segno
from flask import Blueprint, Response, abort, request, send_file

from cbdash.exports.formats import DOWNLOADS
from cbdash.exports.snippet import python_snippet
from cbdash.figures.encoding import to_json
from cbdash.figures.of_run import printed
from cbdash.scenario.run import Run
from cbdash.scenario.settings import records_of
from cbdash.web import visitors
from cbdash.web.explore.view import ViewRequest, checked, pinned_run, view

routes = Blueprint("explore", __name__)


def _link() -> str:
    return request.args.get("link", "")


@routes.post("/api/view")
def redraw() -> Response:
    """One redraw."""
    answer = view(ViewRequest.model_validate(request.get_json()), visitors.visitor(), visitors.palette())
    return Response(to_json(answer), mimetype="application/json")


@routes.get("/api/figure/<name>")
def figure(name: str) -> Response:
    """One complete figure, which the browser turns into SVG or PNG."""
    run, pinned = Run.of(checked(_link())), pinned_run(request.args.get("pin"))
    drawing = printed(run, name, request.args.get("step", type=int), visitors.palette(), pinned)
    return Response(to_json(drawing), mimetype="application/json")


@routes.get("/api/python")
def python() -> dict[str, object]:
    """Lines of Python that repeat a run."""
    scenario = checked(_link())
    return {"code": python_snippet(scenario), "needsFile": bool(records_of(scenario))}


@routes.get("/api/qr.svg")
def qr_code() -> Response:
    """A QR code of an address."""
    image = io.BytesIO()
    segno.make_qr(request.args.get("address", ""), error="l").save(image, "svg", light="#fff", omitsize=True)
    return Response(image.getvalue(), mimetype="image/svg+xml")


@routes.get("/api/export/<name>")
def export(name: str) -> Response:
    """A run as a file."""
    if name not in DOWNLOADS:
        abort(404)
    content = DOWNLOADS[name].write(Run.of(checked(_link())), visitors.palette())
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)
