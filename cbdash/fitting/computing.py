"""Computing a fit from its chunks, or finding that it was computed before."""

from contextlib import closing
from itertools import groupby

import numpy as np

from cbdash.chunks import Progress, run_chunks
from cbdash.chunks.chunk import load, save
from cbdash.chunks.progress import Listener
from cbdash.fitting.country import PairFit, fit_country
from cbdash.fitting.pairs import Pair
from cbdash.fitting.result import FitResult
from cbdash.fitting.search import SEARCHED, SearchChunk, search_chunks
from cbdash.fitting.spec import FitSpec
from cbdash.storage.records import Record


class FitPlan(Record):
    """All that decides a fit: the settings, and the answers that they select, however they name them."""

    settings: FitSpec
    pairs: tuple[Pair, ...]

    @classmethod
    def of(cls, spec: FitSpec, pairs: tuple[Pair, ...]) -> "FitPlan":
        """The plan to fit these pairs."""
        return cls(
            settings=spec.replace(countries=(), questions=()), pairs=tuple(one.bare() for one in pairs)
        )

    def chunks(self) -> list[SearchChunk]:
        """Every search, by pair and then by model."""
        searches = (search_chunks(self.settings, pair, model) for pair in self.pairs for model in SEARCHED)
        return [chunk for search in searches for chunk in search]

    def report_done(self, progress: Listener | None) -> None:
        """Tell a listener that nothing is left to run."""
        if progress:
            runs = sum(chunk.runs for chunk in self.chunks())
            progress(Progress(runs, runs, 0.0))


def compute_fit(
    plan: FitPlan,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> tuple[PairFit, ...]:
    """Fit one country after another, so that memory does not grow with their number."""
    if (stored := load(plan)) is not None:
        plan.report_done(progress)
        return FitResult.model_validate_json(stored.tobytes()).pairs
    with closing(
        run_chunks(plan.chunks(), scheduler=scheduler, threads=threads, progress=progress)
    ) as results:
        countries = groupby(plan.pairs, lambda pair: pair.country)
        fits = tuple(
            fit for _, pairs in countries for fit in fit_country(plan.settings, list(pairs), results)
        )
    content = FitResult(spec=plan.settings, pairs=fits).model_dump_json().encode()
    save(plan, np.frombuffer(content, np.uint8))
    return fits
