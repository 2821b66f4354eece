"""The Class page. Its script fills it with what the routes in `lecturer` render."""

from dash import Dash, html

from cbdash.web.widgets import Component


def layout(query: str) -> Component:
    """An empty stage. The script reads the address, since the server never sees a private link's key."""
    return html.Div(id="classroom")


def register(app: Dash) -> None:
    """The page needs no callbacks."""
