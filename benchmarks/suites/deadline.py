"""Short budgets on every kind of case: is the answer on time, and is its bound valid?"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, product

from benchmarks.datasets import Case, bpplib_cases, chance_cases, vector_cases
from benchmarks.distributions import gaussian_cases, linear_cases
from benchmarks.measure import Measurement, measure
from benchmarks.report import Report, Table, Target, duration, share
from benchmarks.scope import Scope
from benchmarks.synthetic import cluster_case
from stowplan_solver import Backend, Method, Options
from stowplan_solver.problem import MAX_SERVICES

_BUDGETS = (0.1, 0.2, 0.5, 1.5)
_SEED = 1


def run(scope: Scope) -> Report:
    budgets = _BUDGETS[:1] if scope.smoke else _BUDGETS
    paper = [*gaussian_cases(30, 1, _SEED), *linear_cases(100, 1, _SEED)]
    every_way = [Options(method=way, backend=on) for way, on in product(Method, Backend)]
    kinds = {
        "the paper's, each method on each back end": product(paper, every_way),
        "public sets, the largest case of each": product(_public(scope), [Options()]),
    }
    for services in (100,) if scope.smoke else (100, 1_000, 5_000, MAX_SERVICES):
        kinds[f"clusters of {services:,} services"] = product(_clusters(services), [Options()])
    groups = {
        kind: [measure(case, budget, options) for case, options in ways for budget in budgets]
        for kind, ways in kinds.items()
    }
    runs = list(chain(*groups.values()))
    work = f"budgets from {duration(budgets[0])} to {duration(budgets[-1])}"
    rows = [
        [kind, len(group), *(_longest(group, budget) for budget in budgets)]
        for kind, group in groups.items()
        if group
    ]
    header = ["cases", "runs", *(f"longest of {duration(budget)}" for budget in budgets)]
    # The time to read and verify a problem grows with it, whatever the budget.
    usual = [run for run in runs if len(run.case.problem.services) < MAX_SERVICES]
    targets = [punctuality_target(work, usual)]
    if largest := [run for run in runs if len(run.case.problem.services) == MAX_SERVICES]:
        targets.append(punctuality_target(f"the same, at {MAX_SERVICES:,} services", largest))
    return Report([*targets, bound_target(work, runs)], [Table(header, rows)])


def punctuality_target(work: str, runs: Sequence[Measurement]) -> Target:
    worst = max(runs, key=lambda run: run.lateness)
    measured = share(sum(run.lateness <= 0 for run in runs), len(runs))
    if worst.lateness > 0:
        measured += (
            f"; worst: {duration(worst.seconds)} of {duration(worst.budget)} ({worst.case.name})"
        )
    return Target(work, "returns within the budget + 5% + 50 ms", measured, worst.lateness <= 0)


def bound_target(work: str, runs: Sequence[Measurement]) -> Target:
    """Known packings are the published ones, and those of every run on the same case."""
    # Two sets may each have a case of one name.
    keys = [(run.case.family, run.case.name) for run in runs]
    known: dict[tuple[str, str], float] = defaultdict(lambda: math.inf)
    for key, run in zip(keys, runs, strict=True):
        published = math.inf if run.case.altered else run.case.best_known or math.inf
        known[key] = min(known[key], published, run.result.cost)
    wrong = [
        run
        for key, run in zip(keys, runs, strict=True)
        if run.result.lower_bound > known[key] * (1 + 1e-9)
    ]
    measured = share(len(runs) - len(wrong), len(runs))
    if wrong:
        measured += f"; above on {', '.join(sorted({run.case.name for run in wrong}))}"
    return Target(work, "no bound above a known packing", measured, not wrong)


def _public(scope: Scope) -> list[Case]:
    if scope.data_folder is None:
        return []
    cases = chain(*(read(scope.data) for read in (bpplib_cases, chance_cases, vector_cases)))
    by_size = sorted(cases, key=lambda case: len(case.problem.services))
    return list({case.family: case for case in by_size}.values())


def _clusters(services: int) -> list[Case]:
    return [
        cluster_case(services, _SEED),
        cluster_case(services, _SEED, node_types=20),
        cluster_case(services, _SEED, node_types=3, factors=8, with_rules=True),
    ]


def _longest(runs: Sequence[Measurement], budget: float) -> str:
    return duration(max(run.seconds for run in runs if run.budget == budget))
