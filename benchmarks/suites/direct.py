"""The paper's cases by Auto, by first-fit decreasing, and by SCIP on the direct model."""

import time
from collections.abc import Sequence
from statistics import median

from benchmarks.check import checked_cost
from benchmarks.datasets import paper_cases
from benchmarks.measure import Measurement, by_family, measure, progress
from benchmarks.peers.first_fit import first_fit_decreasing
from benchmarks.peers.scip import solve_directly
from benchmarks.report import Report, Table, Target, duration, share
from benchmarks.scope import Scope

_BUDGET = 3
_SCIP_SECONDS = 5
_METHODS = ("`Auto`", "first-fit decreasing", "SCIP")

_Outcome = tuple[int, int, float]
"""Nodes, lower bound (0 for none) and seconds."""


def run(scope: Scope) -> Report:
    runs = [measure(case, _BUDGET) for case in scope.cases(paper_cases(scope.data))]
    outcomes = {run.case.name: _outcomes(run, scope.seconds(_SCIP_SECONDS)) for run in runs}
    rows = []
    for family, group in by_family(runs).items():
        optima = [run.case.best_known or 0 for run in group]
        columns = zip(*(outcomes[run.case.name] for run in group), strict=True)
        for method, found in zip(_METHODS, columns, strict=True):
            rows.append([family, method, *_summary(found, optima)])
    solved = sum(run.result.optimal and run.result.nodes == run.case.best_known for run in runs)
    longest = max(run.seconds for run in runs)
    target = Target(
        "the paper's cases with known optima",
        f"each proved at its optimum in under {duration(_BUDGET)}",
        f"{share(solved, len(runs))}; longest {duration(longest)}",
        solved == len(runs) and longest < _BUDGET,
    )
    header = ["cases", "method", "nodes", "above the optima", "bound", "proved", "median time"]
    return Report([target], [Table(header, rows)])


def _outcomes(run: Measurement, scip_seconds: float) -> list[_Outcome]:
    problem = run.case.problem
    start = time.perf_counter()
    greedy = first_fit_decreasing(problem)
    greedy_seconds = time.perf_counter() - start
    direct = solve_directly(problem, greedy, scip_seconds)
    progress(f"{run.case.name}: first fit {len(greedy)}, SCIP {len(direct.patterns)}")
    return [
        (run.result.nodes, round(run.result.lower_bound), run.seconds),
        (round(checked_cost(problem, greedy)), 0, greedy_seconds),
        (round(checked_cost(problem, direct.patterns)), direct.lower_bound, direct.seconds),
    ]


def _summary(found: Sequence[_Outcome], optima: Sequence[int]) -> list[str]:
    nodes, bounds, times = zip(*found, strict=True)
    return [
        f"{sum(nodes):,}",
        f"{sum(nodes) / sum(optima) - 1:.2%}",
        f"{sum(bounds):,}" if all(bounds) else "none",
        f"{sum(cost == bound for cost, bound, _ in found)} of {len(found)}",
        duration(median(times)),
    ]
