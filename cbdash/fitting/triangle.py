"""One pair's cost over the whole trait triangle, which shows how many societies fit about equally well."""

from dataclasses import dataclass

import numpy as np

from cbdash.chunks.chunk import load
from cbdash.fitting.pairs import Pair
from cbdash.fitting.predictions import predict, scenario_of
from cbdash.fitting.result import FitResult, PairKey
from cbdash.fitting.search import Searched, search_chunks
from cbdash.fitting.spec import FitSpec
from cbdash.model import measures
from cbdash.model.arguments import Floats, Ints
from cbdash.networks.paper import AGENTS
from cbdash.scenario.spec import Scenario
from cbdash.scenario.traits import SEARCH_SIZE, SearchTraits, search_block, search_means


@dataclass(frozen=True, eq=False)
class CostTriangle:
    """For each mean of the search, a row of `means`: the least J of its draws, and which draw has it."""

    spec: FitSpec
    pair: Pair
    model: Searched
    network: int
    means: Floats
    costs: Floats
    assignments: Ints

    def scenario(self, assignment: int) -> Scenario:
        """The run of one point."""
        run = predict(self.spec, self.model, self.pair.leg, self.network, SearchTraits(assignment=assignment))
        return scenario_of(self.spec, self.pair, f"{self.model}_free", run)


def _first_block(spec: FitSpec, pair: Pair, model: Searched, network: int) -> Ints:
    """The final counts of the first assignments: from the search's own chunk, if that is still stored."""
    chunk = next(one for one in search_chunks(spec, pair, model) if network in one.networks)
    if (stored := load(chunk)) is not None:
        return stored[:, chunk.networks.index(network)].T
    return chunk.setup.histograms(network, search_block(0, chunk.stop, AGENTS, spec.seed))


def cost_triangle(result: FitResult, pair: PairKey, model: Searched = "cb") -> CostTriangle:
    """The costs on the free fit's network. Of a larger search it shows the first 3528 and the best."""
    spec, fit, best = result.spec, result.pair(pair), result.prediction(pair, f"{model}_free")
    assert best.network is not None and best.assignment is not None
    tried, counts = np.arange(min(spec.size, SEARCH_SIZE)), _first_block(spec, fit, model, best.network)
    if best.assignment >= SEARCH_SIZE:
        tried, counts = np.append(tried, best.assignment), np.vstack([counts, best.counts])
    moves = measures.moves(counts, fit.later_counts)
    order = np.argsort(moves, kind="stable")
    means, first = np.unique(search_means(tried[order]), axis=0, return_index=True)
    costs = measures.cost_of(moves[order[first]], fit.question.points)
    return CostTriangle(spec, fit, model, best.network, means, costs, tried[order[first]])
