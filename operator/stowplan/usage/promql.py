"""The query for each pod's peak CPU rate within a step."""

import json

METRIC = "container_cpu_usage_seconds_total"

_RATE_EVERY_SECONDS = 60
# irate reads only the last two scrapes in this span, so a long one blurs nothing.
_LOOKBACK = "5m"


def peak_cpu_query(namespace: str, step: int) -> str:
    """At time t, the peak over (t − step, t], by pod."""
    # The series with no container name are the pod's total and its pause container, which
    # some runtimes call POD. JSON's string escapes are also PromQL's.
    counters = f'{METRIC}{{namespace={json.dumps(namespace)},container!="",container!="POD"}}'
    # A container that is scraped twice, or overlaps its successor, counts once.
    by_container = f"max by (pod, container) (irate({counters}[{_LOOKBACK}]))"
    # Prometheus 2 includes the start of a range, which belongs to the step before.
    span = f"{step * 1_000 - 1}ms:{min(step, _RATE_EVERY_SECONDS)}s"
    return f"max_over_time((sum by (pod) ({by_container}))[{span}])"
