"""The fit test, for kernels.

A replica's size, a node's load and a node's capacity are rows with the same columns: the CPU
variance (times D², so that the safety margin is its square root), the mean CPU, and then each
linear resource.
"""

import math

from stowplan_solver.compiled import Floats, inlined

VARIANCE = 0
CPU = 1


@inlined
def fits_with(
    load: Floats, node: int, size: Floats, service: int, copies: int, capacity: Floats
) -> bool:
    """Whether `load[node]` and that many copies of `size[service]` fit together."""
    spare = capacity[CPU] - (load[node, CPU] + copies * size[service, CPU])
    if spare < 0 or spare * spare < load[node, VARIANCE] + copies * size[service, VARIANCE]:
        return False
    for resource in range(CPU + 1, len(capacity)):
        if load[node, resource] + copies * size[service, resource] > capacity[resource]:
            return False
    return True


@inlined
def copies_that_fit(
    load: Floats, node: int, size: Floats, service: int, most: int, capacity: Floats
) -> int:
    if most <= 0 or not fits_with(load, node, size, service, 1, capacity):
        return 0
    if most == 1 or fits_with(load, node, size, service, most, capacity):
        return most
    fitting, too_many = 1, most
    while too_many - fitting > 1:
        middle = (fitting + too_many) >> 1
        if fits_with(load, node, size, service, middle, capacity):
            fitting = middle
        else:
            too_many = middle
    return fitting


@inlined
def cpu_share(mean: float, variance: float, cpu: float) -> float:
    """The share of a node that this load takes if the node is filled with more of the same."""
    root = (math.sqrt(variance) + math.sqrt(variance + 4 * mean * cpu)) / (2 * cpu)
    return root * root
