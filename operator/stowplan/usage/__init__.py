"""CPU and memory usage from Prometheus or a CSV file, as a history."""

from stowplan.usage.csv_file import read_usage_file
from stowplan.usage.history import History, Series
from stowplan.usage.prometheus import read_prometheus
from stowplan.usage.prometheus_config import PrometheusConfig

__all__ = ["History", "PrometheusConfig", "Series", "read_prometheus", "read_usage_file"]
