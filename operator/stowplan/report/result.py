"""A solver result as the document that `stowplan solve` prints."""

import math
from typing import Any

from stowplan_solver.result import Result


def result_document(result: Result) -> dict[str, Any]:
    return {
        "nodes": result.nodes,
        "cost": _number(result.cost),
        "lowerBound": _number(result.lower_bound),
        "gap": _number(result.gap),
        "optimal": result.optimal,
        "stopReason": result.stop_reason.value,
        "solveSeconds": _seconds(result.solve_seconds),
        "patterns": [
            {
                "nodeType": pattern.node_type,
                "count": pattern.count,
                "services": [
                    {"name": name, "replicas": replicas}
                    for name, replicas in pattern.replicas.items()
                ],
            }
            for pattern in result.patterns
        ],
        "statistics": {
            "iterations": result.statistics.iterations,
            "columns": result.statistics.columns,
            "stageSeconds": {
                stage: _seconds(seconds)
                for stage, seconds in result.statistics.stage_seconds.items()
            },
        },
        "trace": [
            {
                "iteration": point.iteration,
                "lpValue": _number(point.lp_value),
                "lowerBound": _number(point.lower_bound),
                "columns": point.columns,
                "seconds": _seconds(point.seconds),
            }
            for point in result.trace
        ],
    }


def _number(value: float) -> float | None:
    """678 for 678.0, and null for what JSON cannot say."""
    if not math.isfinite(value):
        return None
    return int(value) if value == int(value) else float(value)


def _seconds(seconds: float) -> float:
    return round(float(seconds), 4)
