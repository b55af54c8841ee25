"""Results and plans as tables. Long cells wrap; nothing is cut short."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from stowplan.api import (
    CONFIDENCE_HOLDS,
    PackingPlanSpec,
    PackingPlanStatus,
    PatternStatus,
    ServiceStatus,
    Summary,
)
from stowplan.report.text import printable
from stowplan_solver.result import Result, StopReason

_WHY_STOPPED: dict[str, str] = {
    StopReason.OPTIMAL: "proved optimal",
    StopReason.BUDGET: "the budget ran out; a larger one may close the gap",
    StopReason.EARLY_STOP: "stopped early by a throttle or a stage's time limit",
    StopReason.EXHAUSTED: "the method ended with this gap",
}
_FIGURES = frozenset({"Count", "Pods", "Mean", "Std", "Request", "Advised", "Price", "Wave"})
_MOST_CHARACTERS = 200_000
_BASES = {
    "Today": "today's placement holds",
    "Previous": "the previous plan stands",
    "Consolidated": "from today's placement",
    "Repacked": "to a new packing",
}


def show_result(result: Result) -> None:
    headline = {
        "Nodes": f"{result.nodes:,}",
        "Cost": _cost(result.cost, result.lower_bound, result.stop_reason),
        "Solved in": f"{result.solve_seconds:.2f} s, {result.statistics.iterations:,} iterations, "
        f"{result.statistics.columns:,} columns",
    }
    rows = [
        (f"{pattern.count:,}", pattern.node_type, _contents(pattern.replicas.items()))
        for pattern in result.patterns
    ]
    _show(_headline(headline), _table(("Count", "Node type", "Each node holds"), rows))


def show_plan(spec: PackingPlanSpec, status: PackingPlanStatus) -> None:
    summary = status.summary
    assert summary, "a plan that has been solved has a summary"
    nodes = f"{summary.current_nodes:,} today, {summary.recommended_nodes:,} recommended"
    if summary.pinned_nodes:
        nodes += f" ({summary.pinned_nodes:,} kept for pods that stay)"
    if summary.nodes_with_kept_requests not in (None, summary.recommended_nodes):
        nodes += f"; {summary.nodes_with_kept_requests:,} with today's CPU requests"
    headline = {
        "Nodes": nodes,
        "Cost": _cost(summary.cost, summary.lower_bound, summary.stop_reason),
        "Confidence": f"{spec.confidence * 100:.10g}% for each node's CPU, "
        f"{spec.usage.model.lower()} model, D = {summary.sigmas:.2f}",
        "Backtest": _backtest(status),
        "Fullest in": ", ".join(f"{k} {v:.0%}" for k, v in (summary.utilization or {}).items()),
        "Drain": ", ".join(status.drain),
        "Moves": _moves(summary),
        "Solved in": f"{summary.solve_seconds:.2f} s",
    }
    _show(
        _headline(headline),
        _table(
            (
                "Service (CPU of one pod)",
                "Pods",
                "Mean",
                "Std",
                "Request",
                "Advised",
                "Price",
                "From",
            ),
            map(_service_row, status.services),
        ),
        _table(("Count", "Nodes", "Each node holds"), map(_pattern_row, status.patterns)),
        _table(
            ("Pods that stay", "Pods", "Why"),
            (
                (s.name, f"{s.pinned_replicas:,}", s.pinned_by)
                for s in status.services
                if s.pinned_by
            ),
        ),
        _table(
            ("Wave", "Pod", "From", "To"),
            ((str(move.wave), move.pod, move.source, move.to) for move in status.moves),
        ),
    )


def _moves(summary: Summary) -> str:
    if summary.moves is None or summary.basis is None:
        return ""
    waves = f" in {summary.waves:,} wave{'s' * (summary.waves > 1)}" if summary.waves else ""
    blocked = f", and {summary.blocked_moves:,} blocked" if summary.blocked_moves else ""
    basis = f": {_BASES[summary.basis]}" if summary.moves or summary.basis != "Repacked" else ""
    return f"{summary.moves:,}{waves}{blocked}{basis}"


def _backtest(status: PackingPlanStatus) -> str:
    message = next(each.message for each in status.conditions if each.type == CONFIDENCE_HOLDS)
    backtest = status.backtest
    if backtest is None:
        return message
    message += f" Worst node: {backtest.worst_node_overload_rate * 100:.3g}%."
    if backtest.current_overload_rate is not None:
        message += f" Today's placement: {backtest.current_overload_rate * 100:.3g}%."
    return message


def _service_row(service: ServiceStatus) -> Sequence[str]:
    return (
        service.name,
        f"{service.replicas:,}",
        f"{service.cpu_mean * 1_000:.0f}m",
        f"{service.cpu_std * 1_000:.0f}m",
        service.current_cpu_request or "-",
        service.recommended_cpu_request or "-",
        "-" if service.marginal_cost is None else f"{service.marginal_cost:.3g}",
        service.source,
    )


def _pattern_row(pattern: PatternStatus) -> Sequence[str]:
    nodes = pattern.node_type + (f": {', '.join(pattern.nodes)}" if pattern.nodes else "")
    held = _contents((service.name, service.replicas) for service in pattern.services)
    return f"{pattern.count:,}", nodes, held or "only pods outside the plan"


def _contents(replicas: Iterable[tuple[str, int]]) -> str:
    return ", ".join(f"{count}×{name}" for name, count in replicas)


def _cost(cost: float, lower_bound: float, stop_reason: str) -> str:
    return f"{cost:,.10g}, lower bound {lower_bound:,.10g}: {_WHY_STOPPED[stop_reason]}"


def _headline(figures: dict[str, str]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold")
    for label, text in figures.items():
        if text:
            grid.add_row(label, printable(text))
    return grid


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table | str:
    """As plain text with tabs if it is long: Rich would take minutes over a large cluster."""
    cells = [[*map(printable, row)] for row in rows]
    if not cells:
        return ""
    if sum(len(cell) for row in cells for cell in row) > _MOST_CHARACTERS:
        return "\n".join("\t".join(row) for row in (headers, *cells))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header in headers:
        is_figure = header in _FIGURES
        table.add_column(
            header, justify="right" if is_figure else "left", overflow="fold", no_wrap=is_figure
        )
    for row in cells:
        table.add_row(*row)
    return table


def _show(headline: Table, *tables: Table | str) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(headline)
    for table in filter(None, tables):
        console.print()
        if isinstance(table, str):
            console.file.write(f"{table}\n")
        else:
            console.print(table)
