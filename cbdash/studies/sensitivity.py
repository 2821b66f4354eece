"""The nominal scenario, with one change at a time."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from cbdash.figures.facets import RUNS_KEY, Plot, run_grid
from cbdash.model.arguments import Floats
from cbdash.model.measures import agreement
from cbdash.scenario.network import PaperNetwork
from cbdash.scenario.opinions import ShapeOpinions
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import GroupTraits
from cbdash.studies.study import POLARISED, Claim, Shape, Study, declare_start, polarised
from cbdash.wording import capitalised

NOMINAL = "nominal"
CHANGES: dict[str, dict[str, Any]] = {
    NOMINAL: {},
    "traits 0.3, 0.1, 0.6": {"traits": GroupTraits.around((0.3, 0.1, 0.6))},
    "traits 0.1, 0.6, 0.3": {"traits": GroupTraits.around((0.1, 0.6, 0.3))},
    "network 1, mostly distrust": {"network": PaperNetwork(number=1)},
    "network 5, mostly trust": {"network": PaperNetwork(number=5)},
}
FACTORS = {
    f"{symbol} {word}": (key, factor)
    for key, symbol in (("lam", "λ"), ("xi", "ξ"), ("mu", "μ"))
    for word, factor in (("halved", 0.5), ("doubled", 2.0))
}
VARIANTS = (*CHANGES, *FACTORS)
_WORDS = {VARIANTS[1]: "mostly stubborn (60%)", VARIANTS[2]: "mostly radical (60%)"}


def _near(opinions: Floats, sums: Any) -> bool:
    return bool(np.abs(np.subtract(agreement(opinions), sums)).max() <= 10)


def _like_nominal(study: "Sensitivity", *variants: str) -> bool:
    return all(_near(study.final(variant), agreement(study.final(NOMINAL))) for variant in variants)


class Sensitivity(Study):
    """Sensitivity."""

    name = "sensitivity"
    title = "Sensitivity"
    look_for = (
        "Which settings matter? Compare each panel with the first. The paper finds that the step size λ "
        "matters little, and ξ and μ a lot."
    )
    setup = (
        "Each panel changes one thing in the nominal run, as the paper does. The nominal start has the "
        "paper's θ₋ of −19.3 and θ₊ of 41.5, but its shape is ours."
    )
    claims: ClassVar[tuple[Claim, ...]] = (
        Claim(
            "The nominal run ends near θ₋ = −25.75, θ₊ = 25.1",
            "Both sums are within 10 of those",
            lambda study: _near(study.final(NOMINAL), (25.1, -25.75)),
        ),
        Claim(
            "With stubborn traits it ends near θ₋ = −11.02, θ₊ = 18.85",
            "At traits 0.3, 0.1, 0.6, both sums are within 10 of those",
            lambda study: _near(study.final(VARIANTS[1]), (18.85, -11.02)),
        ),
        Claim(
            "With radical traits it polarises",
            f"At traits 0.1, 0.6, 0.3, {POLARISED}",
            lambda study: polarised(study.final(VARIANTS[2])),
        ),
        Claim(
            "On network 1 it ends like the nominal",
            "Both sums are within 10 of the nominal run's",
            lambda study: _like_nominal(study, VARIANTS[3]),
        ),
        Claim(
            "On network 5 almost all end at +1",
            "At least 90% end at 0.8 or above",
            lambda study: (study.final(VARIANTS[4]) >= 0.8).mean() >= 0.9,
        ),
        Claim(
            "λ matters little",
            "Halved and doubled, both sums are within 10 of the nominal run's",
            lambda study: _like_nominal(study, "λ halved", "λ doubled"),
        ),
        Claim(
            "Halving ξ or doubling μ polarises",
            f"In both runs, {POLARISED}",
            lambda study: polarised(study.final("ξ halved")) and polarised(study.final("μ doubled")),
        ),
        Claim(
            "Doubling ξ or halving μ gathers",
            "In both runs, the standard deviation is below the nominal run's",
            lambda study: (
                max(study.final("ξ doubled").std(), study.final("μ halved").std())
                < study.final(NOMINAL).std()
            ),
        ),
    )

    start: Shape = declare_start("nominal")

    def dimensions(self) -> dict[str, Sequence[Any]]:
        return {"change": VARIANTS}

    def labels(self, name: str) -> list[str]:
        return [capitalised(_WORDS.get(variant, variant)) for variant in VARIANTS]

    def final(self, variant: str) -> Floats:
        """How one variant ends."""
        return self.finals[VARIANTS.index(variant)]

    def scenario_at(self, *index: int) -> Scenario:
        variant = VARIANTS[index[0]]
        key, factor = FACTORS.get(variant, ("lam", 1))
        changes = CHANGES.get(variant, {}) | {key: getattr(self, key) * factor}
        return self.base(opinions=ShapeOpinions(shape=self.start), **changes)

    def plots(self, palette: str) -> list[Plot]:
        runs = self.runs()
        titles = [
            f"<b>{variant}</b><br>θ₋ {run.agreement[1][-1]:.1f}, θ₊ {run.agreement[0][-1]:.1f}".replace(
                "-", "−"
            )
            for variant, run in zip(self.labels("change"), runs, strict=True)
        ]
        caption = f"{RUNS_KEY} θ₋ and θ₊ are the sums of the opinions below and above zero."
        return [Plot("One change at a time", caption, run_grid(runs, titles, 4, palette), 620)]
