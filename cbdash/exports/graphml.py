"""A run's network as GraphML.

NetworkX's writer builds the whole document in memory, at over a kilobyte for each edge.
"""

import re
from collections.abc import Iterator
from itertools import islice
from xml.sax.saxutils import quoteattr

import numpy as np

from cbdash.model.arguments import TRAIT_NAMES
from cbdash.scenario.run import Run

_AGENT_KEYS = ("opinion", "final", *TRAIT_NAMES)
_PIECE = 10_000


def _lines(run: Run) -> Iterator[str]:
    # XML cannot hold these characters at all.
    unfit = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
    ids = [quoteattr(unfit.sub(lambda found: repr(found[0])[1:-1], name)) for name in run.names]
    yield '<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key in _AGENT_KEYS:
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="double"/>\n'
    yield '<key id="sign" for="edge" attr.name="sign" attr.type="long"/>\n<graph edgedefault="directed">\n'
    for name, row in zip(ids, np.column_stack([run.initial, run.final, run.society.traits]), strict=True):
        values = zip(_AGENT_KEYS, row.tolist(), strict=True)
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values)
        yield f"<node id={name}>{data}</node>\n"
    network = run.society.network
    edges = np.column_stack([network.sources, network.targets, network.signs])[network.between_agents]
    edges = edges[np.argsort(edges[:, 0], kind="stable")]
    for first in range(0, len(edges), _PIECE):
        for source, target, sign in zip(*edges[first : first + _PIECE].T.tolist(), strict=True):
            yield f'<edge source={ids[source]} target={ids[target]}><data key="sign">{sign}</data></edge>\n'
    yield "</graph>\n</graphml>\n"


def graphml_pieces(run: Run) -> Iterator[bytes]:
    """Edges run from the source to the agent it influences. Self-loops are implied, and left out."""
    lines = _lines(run)
    while piece := "".join(islice(lines, _PIECE)):
        yield piece.encode()


def graphml(run: Run) -> bytes:
    """The whole file."""
    return b"".join(graphml_pieces(run))
