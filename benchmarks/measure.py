"""One solve, timed from outside and checked."""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from benchmarks.check import WrongPackingError, checked_cost
from benchmarks.datasets import Case
from benchmarks.distributions import linear_cases
from stowplan_solver import Backend, Method, Options, Result, StopReason, solve

AUTO = Options()


@dataclass(frozen=True, kw_only=True)
class Measurement:
    case: Case
    options: Options
    budget: float
    result: Result
    seconds: float

    @property
    def capped(self) -> bool:
        return self.result.stop_reason is StopReason.BUDGET

    @property
    def lateness(self) -> float:
        """Seconds past the budget + 5% + 50 ms."""
        return self.seconds - (self.budget * 1.05 + 0.05)


def measure(case: Case, budget: float, options: Options = AUTO) -> Measurement:
    _warm_up(options.backend)
    start = time.perf_counter()
    result = solve(case.problem, budget=budget, options=options)
    seconds = time.perf_counter() - start
    if not math.isclose(cost := checked_cost(case.problem, result.patterns), result.cost):
        raise WrongPackingError(f"{case.name}: the nodes cost {cost}, not {result.cost}")
    progress(
        f"{case.name}, {options.method} on {options.backend}: {result.cost:g}, "
        f"bound {result.lower_bound:g}, {seconds:.3f} s of {budget:g}"
    )
    return Measurement(case=case, options=options, budget=budget, result=result, seconds=seconds)


def by_family(runs: Iterable[Measurement]) -> dict[str, list[Measurement]]:
    families = defaultdict(list)
    for run in runs:
        families[run.case.family].append(run)
    return dict(families)


def proved(runs: Iterable[Measurement]) -> int:
    return sum(run.result.optimal for run in runs)


def progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@cache
def _warm_up(backend: Backend) -> None:
    """Loading libraries and kernels is no part of any solve's time."""
    options = Options(method=Method.BASELINE, backend=backend)
    solve(linear_cases(3, 1, seed=0)[0].problem, options=options)
