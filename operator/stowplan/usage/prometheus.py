"""History from cAdvisor's series in Prometheus."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import NDArray

from stowplan.api import UsageSpec
from stowplan.errors import InvalidInputError, PrometheusError
from stowplan.usage.history import History, Series, blank_samples
from stowplan.usage.promql import peak_cpu_query

if TYPE_CHECKING:
    import httpx

# Prometheus refuses more than 11,000 points, and a day at a time keeps each query light.
_MOST_POINTS_A_QUERY = 10_000
_MOST_SECONDS_A_QUERY = 86_400
_CONNECT_SECONDS = 10

_Points = NDArray[np.float64]
"""Rows of (time, value)."""


@dataclass(frozen=True, kw_only=True, repr=False)
class PrometheusConfig:
    url: str
    timeout_seconds: float = 120

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise InvalidInputError("Prometheus's address must be like http://prometheus:9090")

    @property
    def address(self) -> str:
        """The URL without credentials, for messages."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    def __repr__(self) -> str:
        return f"PrometheusConfig(url={self.address!r})"


def read_prometheus(
    config: PrometheusConfig, usage: UsageSpec, *, namespaces: Iterable[str], now: float
) -> History:
    """Every pod of these namespaces, over the whole steps of the window before `now`."""
    import httpx

    step = int(usage.step)
    end = int(now) // step * step
    times = range(end - (usage.steps - 1) * step, end + 1, step)
    points: dict[Series, list[_Points]] = defaultdict(list)
    warnings: set[str] = set()
    timeout = httpx.Timeout(config.timeout_seconds, connect=_CONNECT_SECONDS)
    with httpx.Client(timeout=timeout) as client:
        for namespace in sorted(set(namespaces)):
            query = peak_cpu_query(namespace, step)
            for span in _spans(times):
                by_pod, notes = _query_range(client, config, query, span)
                warnings.update(f"Prometheus warns: {note}" for note in notes)
                for pod, values in by_pod.items():
                    points[Series(namespace, pod=pod)].append(values)

    series = sorted(points)
    cpu = blank_samples(len(times), len(series))
    for column, each in enumerate(series):
        at, cores = np.concatenate(points.pop(each)).T
        usable = np.isfinite(cores) & (cores >= 0) & (at >= times.start) & (at <= end)
        cpu[np.rint((at[usable] - times.start) / step).astype(int), column] = cores[usable]
    return History(end=end, step=step, series=series, cpu=cpu, warnings=tuple(sorted(warnings)))


def _spans(times: range) -> Iterator[range]:
    length = min(_MOST_POINTS_A_QUERY, _MOST_SECONDS_A_QUERY // times.step)
    return (times[first : first + length] for first in range(0, len(times), length))


def _query_range(
    client: "httpx.Client", config: PrometheusConfig, query: str, span: range
) -> tuple[dict[str, _Points], list[str]]:
    """Each pod's points, and the server's warnings."""
    answer = _post(
        client, config, {"query": query, "start": span[0], "end": span[-1], "step": span.step}
    )
    try:
        by_pod = {
            each["metric"].get("pod", ""): np.array(each["values"], dtype=float).reshape(-1, 2)
            for each in answer["data"]["result"]
        }
        return by_pod, list(answer.get("warnings") or ())
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise PrometheusError(
            f"{config.address} did not answer as Prometheus does; check the address and its path"
        ) from error


def _post(client: "httpx.Client", config: PrometheusConfig, form: dict[str, Any]) -> Any:
    """The decoded answer, or None if it is not JSON."""
    import httpx

    parts = urlsplit(config.url)
    url = parts._replace(path=f"{parts.path.rstrip('/')}/api/v1/query_range").geturl()
    try:
        response = client.post(url, data=form)
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise PrometheusError(
            f"cannot reach Prometheus at {config.address}: {str(error) or type(error).__name__}; "
            "check the address and that it is running"
        ) from error
    try:
        answer = response.json()
    except ValueError:
        answer = None
    if not response.is_success:
        cause = answer.get("error") if isinstance(answer, dict) else None
        raise PrometheusError(
            f"Prometheus at {config.address} answered {response.status_code} "
            f"{response.reason_phrase}: {str(cause or 'check the address and its path')[:300]}"
        )
    return answer
