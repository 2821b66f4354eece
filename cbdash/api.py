"""`run`, `fit` and `sweep`, with results that suit a notebook."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cbdash.chunks.progress import Listener
from cbdash.exports import tables
from cbdash.exports.formats import DOWNLOADS
from cbdash.exports.images import as_plotly, save_images
from cbdash.figures import fits, of_run
from cbdash.figures.phase_maps import phase_map, spread_title
from cbdash.figures.style import for_print
from cbdash.fitting.methods import method_of
from cbdash.fitting.result import FitResult, PairKey
from cbdash.fitting.running import run_fit
from cbdash.fitting.spec import FitSpec
from cbdash.model.categories import CATEGORIES
from cbdash.scenario.links import from_link, to_link
from cbdash.scenario.run import Run
from cbdash.scenario.saving import load_scenario
from cbdash.scenario.settings import with_settings
from cbdash.scenario.spec import PARTS, Scenario
from cbdash.storage.records import Frozen
from cbdash.survey.catalogue import Catalogue, catalogue_for, catalogue_of
from cbdash.sweeps.outcomes import MEASURES
from cbdash.sweeps.plan import Plan
from cbdash.sweeps.running import run_sweep

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


def _scenario(given: Scenario | str | None) -> Scenario:
    if not isinstance(given, Scenario | str | None):
        raise ValueError(
            f"scenario must be a Scenario, a link or the name of a .json file, not {type(given).__name__}"
        )
    if isinstance(given, str) and given.endswith(".json"):
        return load_scenario(given)
    return given if isinstance(given, Scenario) else from_link(given or "")


class RunResult(Run):
    """A run, with its tables, figures and files."""

    @property
    def link(self) -> str:
        """The query that opens it in Explore."""
        return f"?{to_link(self.scenario)}"

    def to_frame(self, table: str = "trajectories") -> "DataFrame":
        """The table "trajectories" (a row for each step and agent), "agents", "measures" or "metrics"."""
        if table not in tables.OF_RUN:
            raise ValueError(f"table must be one of {', '.join(tables.OF_RUN)}")
        return tables.OF_RUN[table](self)

    def figure(
        self, name: str = "trajectories", *, step: int | None = None, palette: str = "paper"
    ) -> "Figure":
        """One of "trajectories", "histogram", "agreement", "ternary" and "graph", at a step or the last."""
        return as_plotly(of_run.printed(self, name, step, palette))

    def figures(self, *, step: int | None = None, palette: str = "paper") -> dict[str, "Figure"]:
        """All five, by name."""
        return {name: self.figure(name, step=step, palette=palette) for name in of_run.TITLES}

    def save(self, folder: str | PathLike[str], *, images: bool = False, palette: str = "paper") -> None:
        """Write the scenario, report, animation, tables and network; with `images`, SVG and PNG figures."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, download in DOWNLOADS.items():
            Path(folder, name).write_bytes(download.write(self, palette))
        if images:
            save_images(self.figures(palette=palette), Path(folder))


def run(scenario: Scenario | str | None = None, **changes: Any) -> RunResult:
    """Run a scenario, a link or a scenario file; by default the paper's nominal scenario.

    `changes` are settings as a link names them, such as `network="ring"`, or whole parts of a scenario.

    >>> run(lam=0.8, steps=10).opinions.shape
    (11, 100)
    """
    given = _scenario(scenario)
    parts = {name: changes.pop(name) for name in PARTS if isinstance(changes.get(name), dict | Frozen)}
    if parts:
        given = given.replace(**parts, **({"agents": changes.pop("agents")} if "agents" in changes else {}))
    return RunResult.of(with_settings(given, changes) if changes else given)


class SurveyFit(FitResult):
    """A fit, with its table and figures."""

    def to_frame(self) -> "DataFrame":
        """A row for each pair and method."""
        return tables.frame(self.rows())

    def figure(self, pair: PairKey | None = None, method: str = "cb_free") -> "Figure":
        """One pair's histograms, given its country and question; or else the map of every pair's cost."""
        if pair is None:
            return as_plotly(for_print(fits.cost_map(self, method), f"Cost J of {method_of(method).label}"))
        self.prediction(pair, method)
        fitted = self.pair(pair)
        return as_plotly(
            for_print(fits.pair_histograms(fitted, method), f"{fitted.country_name}: {fitted.question.label}")
        )


def fit_data(spec: FitSpec, counts: str | PathLike[str] | None) -> tuple[FitSpec, Catalogue]:
    """The bundled and imported answers; or else a file's, by default for all of its countries."""
    if not counts:
        return spec, catalogue_for()
    from cbdash.files.surveys import read_survey  # It loads pandas, which `run` can do without.

    catalogue = catalogue_of(read_survey(Path(counts)).survey)
    return spec if spec.countries else spec.for_all_countries(catalogue), catalogue


def fit(
    countries: str | Iterable[str] = (),
    *,
    questions: str | Iterable[str] = (),
    counts: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
    **settings: Any,
) -> SurveyFit:
    """Fit every method to two waves, by default for the paper's countries and all questions.

    `settings` are `waves`, `lam`, `xi`, `mu`, `steps` (a number, or "years"), `size` and `seed`. `counts`
    is a survey file to use in place of the bundled and imported answers.
    """
    countries, questions = (
        (names,) if isinstance(names, str) else tuple(names) for names in (countries, questions)
    )
    spec = FitSpec(countries=tuple(countries), questions=tuple(questions), **settings)
    spec, catalogue = fit_data(spec, counts)
    result = run_fit(spec, catalogue, scheduler=scheduler, threads=threads, progress=progress)
    return SurveyFit(spec=result.spec, pairs=result.pairs)


def sweep(
    scenario: Scenario | str | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    triangle: int | None = None,
    seeds: int = 10,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> "DataFrame":
    """Run a scenario over one or two settings, or over the trait triangle cut into `triangle` steps an edge.

    `vary` maps a setting's name in links to its values. The result has a row for each cell and seed, with the
    outcome's `category`, `variance`, `theta_plus` and `theta_minus`.
    """
    plan = Plan.of(_scenario(scenario), vary or {}, triangle, seeds)
    table = tables.sweep_table(plan, run_sweep(plan, scheduler=scheduler, threads=threads, progress=progress))
    table.attrs["sweep"] = {"axes": plan.axes, "triangle": plan.triangle, "seeds": plan.seeds}
    return table


def sweep_figure(table: "DataFrame", measure: str = "category", *, spread: bool = False) -> "Figure":
    """The phase map of a table from `sweep`, or the spread across its seeds."""
    plan = Plan(Scenario(), **table.attrs.get("sweep", {}))
    if "sweep" not in table.attrs or not np.array_equal(table.index, range(plan.runs)):
        raise ValueError("table must be the whole result of cbdash.sweep, in its order")
    numbered = table.assign(
        category=table["category"].map({str(name): at for at, name in enumerate(CATEGORIES)})
    )
    outcomes = numbered[list(MEASURES)].to_numpy(float).reshape(-1, plan.seeds, len(MEASURES))
    drawing = phase_map(plan, outcomes, measure, spread=spread)
    return as_plotly(for_print(drawing, spread_title(measure) if spread else MEASURES[measure]))
