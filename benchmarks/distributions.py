"""Fresh cases from the distributions that the paper's appendix states."""

import random

from benchmarks.datasets import Case
from stowplan_solver import NodeType, Problem, Service, sigmas_for

# The appendix's table of thirty services: mean, standard deviation, replicas.
# fmt: off
_POOL = (
    (0.73, 1.73, 270), (0.84, 0.47, 55), (0.97, 0.43, 1618), (1.01, 2.69, 904),
    (1.06, 0.85, 576), (1.06, 0.19, 1085), (1.06, 0.90, 1035), (1.07, 0.82, 118),
    (1.12, 0.97, 1450), (1.17, 0.62, 313), (1.51, 0.31, 44), (1.52, 0.62, 544),
    (1.56, 0.84, 697), (1.57, 0.57, 427), (1.94, 0.70, 363), (1.96, 0.55, 360),
    (2.41, 0.90, 701), (2.42, 1.15, 1425), (2.46, 1.95, 305), (2.47, 0.99, 228),
    (2.48, 0.66, 1552), (2.48, 0.75, 378), (2.49, 0.25, 606), (2.52, 1.23, 180),
    (2.59, 1.21, 293), (3.33, 0.47, 1424), (3.81, 0.87, 501), (4.12, 1.28, 1019),
    (6.18, 0.46, 1580), (6.97, 0.62, 405),
)
# fmt: on


def gaussian_cases(services: int, count: int, seed: int) -> list[Case]:
    """Services drawn from the pool without replacement: at 30, cases differ only in order."""
    cases = []
    for index in range(count):
        drawn = random.Random(f"gaussian {services} {index} {seed}").sample(_POOL, services)
        problem = Problem(
            sigmas=sigmas_for(0.999),
            node_types=[NodeType(name="node", cpu=31.58)],
            services=[
                Service(name=f"s{number}", replicas=replicas, cpu_mean=mean, cpu_std=std)
                for number, (mean, std, replicas) in enumerate(drawn)
            ],
        )
        cases.append(_case(f"Gaussian K = {services}", index, problem))
    return cases


def linear_cases(services: int, count: int, seed: int) -> list[Case]:
    cases = []
    for index in range(count):
        draw = random.Random(f"linear {services} {index} {seed}").randint
        problem = Problem(
            node_types=[NodeType(name="node", cpu=127.58)],
            services=[
                Service(name=f"s{number}", replicas=draw(50, 200), cpu_mean=draw(1, 70))
                for number in range(services)
            ],
        )
        cases.append(_case(f"linear K = {services}", index, problem))
    return cases


def _case(family: str, index: int, problem: Problem) -> Case:
    return Case(family=family, name=f"{family}, case {index}", problem=problem)
