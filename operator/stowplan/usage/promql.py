"""The queries, and the label matchers that go into them. A value never becomes syntax."""

import json
import re
from collections.abc import Iterable
from typing import NamedTuple

from stowplan.errors import InvalidInputError

METRIC = "container_cpu_usage_seconds_total"
MEMORY_METRIC = "container_memory_working_set_bytes"
RATE_EVERY_SECONDS = 60

# irate reads only the last two scrapes in this span, so a long one blurs nothing.
_LOOKBACK = "5m"
# A minute between scrapes, and cAdvisor's own timestamps, which lag by varying amounts.
_FRESH_SECONDS = 90
_MATCHER = re.compile(
    r"""\s*([a-zA-Z_][a-zA-Z0-9_]*)\s*(=~|!~|!=|=)\s*"""
    r"""("(?:[^"\\]|\\.)*"|'[^'\\]*'|[\w.:/-]+)\s*(?:,|\Z)"""
)


class Matcher(NamedTuple):
    label: str
    operator: str
    value: str

    def __str__(self) -> str:
        # JSON's escapes are also PromQL's, except for surrogate pairs.
        return f"{self.label}{self.operator}{json.dumps(self.value, ensure_ascii=False)}"


# The series with no container name are the pod's total and its pause container, which some
# runtimes call POD.
CONTAINERS_ONLY = (Matcher("container", "!=", ""), Matcher("container", "!=", "POD"))


def parse_matchers(text: str) -> tuple[Matcher, ...]:
    """From `cluster="eu",region=~"west.*"`. Braces, and quotes around a word, are optional."""
    rest = text.strip()
    if rest.startswith("{") and rest.endswith("}"):
        rest = rest[1:-1].strip()
    matchers = []
    while rest:
        match = _MATCHER.match(rest)
        if not match or match[1] == "__name__" or (value := _unquoted(match[3])) is None:
            raise InvalidInputError(
                f'cannot read the label matcher {rest[:60]!r}; write it like cluster="eu-1"'
            )
        matchers.append(Matcher(match[1], match[2], value))
        rest = rest[match.end() :].strip()
    return tuple(matchers)


def _unquoted(literal: str) -> str | None:
    try:
        value: str = json.loads(literal) if literal[0] == '"' else literal.strip("'")
        value.encode()
    except ValueError:
        return None
    return value


def selector(metric: str, matchers: Iterable[Matcher]) -> str:
    return f"{metric}{{{','.join(map(str, matchers))}}}"


def peak_cpu_query(namespace: str, step: int, matchers: Iterable[Matcher] = ()) -> str:
    """At time t, the peak over (t − step, t], by pod."""
    counters = selector(METRIC, [*_within(namespace, matchers), *CONTAINERS_ONLY])
    # irate alone would repeat a dead container's last rate for the whole look-back.
    rates = f"irate({counters}[{_LOOKBACK}]) and count_over_time({counters}[{_FRESH_SECONDS}s])"
    query = _by_pod(rates)
    if step > RATE_EVERY_SECONDS:
        query = f"max_over_time(({query})[{_one_step(step)}:{RATE_EVERY_SECONDS}s])"
    if step > _FRESH_SECONDS:
        # Nor may a pod that ended with one step reach into the next.
        query += f" and on (pod) count_over_time({counters}[{_one_step(step)}])"
    return query


def peak_memory_query(namespace: str, step: int, matchers: Iterable[Matcher] = ()) -> str:
    """At time t, the sum of each pod's containers' peaks over (t − step, t]."""
    gauges = selector(MEMORY_METRIC, [*_within(namespace, matchers), *CONTAINERS_ONLY])
    return _by_pod(f"max_over_time({gauges}[{_one_step(step)}])")


def owners_query(kind: str, namespace: str, seconds: int, matchers: Iterable[Matcher]) -> str:
    """The owners that each `pod` or `replicaset` had within that many seconds."""
    owners = selector(f"kube_{kind}_owner", _within(namespace, matchers))
    labels = f"{kind}, owner_kind, owner_name, owner_is_controller"
    return f"count by ({labels}) (count_over_time({owners}[{seconds}s]))"


def clusters_query(matchers: Iterable[Matcher], seconds: int) -> str:
    """Has a result for each cluster with CPU series within that many seconds."""
    return f"count by (cluster) (count_over_time({selector(METRIC, matchers)}[{seconds}s]))"


def _within(namespace: str, matchers: Iterable[Matcher]) -> list[Matcher]:
    return [Matcher("namespace", "=", namespace), *matchers]


def _by_pod(containers: str) -> str:
    # A container that is scraped twice, or overlaps its successor, counts once.
    return f"sum by (pod) (max by (pod, container) ({containers}))"


def _one_step(step: int) -> str:
    # Prometheus 2 includes the start of a range, which belongs to the step before.
    return f"{step * 1_000 - 1}ms"
