"""Altafini's signed consensus, in discrete time: x'[i] = Σ W[i, j]·x[j] / deg[i].

On a strongly connected network, two camps of equal and opposite opinion form if it is structurally
balanced, and every opinion fades to zero if not.
"""

from cbdash.model.arguments import Floats
from cbdash.model.reasons import NeighbourGroup, Reasons, Term, neighbours
from cbdash.model.registry import Model, Step
from cbdash.model.state import Society


def rule(society: Society) -> Step:
    """The update of one society."""
    network = society.network
    return lambda opinions: network.total(network.signs * opinions[network.sources]) / network.degrees


def explain(society: Society, opinions: Floats, agent: int) -> Reasons:
    """The agent's friends and foes, and the mean of their signed opinions."""
    heard = neighbours(society.network, opinions, agent, signed=True)
    mean, own = rule(society)(opinions)[agent], opinions[agent]
    return Reasons(
        (
            NeighbourGroup("+", "trusted", tuple(one for one in heard if one.sign > 0)),
            NeighbourGroup("−", "distrusted, read reversed", tuple(one for one in heard if one.sign < 0)),
        ),
        (Term("Pull of the signed mean", f"{mean:.3f} − {own:.3f}", float(mean - own)),),
    )


MODEL = Model(
    name="altafini",
    label="Altafini",
    summary="Agents average their neighbours, reversing the opinions of those they distrust.",
    rule=rule,
    explain=explain,
    reads=("signs",),
    position=5,
)
