"""The five figures of a run, by name."""

from collections.abc import Callable

from cbdash.figures import style
from cbdash.figures.agreement import agreement
from cbdash.figures.histograms import histograms
from cbdash.figures.network import network, sampling_note
from cbdash.figures.style import Figure
from cbdash.figures.ternary import traits
from cbdash.figures.trajectories import density_note, trajectories
from cbdash.scenario.opinions import SurveyOpinions
from cbdash.scenario.run import Run

TITLES = {
    "trajectories": "Opinions over time",
    "histogram": "Who thinks what",
    "agreement": "General agreement",
    "ternary": "Traits",
    "graph": "Network",
}


def subject(run: Run) -> str:
    """The model, and the survey that it starts from."""
    survey, words = run.scenario.opinions, f"{run.model.label} model"
    if isinstance(survey, SurveyOpinions):
        source = "World Values Survey" if survey.tally.official else survey.tally.source
        words += (
            f": {survey.tally.country_name}, {survey.series.question.label} ({source}, wave {survey.wave})"
        )
    return words


def builders(run: Run, step: int | None, palette: str, pinned: Run | None) -> dict[str, Callable[[], Figure]]:
    """A function for each figure, so that a caller builds only those it needs."""
    return {
        "trajectories": lambda: trajectories(run, step, palette, pinned),
        "histogram": lambda: histograms(run, step, pinned),
        "agreement": lambda: agreement(run, step, pinned),
        "ternary": lambda: traits(run.society.traits, step, palette),
        "graph": lambda: network(run, step),
    }


def printed(
    run: Run, name: str, step: int | None = None, palette: str = "paper", pinned: Run | None = None
) -> Figure:
    """One complete, titled figure, at the last step unless another is given."""
    step = run.scenario.steps if step is None else step
    if name not in TITLES or not 0 <= step <= run.scenario.steps:
        raise ValueError(f"the figures are {', '.join(TITLES)}, at steps 0 to {run.scenario.steps}")
    notes = {"trajectories": density_note(run), "graph": sampling_note(run)}
    subtitle = ". ".join(filter(None, (subject(run), notes.get(name))))
    return style.for_print(builders(run, step, palette, pinned)[name](), TITLES[name], subtitle)
