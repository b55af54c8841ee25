"""The operator's own configuration, which no plan can change."""

from dataclasses import dataclass
from pathlib import Path

from stowplan.usage import PrometheusConfig

DEFAULT_NAMESPACE = "stowplan"


@dataclass(frozen=True, kw_only=True)
class OperatorConfig:
    kubeconfig: Path | None
    context: str | None
    prometheus: PrometheusConfig | None
    metrics_address: str
    metrics_port: int
    concurrency: int
    namespace: str = DEFAULT_NAMESPACE
