"""Running a fit."""

from functools import partial

from cbdash.chunks.progress import Listener
from cbdash.fitting.computing import FitPlan, compute_fit
from cbdash.fitting.result import FitResult
from cbdash.fitting.shipped import shipped_fit_for, shipped_variations
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.variations import Variations, vary
from cbdash.survey.catalogue import Catalogue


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
