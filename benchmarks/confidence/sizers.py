"""Ways to pack a week, and a replay that shares no code with Stowplan's backtest."""

from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

import numpy as np

from benchmarks.confidence.traces import NODE_CORES, STEP_SECONDS, Week
from stowplan.api import parse_spec
from stowplan.cluster import take_inventory
from stowplan.cluster.objects import objects_in
from stowplan.planning import plan
from stowplan.usage import History, Series


class Run(NamedTuple):
    nodes: int
    overload: float
    sigmas: float | None = None


def by_percentile(week: Week, percentile: float, margin: float = 1.0) -> Run:
    """First-fit decreasing on each pod's percentile."""
    sizes = np.minimum(np.nanpercentile(week.past, percentile, axis=0) * margin, NODE_CORES)
    pods = _series_of_pods(week)
    rows = [row for service, count in enumerate(week.replicas) for row in pods[service][:count]]
    free, held = np.full(len(rows), NODE_CORES), defaultdict(list)
    for row in sorted(rows, key=lambda row: -sizes[row]):
        node = int(np.argmax(free >= sizes[row]))
        free[node] -= sizes[row]
        held[node].append(row)
    return Run(len(held), _overload(week, list(held.values())))


def by_stowplan(week: Week, confidence: float, model: str, budget: float) -> Run:
    """The whole pipeline, with every other setting at its default."""
    deployments = [
        {
            "kind": "Deployment",
            "metadata": {"namespace": "trace", "name": f"s{service}"},
            "spec": {"replicas": count, "template": {"spec": {"containers": [{}]}}},
        }
        for service, count in enumerate(week.replicas)
    ]
    series = [
        Series("trace", f"s{service}", f"pod{row}" if week.service.count(service) > 1 else "")
        for row, service in enumerate(week.service)
    ]
    spec = {
        "confidence": confidence,
        "budget": f"{round(budget * 1000)}ms",
        "usage": {"model": model},
        "nodes": {"types": [{"name": "node", "cpu": NODE_CORES}]},
    }
    history = History(end=0, step=STEP_SECONDS, series=series, cpu=week.past)
    status = plan(parse_spec(spec), take_inventory(objects_in(deployments)), history).status
    waiting = {f"trace/deployment/s{each}": rows for each, rows in _series_of_pods(week).items()}
    nodes = [
        [waiting[each.name].pop() for each in pattern.services for _ in range(each.replicas)]
        for pattern in status.patterns
        for _ in range(pattern.count)
    ]
    assert status.summary and not any(waiting.values()), "every replica is placed once"
    return Run(len(nodes), _overload(week, nodes), status.summary.sigmas)


def _series_of_pods(week: Week) -> dict[int, list[int]]:
    rows = defaultdict(list)
    for row, service in enumerate(week.service):
        rows[service].append(row)
    return {
        service: [row for row, _ in zip(cycle(rows[service]), range(count))]
        for service, count in enumerate(week.replicas)
    }


def _overload(week: Week, nodes: list[list[int]]) -> float:
    """The share of node-steps above the node's cores. A missing sample counts as the past mean."""
    cpu = np.where(np.isnan(week.future), np.nanmean(week.past, axis=0), week.future)
    return float(np.mean([cpu[:, rows].sum(axis=1) > NODE_CORES for rows in nodes]))
