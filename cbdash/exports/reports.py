"""Self-contained HTML reports, which need neither a server nor a network."""

from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from cbdash.figures import of_run, playback
from cbdash.figures.encoding import to_json
from cbdash.resources import ASSETS
from cbdash.scenario.links import to_link
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.run import Run
from cbdash.scenario.settings import in_words, title_of, values_of

_TEMPLATES = Environment(loader=PackageLoader("cbdash.exports"), autoescape=True)


def render(template: str, data: Any, scripts: Sequence[str] = (), **context: Any) -> bytes:
    """A report with Plotly, the page's styles and some of its scripts inside, and `data` for them to draw."""
    from plotly.offline import get_plotlyjs

    styles = [(ASSETS / "css" / name).read_text("utf-8") for name in ("base.css", "stage.css", "tables.css")]
    code = [get_plotlyjs(), *((ASSETS / "js" / name).read_text("utf-8") for name in scripts)]
    # An escaped "<" cannot close the script element, whatever a user named their agents.
    payload = to_json(data).decode().replace("<", "\\u003c")
    inside = {"styles": map(Markup, styles), "scripts": map(Markup, code), "data": Markup(payload)}
    return _TEMPLATES.get_template(template).render(**inside, **context).encode()


def run_report(run: Run, palette: str = "paper") -> bytes:
    """The run's five figures, with the player, and its settings."""
    figures = {name: build() for name, build in of_run.builders(run, None, palette, None).items()}
    data = {"figures": figures, "cast": playback.cast(run, palette), "frames": playback.frames(run)}
    settings = [
        (title_of(key), in_words(value)) for key, value in values_of(run.scenario).items() if key != "version"
    ]
    survey = run.scenario.opinions if isinstance(run.scenario.opinions, SurveyOpinions) else None
    return render(
        "run.html",
        data,
        ("legends.js", "marks.js", "player.js"),
        title=of_run.subject(run),
        figures=of_run.TITLES,
        settings=settings,
        link=to_link(run.scenario),
        citation=survey and survey.tally.citation,
    )
