"""Whether a Prometheus holds this cluster's containers at all, and if not, why."""

from collections.abc import Sequence

from stowplan.errors import NoUsageDataError
from stowplan.usage.prometheus_api import PrometheusApi
from stowplan.usage.prometheus_faults import NoAnswerError, TooLargeError
from stowplan.usage.promql import CONTAINERS_ONLY, Matcher, clusters_query

_RECENT_SECONDS = 600
_MOST_CLUSTERS_NAMED = 5


def probe(api: PrometheusApi, times: range) -> list[str]:
    """Warnings. Raises NoUsageDataError if no namespace has a container's CPU in the window."""
    matchers = (*api.config.matchers, *CONTAINERS_ONLY)
    clusters, warnings = _clusters(api, matchers, times)
    if not clusters:
        query = clusters_query(matchers, len(times) * times.step)
        raise NoUsageDataError(
            f"Prometheus at {api.config.address} has no container CPU series: {query} is empty. "
            + " ".join(warnings or [_likely_cause(api, times)])
        )
    if len(named := [each for each in clusters if each]) > 1:
        warnings.append(
            f"Prometheus holds several clusters ({_listed(named)}), whose usage is mixed; "
            "pick one with --prometheus-matchers."
        )
    return warnings


def _clusters(
    api: PrometheusApi, matchers: Sequence[Matcher], times: range
) -> tuple[list[str], list[str]]:
    """The values of the label `cluster`, where series without it give "", and warnings."""
    # The whole window is slow to search where there is much, and then the last minutes suffice.
    window = len(times) * times.step
    for seconds in sorted({min(_RECENT_SECONDS, window), window}):
        try:
            results, warnings = api.query_range(clusters_query(matchers, seconds), times[-1:])
        except NoAnswerError:
            raise
        except TooLargeError:
            return [""], []
        if results:
            break
    clusters = sorted({each.labels.get("cluster", "") for each in results})
    return clusters, [f"Prometheus warns: {each}" for each in warnings]


def _likely_cause(api: PrometheusApi, times: range) -> str:
    if api.config.matchers and (clusters := _clusters(api, CONTAINERS_ONLY, times)[0]):
        named = [each for each in clusters if each]
        hint = f" (the label cluster is one of {_listed(named)})" if named else ""
        return f"It has some without --prometheus-matchers, so check those{hint}."
    if _clusters(api, (), times)[0]:
        return (
            "The metric is there but names no container; "
            "check the scrape's relabelling and the nodes' container runtime."
        )
    return "Check that it scrapes the kubelets' /metrics/cadvisor, and the tenant if it has any."


def _listed(clusters: Sequence[str]) -> str:
    more = ", …" if len(clusters) > _MOST_CLUSTERS_NAMED else ""
    return ", ".join(each[:60] for each in clusters[:_MOST_CLUSTERS_NAMED]) + more
