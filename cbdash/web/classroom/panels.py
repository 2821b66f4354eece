"""The Data page's section that scores the models on a researcher's panel. The files are not kept."""

from pathlib import Path
from tempfile import TemporaryDirectory

from dash import html
from flask import Blueprint, request

from cbdash.classroom.panels import Panel, parse_scale, read_panel
from cbdash.exports.tables import to_csv
from cbdash.resources import DATA
from cbdash.storage.home import MEGABYTE, disk_errors
from cbdash.web import widgets
from cbdash.web.classroom.projector import scoreboard
from cbdash.web.classroom.rendering import render
from cbdash.web.widgets import Component
from cbdash.wording import shorten

routes = Blueprint("panels", __name__)

MOST_MEGABYTES = 4
MOST_PEOPLE = 2000
MOST_EDGES = 30_000
MOST_ROUNDS = 20

_SAMPLE = DATA / "examples" / "panel-answers.csv", DATA / "examples" / "panel-network.csv"


def section() -> Component:
    """The card. Its script adds the form, as Dash has no plain input for files."""
    words = (
        "A panel is the same people's opinions in three or more rounds, with the network between them. Every "
        "model predicts each person's next answer, and is scored against no change."
    )
    return widgets.card(
        "Test the models on your own panel", html.P(words), html.Div(id="panel"), kind="stack"
    )


def _sent() -> Panel:
    if (request.content_length or 0) > MOST_MEGABYTES * MEGABYTE:
        raise ValueError(f"The page takes {MOST_MEGABYTES} MB of files. Use “cbdash score” for larger ones.")
    request.max_content_length = MOST_MEGABYTES * MEGABYTE
    if request.form.get("sample"):
        return read_panel(*_SAMPLE, scale=(1, 10))
    scale, names = parse_scale(request.form.get("scale", "")), []
    with disk_errors(), TemporaryDirectory(prefix="cbdash-") as folder:
        for part in ("answers", "network"):
            if not (file := request.files.get(part)):
                raise ValueError(f"Choose the file of the {part} too.")
            names.append(shorten(file.filename or part, 100))
            file.save(Path(folder, part))
        paths = Path(folder, "answers"), Path(folder, "network")
        return read_panel(*paths, scale=scale, filenames=(names[0], names[1]))


@routes.post("/api/panel")
def scores() -> dict[str, str]:
    """The scoreboard of the files that were sent, and its table as CSV."""
    panel = _sent()
    (rounds, people), edges = panel.opinions.shape, int(panel.weights.between_agents.sum())
    if people > MOST_PEOPLE or edges > MOST_EDGES or rounds > MOST_ROUNDS:
        raise ValueError(
            f"The page scores at most {MOST_PEOPLE:,} people, {MOST_EDGES:,} edges and {MOST_ROUNDS} "
            f"rounds, and this panel has {people:,}, {edges:,} and {rounds}. Use “cbdash score” for it."
        )
    board, shown = scoreboard(panel)
    sample = bool(request.form.get("sample"))
    html = render("panel.html", scores=shown, notes=panel.notes, sample=sample)
    return {"html": html, "csv": to_csv(board.table()).decode()}


@routes.get("/api/panel")
def form() -> dict[str, str]:
    """The form for the two files."""
    return {"html": render("panel_form.html")}
