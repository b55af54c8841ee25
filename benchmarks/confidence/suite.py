"""Plan on a week, replay the days after it, and set other ways of sizing beside that."""

from collections.abc import Callable, Sequence
from statistics import fmean

from benchmarks.confidence.sizers import Run, by_percentile, by_stowplan
from benchmarks.confidence.traces import Week, bitbrains, google, planetlab
from benchmarks.measure import progress
from benchmarks.report import Report, Table, Target
from benchmarks.scope import Scope

_OURS, _PEER = "Stowplan, α = 0.99", "p99"
_BUDGET, _BUDGET_BESIDE = 5.0, 2.0
_MOST_ON_AVERAGE, _MOST_IN_A_RUN, _MOST_NODES = 0.01, 0.015, 0.75

_Runs = dict[str, Run]


def run(scope: Scope) -> Report:
    data = scope.data
    every = [
        *bitbrains(data, pod_sized=True),
        *bitbrains(data, pod_sized=False),
        *google(data),
        *planetlab(data),
    ]
    weeks = list({week.family: week for week in every}.values()) if scope.smoke else every
    sizers = _sizers(scope)
    families: dict[str, list[_Runs]] = {}
    for week in weeks:
        runs = {name: size(week) for name, size in sizers.items()}
        progress(f"{week.name}: {runs[_OURS]}, {_PEER} {runs[_PEER]}")
        families.setdefault(week.family, []).append(runs)

    targets = []
    for machines in ("pod-sized", "all"):
        both = families[f"Bitbrains, {machines}"] + families["Google"]
        targets += _targets(f"Bitbrains ({machines}) and Google, {len(both)} runs", both)
    header = ["sizing", *(f"{family} ({len(runs)})" for family, runs in families.items())]
    rows = [[name, *(_cell(runs, name) for runs in families.values())] for name in sizers]
    legend = (
        "Each cell gives the nodes as a share of the p99 rule's, then the overload on average and "
        "in the worst run. The number of runs is in brackets."
    )
    return Report(targets, [legend, Table(header, rows)])


def _sizers(scope: Scope) -> dict[str, Callable[[Week], Run]]:
    full, beside = scope.seconds(_BUDGET), scope.seconds(_BUDGET_BESIDE)
    return {
        _OURS: lambda week: by_stowplan(week, 0.99, "Correlated", full),
        "Stowplan, α = 0.95": lambda week: by_stowplan(week, 0.95, "Correlated", beside),
        "Stowplan, α = 0.999": lambda week: by_stowplan(week, 0.999, "Correlated", beside),
        "independent model, α = 0.99": lambda week: by_stowplan(week, 0.99, "Independent", beside),
        _PEER: lambda week: by_percentile(week, 99),
        "p95": lambda week: by_percentile(week, 95),
        "p90 + 15%": lambda week: by_percentile(week, 90, 1.15),
    }


def _figures(runs: Sequence[_Runs], name: str) -> tuple[float, float, float]:
    overloads = [each[name].overload for each in runs]
    nodes = sum(each[name].nodes for each in runs) / sum(each[_PEER].nodes for each in runs)
    return nodes, fmean(overloads), max(overloads)


def _cell(runs: Sequence[_Runs], name: str) -> str:
    return "{:.2f}, {:.2%}, {:.2%}".format(*_figures(runs, name))


def _targets(work: str, runs: Sequence[_Runs]) -> list[Target]:
    nodes, mean, worst = _figures(runs, _OURS)
    return [
        Target(work, "overload ≤ 1% on average", f"{mean:.2%}", mean <= _MOST_ON_AVERAGE),
        Target(work, "no run above 1.5%", f"{worst:.2%}", worst <= _MOST_IN_A_RUN),
        Target(work, "≤ 0.75 of the p99 rule's nodes", f"{nodes:.3f}", nodes <= _MOST_NODES),
    ]
