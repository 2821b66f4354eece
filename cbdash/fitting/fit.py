"""Running a fit."""

from functools import partial
from os import PathLike
from pathlib import Path

from cbdash.chunks.progress import Listener
from cbdash.fitting.computing import FitPlan, compute_fit
from cbdash.fitting.result import FitResult
from cbdash.fitting.shipped import shipped_fit_for, shipped_variations
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.variations import Variations, vary
from cbdash.survey.catalogue import Catalogue, catalogue_for, catalogue_of


def file_catalogue(counts: str | PathLike[str]) -> Catalogue:
    """The answers in one survey file, and no others."""
    from cbdash.files.surveys import read_survey  # It loads pandas, which the bundled surveys can do without.

    return catalogue_of(read_survey(Path(counts)).survey)


def fit_data(spec: FitSpec, counts: str | PathLike[str] | None) -> tuple[FitSpec, Catalogue]:
    """The bundled and imported answers; or else a file's, by default for all of its countries."""
    if not counts:
        return spec, catalogue_for(survey=spec.survey)
    catalogue = file_catalogue(counts)
    return spec if spec.countries else spec.for_all_countries(catalogue), catalogue


def run_fit(
    spec: FitSpec,
    catalogue: Catalogue,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> FitResult:
    """Fit every method to the pairs that a spec selects from a catalogue.

    A fit that ships with cbdash or was made before is read, and one that was interrupted resumes. The
    other arguments are those of `run_chunks`.
    """
    plan = FitPlan.of(spec, spec.pairs(catalogue))
    if shipped := shipped_fit_for(plan):
        plan.report_done(progress)
        return FitResult(spec=spec, pairs=shipped.pairs)
    return FitResult(
        spec=spec, pairs=compute_fit(plan, scheduler=scheduler, threads=threads, progress=progress)
    )


def run_variations(
    spec: FitSpec,
    catalogue: Catalogue,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Variations:
    """The fit with each of λ, ξ and μ halved and doubled: seven fits in all."""
    shipped = shipped_fit_for(FitPlan.of(spec, spec.pairs(catalogue)))
    if shipped and shipped.spec == shipped_variations().spec:
        return Variations(spec=spec, rows=shipped_variations().rows)
    return vary(spec, partial(run_fit, catalogue=catalogue, scheduler=scheduler, threads=threads), progress)
