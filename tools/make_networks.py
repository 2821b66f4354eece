"""Draw the 35 networks to the paper's table, and write data/networks.npz.

Saved links and fits name these networks by number, so the shipped file must never change. This script
records how it was made: for each topology, the first seed whose draw is strongly connected, has the
table's diameter, and is within 0.03 of its path length and 0.04 of its clustering.
"""

from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from cbdash.draws import Stream, permutation, uniforms
from cbdash.model.influence import Influence
from cbdash.networks import paper, topologies
from cbdash.networks.metrics import network_metrics


def draw(block: paper.Topology, seed: int) -> np.ndarray:
    """A small world with exactly the table's edges: some agents lack the ring's outermost neighbour."""
    degree, extra = divmod(block.edges - paper.AGENTS, paper.AGENTS)
    table = topologies.small_world(paper.AGENTS, degree + 1, block.rewiring, seed)
    keep = np.ones(table.shape, bool)
    keep[permutation(seed, Stream.SAMPLE, paper.AGENTS)[extra:], -1] = False
    sources, targets = (ends[keep.ravel()] for ends in topologies.edge_lists(table))
    return np.stack([sources, targets])[:, np.argsort(uniforms(seed, Stream.SIGNS, targets, sources))]


def matches(edges: np.ndarray, block: paper.Topology) -> bool:
    network = Influence.from_edges(paper.AGENTS, edges[0], edges[1], np.ones(edges.shape[1]))
    found = network_metrics(network)
    return (
        connected_components(network.matrix(), connection="strong")[0] == 1
        and found.diameter == block.diameter
        and abs((found.average_path_length or 0) - block.path_length) <= 0.03
        and abs((found.clustering or 0) - block.clustering) <= 0.04
    )


if __name__ == "__main__":
    chosen = {}
    for number, block in enumerate(paper.TABLE, 1):
        draws = (draw(block, seed) for seed in count(1000 * number))
        chosen[f"topology{number}"] = next(edges for edges in draws if matches(edges, block)).astype(np.uint8)
    np.savez_compressed(paper.FILE, **chosen)
