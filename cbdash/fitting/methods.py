"""The ways to predict a later wave, and what the paper reports for them."""

from dataclasses import dataclass

from cbdash.storage.records import shorten


@dataclass(frozen=True)
class Method:
    """A model, and a way to choose its network and traits. A placebo is aimed at the wrong target."""

    label: str
    model: str
    placebo: bool = False


METHODS = {
    "null": Method("Null", "null"),
    "degroot": Method("DeGroot", "degroot"),
    "cb_free": Method("CB free", "cb"),
    "cb_constrained": Method("CB constrained", "cb"),
    "cb_cross_validated": Method("CB cross-validated", "cb"),
    "fj_free": Method("FJ free", "fj"),
    "fj_constrained": Method("FJ constrained", "fj"),
    "fj_cross_validated": Method("FJ cross-validated", "fj"),
    "cb_placebo": Method("CB placebo", "cb", placebo=True),
    "fj_placebo": Method("FJ placebo", "fj", placebo=True),
    "null_placebo": Method("Null placebo", "null", placebo=True),
}

CARRIED_ON = ("null", "cb_free", "cb_constrained", "fj_free", "fj_constrained")
"""The methods whose choices also forecast the wave after the fitted ones."""


def method_of(name: str) -> Method:
    """The method with a name."""
    if name not in METHODS:
        raise ValueError(f"there is no method “{shorten(name)}”; choose from {', '.join(METHODS)}")
    return METHODS[name]


@dataclass(frozen=True)
class Reported:
    """A row of the paper's results. None is a figure that it does not give."""

    accepted: int
    mean_cost: float | None
    mean_accepted_cost: float
    diagonal: int | None = None


PAPER_WAVES = (5, 6)
PAPER_PAIRS = 780
PAPER_REAL_DIAGONAL = 444
PAPER = {
    "null": Reported(332, None, 4.17),
    "degroot": Reported(13, 38.43, 5.43),
    "cb_free": Reported(755, 3.28, 2.97, 416),
    "cb_constrained": Reported(220, 11.67, 5.16, 352),
    "fj_free": Reported(460, 7.49, 3.3, 544),
    "fj_constrained": Reported(330, 10.39, 4.1, 630),
}
PAPER_VARIED_SHARE = (0.937, 0.978)
"""The least and the greatest share that CB free accepts when λ, ξ or μ is halved or doubled."""
PAPER_CROSS_VALIDATED_COST = (7.7, 20.7)
"""The least and the greatest cross-validated mean J of a country."""
