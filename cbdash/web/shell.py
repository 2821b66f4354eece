"""What surrounds every page: the document, the navigation, and the place for notices."""

from collections.abc import Mapping

import dash_bootstrap_components as dbc
from dash import dcc, html

from cbdash.web.navigation import STORES
from cbdash.web.widgets import Component, action, attributes

# The theme is set before anything is painted, so that a dark page never flashes white.
DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" href="assets/icon.svg">
<link rel="stylesheet" href="assets/vendor/bootstrap.min.css">
{%css%}
<script>
let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try { theme = localStorage.getItem("cbdash-theme") ?? theme; } catch {}
document.documentElement.dataset.bsTheme = theme;
</script>
</head>
<body>
{%app_entry%}
<noscript>cbdash needs JavaScript.</noscript>
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""


def navigation(titles: Mapping[str, str], current: str) -> list[Component]:
    """A link to each page, by its path under the prefix."""
    return [
        html.A(title, href=f"./{path}", **attributes(aria_current="page" if path == current else "false"))
        for path, title in titles.items()
    ]


def frame() -> Component:
    """The layout that a page is loaded into."""
    brand = html.A([html.Img(src="assets/icon.svg", alt=""), "cbdash"], href="./", className="brand")
    switches = [
        action(
            "Colour-blind palette",
            "palette",
            "tiny",
            id="palette",
            title="Traits in blue, orange and grey, with dashes",
        ),
        action("Dark", "theme", "tiny", id="theme"),
    ]
    return html.Div(
        [
            dcc.Location(id="address"),
            html.Header(
                [
                    brand,
                    html.Nav(id="navigation", **attributes(aria_label="Pages")),
                    html.Div(switches, className="buttons"),
                ],
                className="top",
            ),
            html.Main(id="page"),
            *(dcc.Store(id=name) for name in STORES),
            dbc.Toast(id="notice", header="Notice", is_open=False, dismissable=True, duration=12_000),
        ],
        className="frame",
    )
