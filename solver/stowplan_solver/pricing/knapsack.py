"""Linear knapsacks that together contain every pattern.

A pattern fits if  m + √s ≤ cpu,  where m and s are its summed means and variances. Cut the range
of the margin √s into bands. Within a band [low, high] the chord  (s + low·high) / (low + high)
lies just below √s, so every pattern of that band fits a *linear* knapsack. A weighted mean of that
knapsack and the linear resources (a surrogate) then gives each service one weight, and the
knapsack's fractional optimum (Dantzig's bound) tops every pattern of the band.
"""

import math
from typing import NamedTuple

import numpy as np

from stowplan_solver.compiled import Floats, Ints, inlined, kernel, routine
from stowplan_solver.load import CPU, VARIANCE, copies_that_fit, cpu_share
from stowplan_solver.pricing.shortlist import sort_by_falling

ROOM = 1 + 1e-11
"""A knapsack's capacity: 1, and a little more so that rounding error excludes no pattern."""
_WEIGHTLESS = 1e-18


class Knapsack(NamedTuple):
    """Services by falling value per weight. The arrays are reused from band to band."""

    service: Ints
    most: Ints
    size: Floats
    value: Floats
    weight: Floats
    ratio: Floats
    value_before: Floats
    """Of all copies of all earlier services."""
    weight_before: Floats
    lightest_from: Floats


@routine
def new_knapsack(services: int, columns: int) -> Knapsack:
    whole, real = np.zeros((2, services + 1), np.int64), np.zeros((6, services + 1))
    size = np.zeros((services + 1, columns))
    return Knapsack(whole[0], whole[1], size, real[0], real[1], real[2], real[3], real[4], real[5])


@kernel("f8[:, ::1], i8[::1], f8[::1]")
def most_per_node(size: Floats, limit: Ints, capacity: Floats) -> Ints:
    empty = np.zeros((1, len(capacity)))
    most = np.zeros(len(limit), np.int64)
    for service in range(len(limit)):
        most[service] = copies_that_fit(empty, 0, size, service, limit[service], capacity)
    return most


@routine
def margin_bands(size: Floats, most: Ints, cpu: float, chord_error: float) -> Floats:
    """Edges of the bands, spaced so that no chord lies more than `chord_error`·cpu too low."""
    least, largest = cpu, 0.0
    for service in range(len(most)):
        variance = size[service, VARIANCE]
        if most[service] and variance + size[service, CPU] > 0:
            margin = math.sqrt(variance / cpu_share(size[service, CPU], variance, cpu))
            least, largest = min(least, margin), max(largest, margin)
    if largest == 0:
        return np.full(2, 0.0)
    # A node full of any mix has a margin between those of nodes full of one service.
    low, high = math.sqrt(least), math.sqrt(min(largest * (1 + 1e-9), cpu))
    bands = int((high - low) / math.sqrt(2 * chord_error * cpu)) + 1
    edges = np.full(bands + 1, 0.0)
    for band in range(1, bands + 1):
        edges[band] = (low + (high - low) * band / bands) ** 2
    return edges


@routine
def relax(
    knapsack: Knapsack,
    values: Floats,
    size: Floats,
    most: Ints,
    capacity: Floats,
    low: float,
    high: float,
    blend: Floats,
    rounds: int,
    floor: float,
) -> int:
    """Load the band's knapsack, and return how many services could be in a pattern above `floor`.

    `blend` weighs the resources. It is tuned for `rounds` rounds to lower Dantzig's bound.
    """
    columns = len(capacity)
    slope = 1 / (low + high) if high > 0 else 0.0
    chord_room = capacity[CPU] - low * high * slope
    weight, ratio = np.full(len(most), 0.0), np.full(len(most), 0.0)
    scale, used = np.full(columns, 0.0), np.full(columns, 0.0)
    best_blend, best_bound = np.full(columns, 0.0), np.inf
    rounds = rounds if columns > CPU + 1 else 0
    order = knapsack.service
    length, bound, critical = 0, 0.0, 0.0
    for attempt in range(rounds + 1):
        for column in range(CPU, columns):
            if attempt == rounds > 0:
                blend[column] = best_blend[column]
            scale[column] = blend[column] / (capacity[column] if column > CPU else chord_room)
        scale[VARIANCE] = scale[CPU] * slope
        top = 0.0
        for service in range(len(most)):
            if most[service]:
                total = _WEIGHTLESS
                for column in range(columns):
                    total += scale[column] * size[service, column]
                weight[service], ratio[service] = total, values[service] / total
                top = max(top, ratio[service])
        length = 0
        for service in range(len(most)):
            if most[service] and values[service] + (ROOM - weight[service]) * top > floor:
                order[length] = service
                length += 1
        sort_by_falling(ratio, order, length)

        room, bound, critical = ROOM, 0.0, 0.0
        used[:] = 0
        for place in range(length):
            service = order[place]
            taken = min(most[service], room / weight[service])
            room -= taken * weight[service]
            bound += taken * values[service]
            for column in range(columns):
                used[column] += taken * size[service, column]
            if taken < most[service]:
                critical = ratio[service]
                break
        if bound <= floor:
            return 0
        if attempt < rounds:
            if bound < best_bound:
                best_bound = bound
                for column in range(columns):
                    best_blend[column] = blend[column]
            used[CPU] = (used[CPU] + slope * used[VARIANCE]) / chord_room * capacity[CPU]
            _shift_blend(blend, used, capacity, 2.0 / (1 + attempt))

    kept = 0
    for place in range(length):
        service = order[place]
        # One copy of a service past the critical one lowers the bound by this much at least.
        loss = critical * weight[service] - values[service]
        if weight[service] <= ROOM and bound - loss > floor:
            order[kept], knapsack.most[kept] = service, most[service]
            knapsack.value[kept], knapsack.weight[kept] = values[service], weight[service]
            knapsack.ratio[kept] = ratio[service]
            for column in range(columns):
                knapsack.size[kept, column] = size[service, column]
            kept += 1
    _accumulate(knapsack, kept)
    return kept


@routine
def _shift_blend(blend: Floats, used: Floats, capacity: Floats, step: float) -> None:
    """Toward the resources that the fractional optimum overfills."""
    total = 0.0
    for column in range(CPU, len(blend)):
        excess = min(used[column] / capacity[column], 2.0) - 1
        blend[column] = max(blend[column] * math.exp(step * excess), 1e-3)
        total += blend[column]
    for column in range(CPU, len(blend)):
        blend[column] /= total


@routine
def _accumulate(knapsack: Knapsack, length: int) -> None:
    for place in range(length):
        most = knapsack.most[place]
        knapsack.value_before[place + 1] = (
            knapsack.value_before[place] + most * knapsack.value[place]
        )
        knapsack.weight_before[place + 1] = (
            knapsack.weight_before[place] + most * knapsack.weight[place]
        )
    knapsack.ratio[length], knapsack.lightest_from[length] = 0.0, np.inf
    for place in range(length - 1, -1, -1):
        lightest = min(knapsack.weight[place], knapsack.lightest_from[place + 1])
        knapsack.lightest_from[place] = lightest


@inlined
def dantzig_bound(
    value_before: Floats, weight_before: Floats, ratio: Floats, length: int, first: int, room: float
) -> float:
    """The most value that services from `first` on can bring into `room`, in fractions."""
    end = weight_before[first] + room
    last = first
    while last < length and weight_before[last + 1] <= end:
        last += 1
    whole = value_before[last] - value_before[first]
    return float(whole + (end - weight_before[last]) * ratio[last])
