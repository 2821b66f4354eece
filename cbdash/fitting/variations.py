"""The paper's table of the fit with λ, ξ or μ halved and doubled."""

from collections.abc import Callable

import numpy as np

from cbdash.chunks.progress import Listener, part_of
from cbdash.fitting.predictions import mean_traits
from cbdash.fitting.result import FitResult
from cbdash.fitting.spec import FitSpec
from cbdash.fitting.summaries import Summary
from cbdash.scenario.traits import Mix
from cbdash.storage.records import Frozen, Record

SYMBOLS = {"lam": "λ", "xi": "ξ", "mu": "μ"}


class Variation(Frozen):
    """The CB fits with one parameter changed. `traits` is the mean over the societies of the free fit."""

    label: str
    lam: float
    xi: float
    mu: float
    summary: dict[str, Summary]
    traits: Mix

    @property
    def conformist_share(self) -> float | None:
        """The conformist part of what is not stubborn."""
        conformist, radical, _ = self.traits
        return conformist / (conformist + radical) if conformist + radical else None


class Variations(Record):
    """The fit as it is, and then its six variations."""

    spec: FitSpec
    rows: tuple[Variation, ...]


def _row(label: str, result: FitResult) -> Variation:
    return Variation(
        label=label,
        summary={name: one for name, one in result.summary.items() if name.startswith("cb_")},
        traits=mean_traits(np.array([pair.predictions["cb_free"].traits for pair in result.pairs])),
        **result.spec.model_dump(include=set(SYMBOLS)),
    )


def vary(spec: FitSpec, fit: Callable[..., FitResult], progress: Listener | None = None) -> Variations:
    """Make the table with `fit(spec, progress=...)`."""
    specs = {"as given": spec} | {
        f"{symbol} {word}": spec.replace(**{name: getattr(spec, name) * factor})
        for name, symbol in SYMBOLS.items()
        for word, factor in (("halved", 0.5), ("doubled", 2))
    }
    rows = (
        _row(label, fit(one, progress=part_of(progress, place, len(specs))))
        for place, (label, one) in enumerate(specs.items())
    )
    return Variations(spec=spec, rows=tuple(rows))
