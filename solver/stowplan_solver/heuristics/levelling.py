"""Moves and swaps between a fixed set of nodes, each of which lowers their total risk.

A node's risk is (safety margin / spare CPU)⁴. That falls off far more slowly than a Gaussian tail,
as the tails of real usage do, so every node counts and the worst count most.
"""

from typing import NamedTuple

import numpy as np

from stowplan_solver.compiled import Bools, Floats, Ints, inlined, is_raised, kernel, routine
from stowplan_solver.heuristics.chance import below
from stowplan_solver.load import CPU, FACTORS, MEAN, OWN, VARIANCE, are_rivals, change_copies

_NOBODY = -1
_REFUSED = 1e30
_LEAST_GAIN = 1e-7
"""As a share of the two nodes' risk."""
_CROWDING = 4.0
"""The cost of two replicas together that prefer to be apart: more than any two nodes' risk."""


class Layout(NamedTuple):
    service: Ints
    copies: Ints
    length: Ints
    load: Floats
    """A row for each node, and two more on which to try a trade."""


class Rules(NamedTuple):
    size: Floats
    limit: Ints
    scattered: Bools
    allowed: Bools
    rivals: Ints
    capacity: Floats


@kernel(
    "i8[::1], i8[:, ::1], i8[:, ::1], f8[:, ::1], i8[::1], b1[::1], b1[:, ::1], i8[:, ::1],"
    " f8[:, ::1], i8, i8, i8[::1]"
)
def level(
    node_type: Ints,
    service: Ints,
    count: Ints,
    size: Floats,
    limit: Ints,
    scattered: Bools,
    allowed: Bools,
    rivals: Ints,
    capacity: Floats,
    seed: int,
    tries: int,
    stop: Ints,
) -> None:
    """Changes the nodes in place. Each row lists its services first. No node is left empty."""
    nodes, random = len(node_type), np.full(1, seed)
    load, risk = np.zeros((nodes + 2, size.shape[1])), np.zeros(nodes)
    length = np.zeros(nodes, np.int64)
    layout = Layout(service, count, length, load)
    rules = Rules(size, limit, scattered, allowed, rivals, capacity)
    for node in range(nodes):
        while length[node] < count.shape[1] and count[node, length[node]]:
            length[node] += 1
        _weigh(layout, node, size, capacity.shape[1])
        risk[node] = min(_risk(load, node, capacity, node_type[node]), 1.0)
    for _ in range(tries):
        giver, taker = below(random, nodes), below(random, nodes)
        if risk[giver] < risk[taker] and below(random, 4):
            giver, taker = taker, giver
        if is_raised(stop):
            return
        if giver == taker or not length[giver]:
            continue
        given, taken = service[giver, below(random, length[giver])], _NOBODY
        if length[taker] and below(random, 3):
            taken = service[taker, below(random, length[taker])]
        if given == taken or (taken == _NOBODY and length[giver] == 1 and count[giver, 0] == 1):
            continue
        before = (risk[giver] + risk[taker]) * (1 - _LEAST_GAIN)
        after = _try(layout, rules, taker, node_type[taker], taken, given, nodes)
        if after < _REFUSED / 2:
            after += _try(layout, rules, giver, node_type[giver], given, taken, nodes + 1)
        if after < before:
            for node, leaving, arriving in ((giver, given, taken), (taker, taken, given)):
                _trade(layout, node, leaving, arriving)
                _weigh(layout, node, size, capacity.shape[1])
                risk[node] = _risk(load, node, capacity, node_type[node])


@inlined
def _try(
    layout: Layout, rules: Rules, node: int, kind: int, leaving: int, arriving: int, row: int
) -> float:
    """The node's risk after the trade, with what it adds in crowding. Its load goes to `row`."""
    service, count, length, load = layout
    size, limit, scattered, allowed, rivals, capacity = rules
    out, held, first = 0, 0, capacity.shape[1]
    for place in range(length[node]):
        other = service[node, place]
        if other == leaving:
            out = count[node, place]
        elif other == arriving:
            held = count[node, place]
        stays = other != leaving or out > 1
        if rivals.shape[1] and arriving >= 0 and stays and are_rivals(rivals, arriving, other):
            return _REFUSED
    crowding, source = 0, node
    if arriving >= 0:
        has_room = held > 0 or length[node] < count.shape[1]
        if not (allowed[kind, arriving] and held < limit[arriving] and has_room):
            return _REFUSED
        change_copies(load, row, node, size, arriving, held, held + 1, first)
        crowding, source = held * scattered[arriving], row
    if leaving >= 0:
        change_copies(load, row, source, size, leaving, out, out - 1, first)
        crowding -= (out - 1) * scattered[leaving]
    risk = _risk(load, row, capacity, kind)
    return risk + _CROWDING * crowding if risk <= 1 else _REFUSED


@inlined
def _risk(load: Floats, node: int, capacity: Floats, kind: int) -> float:
    """Above 1 if the load does not fit."""
    first = capacity.shape[1]
    for resource in range(CPU + 1, first):
        if load[node, resource] > capacity[kind, resource]:
            return _REFUSED
    mean, variance = load[node, CPU], load[node, VARIANCE]
    if load.shape[1] > first:
        mean, variance = load[node, first + MEAN], load[node, first + OWN]
        for factor in range(first + FACTORS, load.shape[1]):
            variance += load[node, factor] ** 2
    spare = capacity[kind, CPU] - mean
    return _REFUSED if spare <= 0 else float((variance / (spare * spare)) ** 2)


@routine
def _weigh(layout: Layout, node: int, size: Floats, first: int) -> None:
    """From scratch, so that rounding errors do not add up."""
    service, count, length, load = layout
    load[node, :] = 0
    for place in range(length[node]):
        change_copies(load, node, node, size, service[node, place], 0, count[node, place], first)


@routine
def _trade(layout: Layout, node: int, leaving: int, arriving: int) -> None:
    service, count, length, _ = layout
    for changed, copies in ((arriving, 1), (leaving, -1)):
        if changed >= 0:
            place = 0
            while place < length[node] and service[node, place] != changed:
                place += 1
            length[node] = max(length[node], place + 1)
            service[node, place] = changed
            count[node, place] += copies
            if not count[node, place]:
                last = length[node] = length[node] - 1
                service[node, place], count[node, place] = service[node, last], count[node, last]
                count[node, last] = 0
