"""Every failure reaches the visitor as a message, and never as a traceback."""

import logging
from typing import Any

from dash import Dash, no_update, set_props
from flask import Response, jsonify, request
from werkzeug.exceptions import HTTPException

from cbdash.storage.records import message_of
from cbdash.web.heavy import Busy

_LOG = logging.getLogger("cbdash")
_PLAINLY = {
    400: "The request was incomplete, or not in the form expected. Reload the page, and try again.",
    404: "There is nothing at this address.",
    405: "This address cannot be used in that way.",
    413: "That is more than the server takes in one request.",
    415: "The request should be JSON.",
}
"""In place of the web framework's stock sentences."""


def sentence(error: Exception) -> str:
    """What to tell a visitor. A ValueError is about their input; anything else is a fault, and is logged."""
    if isinstance(error, HTTPException):
        worded = "description" in vars(error) and error.code != 415
        return str(error.description if worded else _PLAINLY.get(error.code or 0, error.description))
    if isinstance(error, ValueError):
        return message_of(error)
    _LOG.error("A request failed", exc_info=error)
    return "Something went wrong on the server. Nothing was lost; the details are in its log."


def on_callback_error(error: Exception) -> Any:
    """Leave the page as it is, and say why."""
    set_props("notice", {"is_open": True, "children": sentence(error)})
    return no_update


def register(app: Dash) -> None:
    """Answer a failed route with a message: JSON for the page's scripts, and plain text for people."""

    @app.server.errorhandler(Exception)
    def answer(error: Exception) -> tuple[Response, int]:
        status = 400 if isinstance(error, ValueError) else 500
        if isinstance(error, Busy):
            status = 503
        elif isinstance(error, HTTPException):
            status = error.code or 500
        if "/api/" in request.path:
            return jsonify(error=sentence(error)), status
        return Response(sentence(error), mimetype="text/plain"), status
