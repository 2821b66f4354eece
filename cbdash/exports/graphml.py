"""A run's network as GraphML."""

import io
import re

from cbdash.model.arguments import TRAIT_NAMES
from cbdash.scenario.run import Run


def graphml(run: Run) -> bytes:
    """Edges run from the source to the agent it influences. Self-loops are implied, and left out."""
    import networkx

    # XML cannot hold control characters at all.
    names = [
        re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", lambda found: repr(found[0])[1:-1], name)
        for name in run.names
    ]
    graph, network = networkx.DiGraph(), run.society.network
    agents = zip(names, run.initial.tolist(), run.final.tolist(), run.society.traits.tolist(), strict=True)
    for name, initial, final, traits in agents:
        graph.add_node(name, opinion=initial, final=final, **dict(zip(TRAIT_NAMES, traits, strict=True)))
    edges = zip(network.sources.tolist(), network.targets.tolist(), network.signs.tolist(), strict=True)
    graph.add_edges_from((names[j], names[i], {"sign": sign}) for j, i, sign in edges if i != j)
    file = io.BytesIO()
    networkx.write_graphml(graph, file)
    return file.getvalue()
