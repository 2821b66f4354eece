"""The paper's six network metrics."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import shortest_path

from cbdash.draws import Stream, permutation
from cbdash.model.arguments import Ints, whole_number
from cbdash.model.influence import as_influence

_BLOCK = 64


@dataclass(frozen=True)
class NetworkMetrics:
    """A metric is None where it is undefined, such as a path length without paths, or was left out."""

    average_path_length: float | None
    diameter: int | None
    clustering: float | None
    positive_edges: int
    negative_edges: int
    balance_index: float | None
    estimated: bool = False
    """Whether path length and clustering come from a sample of agents; the diameter is then a lower bound."""


def network_metrics(weights: Any, *, exact_up_to: int = 1000, sample: int = 64) -> NetworkMetrics:
    """The paper's six metrics of a signed network. docs/model.md defines them.

    Parameters
    ----------
    weights : array, SciPy sparse matrix or NetworkX graph
        As for `simulate`. Self-loops count as positive edges.
    exact_up_to, sample : int
        Exact path lengths cost n × edges, and the balance index n³. So above `exact_up_to` agents, paths and
        clustering are estimated from `sample` agents, and the balance index is left out.

    Returns
    -------
    NetworkMetrics
        `average_path_length`, `diameter`, `clustering`, `positive_edges`, `negative_edges`, `balance_index`
        and `estimated`. A metric that is undefined or left out is None.

    Examples
    --------
    >>> network_metrics([[1, -1], [1, 1]]).negative_edges
    1
    """
    network = as_influence(weights)
    estimated = network.size > whole_number("exact_up_to", exact_up_to)
    agents = np.arange(network.size)
    if estimated:
        agents = permutation(0, Stream.SAMPLE, network.size)[: whole_number("sample", sample, 1)]
    others = network.between_agents
    links = sparse.csr_array(
        (np.ones(others.sum()), (network.targets[others], network.sources[others])), (network.size,) * 2
    )
    positive = int((network.signs > 0).sum())
    return NetworkMetrics(
        *_paths(links, agents),
        _clustering(links, agents),
        positive,
        len(network.signs) - positive,
        None if estimated else _balance(network.matrix().toarray().astype(np.float64)),
        estimated,
    )


def _paths(links: sparse.csr_array, agents: Ints) -> tuple[float | None, int | None]:
    """Mean and longest distance over the ordered pairs of different agents that have a path."""
    total, pairs, longest = 0.0, 0, 0
    for first in range(0, len(agents), _BLOCK):
        distances = shortest_path(links, "D", unweighted=True, indices=agents[first : first + _BLOCK])
        found = distances[np.isfinite(distances) & (distances > 0)]
        total, pairs = total + float(found.sum()), pairs + found.size
        longest = max(longest, int(found.max(initial=0)))
    return (total / pairs, longest) if pairs else (None, None)


def _clustering(links: sparse.csr_array, agents: Ints) -> float | None:
    """Mean share of the possible directed edges among an agent's in-neighbours; 1 where it has just one."""
    rows = links[agents]
    degrees, closed = rows.sum(axis=1), ((rows @ links) * rows).sum(axis=1)
    shares = np.where(degrees == 1, 1.0, closed / np.maximum(degrees * (degrees - 1), 1))[degrees > 0]
    return float(shares.mean()) if shares.size else None


def _balance(matrix: np.ndarray) -> float:
    """tr(exp W) / tr(exp |W|), both shifted by the spectral radius of |W| so that neither overflows."""
    signed, unsigned = linalg.eigvals(matrix), linalg.eigvals(np.abs(matrix))
    radius = unsigned.real.max()
    return float(np.exp(signed - radius).sum().real / np.exp(unsigned - radius).sum().real)
