"""The paper's six studies. A new one is a module with a `Study` subclass, and an entry here."""

from cbdash.studies.agreement_curves import AgreementCurves
from cbdash.studies.cb_vs_fj import AgainstFriedkinJohnsen
from cbdash.studies.outcome_clouds import OutcomeClouds
from cbdash.studies.sensitivity import Sensitivity
from cbdash.studies.study import Study
from cbdash.studies.topologies import Topologies
from cbdash.studies.trait_mixes import TraitMixes

_ALL: tuple[type[Study], ...] = (
    TraitMixes,
    Topologies,
    AgreementCurves,
    Sensitivity,
    AgainstFriedkinJohnsen,
    OutcomeClouds,
)

STUDIES = {study.name: study for study in _ALL}
