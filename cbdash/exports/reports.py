"""Self-contained HTML reports, which need neither a server nor a network."""

from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from cbdash.figures import of_run
from cbdash.figures.captions import subject
from cbdash.figures.encoding import to_json
from cbdash.figures.style import Figure
from cbdash.model.outcomes import what_happened
from cbdash.scenario.links import to_link
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.run import Run
from cbdash.scenario.settings import in_words, title_of, values_of

_TEMPLATES = Environment(loader=PackageLoader("cbdash.exports"), autoescape=True)


def render(template: str, figures: Mapping[str, Figure], **context: Any) -> bytes:
    """A report with Plotly inside. Each figure is drawn in the element whose id is its name."""
    from plotly.offline import get_plotlyjs

    # An escaped "<" cannot close the script element, whatever a user named their agents.
    data = Markup(to_json(figures).decode().replace("<", "\\u003c"))
    page = _TEMPLATES.get_template(template)
    return page.render(plotly=Markup(get_plotlyjs()), data=data, names=list(figures), **context).encode()


def run_report(run: Run, palette: str = "paper") -> bytes:
    """What happened in a run, its figures and its settings."""
    settings = [
        (title_of(key), in_words(value)) for key, value in values_of(run.scenario).items() if key != "version"
    ]
    start = run.scenario.opinions
    first_answer = start.scale.first if start.scale.answered else None
    return render(
        "run.html",
        {name: of_run.printed(run, name, palette=palette) for name in of_run.TITLES},
        title=subject(run),
        sentence=what_happened(run.histograms[0], run.histograms[-1], first_answer=first_answer),
        settings=settings,
        link=to_link(run.scenario),
        citation=start.tally.citation if isinstance(start, SurveyOpinions) else None,
    )
