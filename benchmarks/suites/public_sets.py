"""Auto on three public collections, against their published results."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median

from benchmarks.datasets import Case, bpplib_cases, chance_cases, vector_cases
from benchmarks.measure import Measurement, by_family, measure, proved
from benchmarks.report import Report, Table, Target, duration, share
from benchmarks.scope import Scope
from benchmarks.suites.deadline import bound_target, punctuality_target

_BUDGET = 10
_Runs = Sequence[Measurement]
_Columns = dict[str, Callable[[_Runs], int]]


def bpplib(scope: Scope) -> Report:
    runs = _measure_all(bpplib_cases(scope.data), scope)
    reached, worst = _reached(runs), max(map(_excess, runs))
    targets = [
        Target(
            "BPPLIB", "≥ 95% at the optimum", share(reached, len(runs)), reached >= 0.95 * len(runs)
        ),
        Target("BPPLIB", "none more than one above", f"at most {worst} above", worst <= 1),
    ]
    return _report("BPPLIB", runs, targets, {"at the optimum": _reached})


def chance_packing(scope: Scope) -> Report:
    runs = _measure_all(chance_cases(scope.data), scope)
    work, worse = "chance-constrained", len(runs) - _reached(runs)
    better = sum(_excess(run) < 0 for run in runs)
    targets = [
        Target(
            work,
            "never worse than the published hour",
            f"better on {better}, equal on {len(runs) - better - worse}, worse on {worse}",
            not worse,
        ),
        Target(
            work,
            "≥ 90% proved optimal",
            share(proved(runs), len(runs)),
            proved(runs) >= 0.9 * len(runs),
        ),
    ]
    columns: _Columns = {
        "published: proved": _published_proofs,
        "nodes": _nodes,
        "published: nodes": _known,
    }
    return _report(work, runs, targets, columns)


def vector_packing(scope: Scope) -> Report:
    runs = _measure_all(vector_cases(scope.data), scope)
    ours, heuristics = (total(runs) / _known(runs) - 1 for total in (_nodes, _published))
    target = Target(
        "vector packing",
        "total within 1% of the optima",
        f"{ours:.2%} above (best published heuristics: {heuristics:.2%})",
        ours <= 0.01,
    )
    columns: _Columns = {
        "at the optimum": _reached,
        "nodes": _nodes,
        "optima": _known,
        "published heuristics": _published,
    }
    return _report(target.work, runs, [target], columns)


def _measure_all(cases: Iterable[Case], scope: Scope) -> _Runs:
    return [measure(case, scope.seconds(_BUDGET)) for case in scope.cases(cases)]


def _report(work: str, runs: _Runs, targets: list[Target], columns: _Columns) -> Report:
    rows = [
        [
            family,
            len(group),
            proved(group),
            *(f"{column(group):,}" for column in columns.values()),
            duration(median(run.seconds for run in group)),
        ]
        for family, group in by_family(runs).items()
    ]
    return Report(
        [*targets, punctuality_target(work, runs), bound_target(work, runs)],
        [Table(["set", "cases", "proved optimal", *columns, "median time"], rows)],
    )


def _excess(run: Measurement) -> int:
    return _nodes([run]) - _known([run])


def _reached(runs: _Runs) -> int:
    return sum(_excess(run) <= 0 for run in runs)


def _nodes(runs: _Runs) -> int:
    return sum(run.result.nodes for run in runs)


def _known(runs: _Runs) -> int:
    return sum(run.case.best_known or 0 for run in runs)


def _published(runs: _Runs) -> int:
    return sum(run.case.published or 0 for run in runs)


def _published_proofs(runs: _Runs) -> int:
    return sum(run.case.published == run.case.best_known for run in runs)
