"""The operator's Prometheus metrics. Each series carries its plan's name, and goes with it."""

from typing import Any, TypeVar

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.metrics import MetricWrapperBase

from stowplan.planning.outcome import Outcome

_Metric = TypeVar("_Metric", bound=MetricWrapperBase)

DURATION_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 60, 120, 300, 1000)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._all: list[MetricWrapperBase] = []
        self._results = self._add(
            Counter, "results_total", "Attempts, by the Ready condition's reason.", "reason"
        )
        self._last_success = self._add(
            Gauge, "last_success_timestamp_seconds", "When the last recommendation was written."
        )
        self._solve_seconds = self._add(
            Histogram, "solve_duration_seconds", "Wall time of a solve.", buckets=DURATION_BUCKETS
        )
        self._stage_seconds = self._add(
            Gauge, "stage_duration_seconds", "Wall time of each stage of the last plan.", "stage"
        )
        self._solver_stage_seconds = self._add(
            Gauge, "solve_stage_duration_seconds", "The same within the last solve.", "stage"
        )
        self._iterations = self._add(Gauge, "solve_iterations", "Master solves in the last solve.")
        self._columns = self._add(Gauge, "solve_columns", "Patterns generated in the last solve.")
        self._gap = self._add(
            Gauge, "gap_ratio", "The share of the cost that a better packing could save, at most."
        )
        self._current_nodes = self._add(Gauge, "current_nodes", "The selected nodes today.")
        self._recommended_nodes = self._add(Gauge, "recommended_nodes", "The nodes recommended.")

    def record_success(self, plan: str, outcome: Outcome) -> None:
        summary, statistics = outcome.status.summary, outcome.result.statistics
        assert summary is not None
        self._results.labels(plan, "Planned").inc()
        self._last_success.labels(plan).set_to_current_time()
        self._solve_seconds.labels(plan).observe(summary.solve_seconds)
        for gauge, stages in (
            (self._stage_seconds, outcome.stage_seconds),
            (self._solver_stage_seconds, statistics.stage_seconds),
        ):
            # This run may have skipped a stage that the last one went through.
            gauge.remove_by_labels({"plan": plan})
            for stage, seconds in stages.items():
                gauge.labels(plan, stage).set(seconds)
        self._iterations.labels(plan).set(statistics.iterations)
        self._columns.labels(plan).set(statistics.columns)
        self._gap.labels(plan).set(1 - summary.lower_bound / summary.cost if summary.cost else 0)
        self._current_nodes.labels(plan).set(summary.current_nodes)
        self._recommended_nodes.labels(plan).set(summary.recommended_nodes)

    def record_failure(self, plan: str, reason: str) -> None:
        self._results.labels(plan, reason).inc()

    def forget(self, plan: str) -> None:
        for metric in self._all:
            metric.remove_by_labels({"plan": plan})

    def _add(
        self, kind: type[_Metric], name: str, meaning: str, *labels: str, **options: Any
    ) -> _Metric:
        metric = kind(
            f"stowplan_{name}", meaning, ["plan", *labels], registry=self.registry, **options
        )
        self._all.append(metric)
        return metric
