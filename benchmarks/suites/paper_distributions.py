"""Auto on fresh cases of the paper's two distributions, against the paper's methods on Gurobi."""

from collections.abc import Sequence
from statistics import geometric_mean, median

from benchmarks.distributions import gaussian_cases, linear_cases
from benchmarks.measure import Measurement, by_family, measure, proved
from benchmarks.report import Report, Table, Target, duration, share
from benchmarks.scope import Scope
from stowplan_solver import Backend, Method, Options

_SEED = 1
_BUDGET = 10


def gaussian(scope: Scope) -> Report:
    cases = [case for size in (10, 15, 20, 30) for case in gaussian_cases(size, 9, _SEED)]
    runs = [measure(case, scope.seconds(_BUDGET)) for case in scope.cases(cases)]
    peer = Options(method=Method.MULTI_COLUMN, num_column=3, backend=Backend.GUROBI)
    return _report("Gaussian, K = 10 to 30", runs, 20, peer, cap=scope.seconds(60), factor=300)


def linear(scope: Scope) -> Report:
    sizes = (20, 30, 40, 50, 60, 80, 100)
    cases = [case for size in sizes for case in linear_cases(size, 50, _SEED)]
    runs = [measure(case, scope.seconds(_BUDGET)) for case in scope.cases(cases)]
    peer = Options(method=Method.MULTI_COLUMN_MULTI_PATH, backend=Backend.GUROBI)
    return _report("linear, K = 20 to 100", runs, 60, peer, cap=scope.seconds(10), factor=30)


def _report(
    work: str, runs: Sequence[Measurement], services: int, peer: Options, cap: float, factor: int
) -> Report:
    ours = [run for run in runs if len(run.case.problem.services) == services]
    theirs = [measure(run.case, cap, peer) for run in ours]
    rows = [_row(family, group) for family, group in by_family(runs).items()]
    return Report(
        [
            Target(work, "all proved optimal", share(proved(runs), len(runs)), _all_proved(runs)),
            speed_target(ours, theirs, factor),
        ],
        [
            Table(
                ["cases", "method", "proved optimal", "median time", "longest"],
                [*rows, _row(ours[0].case.family, theirs)],
            )
        ],
    )


def speed_target(ours: Sequence[Measurement], theirs: Sequence[Measurement], factor: int) -> Target:
    ratios = [peer.seconds / run.seconds for run, peer in zip(ours, theirs, strict=True)]
    ratio = geometric_mean(ratios)
    measured = f"{ratio:,.0f}× (single cases: {min(ratios):,.0f}× to {max(ratios):,.0f}×)"
    if capped := sum(run.capped for run in theirs):
        measured = (
            f"at least {measured}; the peer was stopped at {duration(theirs[0].budget)} "
            f"on {capped} of {len(theirs)}"
        )
    return Target(
        f"{ours[0].case.family}: `Auto` against `{theirs[0].options.method}` on Gurobi",
        f"≥ {factor}× faster, geometric mean",
        measured,
        # Giving up sooner is not being faster.
        ratio >= factor and _all_proved(ours),
    )


def _all_proved(runs: Sequence[Measurement]) -> bool:
    return proved(runs) == len(runs)


def _row(family: str, runs: Sequence[Measurement]) -> list[str]:
    options, times = runs[0].options, [run.seconds for run in runs]
    return [
        family,
        f"`{options.method}` on {options.backend}",
        share(proved(runs), len(runs)),
        duration(median(times)),
        duration(max(times)),
    ]
