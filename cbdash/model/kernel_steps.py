"""Compiled steps of one run. Importing this module compiles them, or loads them from disk.

Each repeats the order of operations of its rule in rules/, and so gives the same bits.
"""

from typing import Any

import numpy as np
from numba import types

from cbdash.model.influence import Influence
from cbdash.model.kernel_types import INDICES, VALUES, WHOLES, compiled, given

_BLOCK = 64
"""How many agents of similar degree are counted side by side."""

_ROW = types.float64[::1]


@compiled(VALUES, WHOLES, INDICES, VALUES, VALUES, VALUES, returns=_ROW)
def anchored_mean(opinions: Any, offsets: Any, sources: Any, weights: Any, share: Any, anchor: Any) -> Any:
    """One step of Friedkin-Johnsen or DeGroot."""
    moved = np.empty(len(opinions))
    for agent in range(len(opinions)):
        mean = 0.0
        for edge in range(np.uint64(offsets[agent]), np.uint64(offsets[agent + 1])):
            mean += weights[edge] * opinions[sources[edge]]
        moved[agent] = share[agent] * mean + anchor[agent]
    return moved


@compiled(VALUES, WHOLES, WHOLES, types.float64, returns=_ROW)
def close_mean(opinions: Any, offsets: Any, sources: Any, reach: float) -> Any:
    """One step of Hegselmann-Krause."""
    moved = np.empty(len(opinions))
    for agent in range(len(opinions)):
        own, total, count = opinions[agent], 0.0, 0.0
        for edge in range(np.uint64(offsets[agent]), np.uint64(offsets[agent + 1])):
            heard = opinions[np.uint64(sources[edge])]
            close = np.float64(abs(heard - own) <= reach)
            total += close * heard
            count += close
        moved[agent] = total / count
    return moved


@compiled(VALUES, VALUES, WHOLES, WHOLES, types.int64, returns=types.int64[::1])
def partners(choice: Any, turn: Any, offsets: Any, sources: Any, people: int) -> Any:
    """Deffuant's meetings at one step, granted one request after another."""
    met, busy = np.arange(len(turn)), np.zeros(len(turn), np.bool_)
    for agent in np.argsort(turn):
        others = offsets[agent + 1] - offsets[agent] - 1
        if busy[agent] or not others:
            continue
        edge = offsets[agent] + np.int64(choice[agent] * others)
        host = sources[edge + (sources[edge] >= agent)]
        if not busy[host]:
            met[agent], busy[agent], busy[host] = host, True, host < people
            if agent in sources[offsets[host] : offsets[host + 1]]:
                met[host] = agent
    return met


@compiled(WHOLES, WHOLES, WHOLES, WHOLES, given(types.int8), returns=types.uint32[::1])
def _heard(order: Any, depths: Any, offsets: Any, sources: Any, signs: Any) -> Any:
    heard, start = np.empty(depths.sum() * _BLOCK, np.uint32), 0
    for block in range(len(depths)):
        for lane in range(_BLOCK):
            agent = order[block * _BLOCK + lane]
            for slot in range(depths[block]):
                edge = offsets[agent] + slot
                real = edge < offsets[agent + 1]
                heard[start + slot * _BLOCK + lane] = (
                    2 * sources[edge] + (signs[edge] < 0) if real else 2 * agent
                )
        start += depths[block] * _BLOCK
    return heard


def blocks(network: Influence) -> tuple[Any, ...]:
    """A network laid out for `classification`: agents by degree in blocks, and each block's k-th neighbours.

    Short rows are filled with the agent itself, and the last block with its last agent. An entry of the
    neighbours is twice its source, plus one if the edge is negative.
    """
    order = np.pad(np.argsort(network.degrees, kind="stable"), (0, -network.size % _BLOCK), "edge")
    depths = network.degrees[order[_BLOCK - 1 :: _BLOCK]]
    return (
        order,
        depths,
        network.degrees,
        _heard(order, depths, network.offsets, network.sources, network.signs),
    )


@compiled(
    VALUES, *[WHOLES] * 3, INDICES, *[VALUES] * 4, types.float64, types.int32, types.int32, returns=_ROW
)
def classification(
    opinions: Any,
    order: Any,
    depths: Any,
    degrees: Any,
    heard: Any,
    rate: Any,
    xi: Any,
    conformism: Any,
    gain: Any,
    scale: float,
    near: int,
    far: int,
) -> Any:
    """One step of the Classification-Based model with five classes. kernel.py explains the three counts."""
    moved, seen = np.empty(len(opinions)), np.empty(2 * len(opinions), np.int32)
    for agent in range(len(opinions)):
        whole = np.int32(opinions[agent] * scale)
        seen[2 * agent], seen[2 * agent + 1] = whole, -whole
    low, high, distant = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32)
    other, counts = np.empty(_BLOCK, np.int32), np.empty((3, _BLOCK), np.int32)
    above_low, above_high, above_distant = counts[0], counts[1], counts[2]
    start = 0
    for block in range(len(depths)):
        depth, agents = depths[block], order[block * _BLOCK : (block + 1) * _BLOCK]
        for lane in range(_BLOCK):
            own = seen[np.uint64(2 * agents[lane])]
            low[lane], high[lane] = own - (near + 1), own + near
            distant[lane] = own + far if own < 0 else own - (far + 1)
        counts[:] = 0
        for _ in range(depth):
            row = heard[start : start + _BLOCK]
            for lane in range(len(row)):
                other[lane] = seen[row[lane]]
            for lane in range(len(row)):
                above_low[lane] += other[lane] > low[lane]
                above_high[lane] += other[lane] > high[lane]
                above_distant[lane] += other[lane] > distant[lane]
            start += _BLOCK
        for lane in range(_BLOCK):
            at = np.uint64(agents[lane])
            further = above_distant[lane] - depth * (seen[at + at] >= 0)
            balance = above_high[lane] + above_low[lane] - depth
            alike = above_low[lane] - above_high[lane] - (depth - degrees[at])
            pull = xi[at] * further + (balance - further)
            moved[at] = opinions[at] + rate[at] * (conformism[at] * pull + gain[at] * alike * opinions[at])
    return moved
