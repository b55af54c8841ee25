"""Histories that are too large for one query, and reading one again."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stowplan.api import UsageSpec
from stowplan.errors import PrometheusError
from stowplan.usage import PrometheusConfig, read_prometheus
from tests.e2e.history import scenes
from tests.e2e.history.scenes import CROWD, END, FORTNIGHT, HOUR, MIB, by_pod, read
from tests.harness.proxy import Reply, proxy
from tests.harness.stores import store

LIMITS = {
    "prometheus": ["--query.max-samples=3000"],
    "victoria-metrics": ["-search.maxUniqueTimeseries=15", "-search.maxPointsPerTimeseries=100"],
}


def check_crowd(history):
    assert by_pod(history).keys() == CROWD.keys()
    for pod, cores in by_pod(history).items():
        assert_allclose(cores, CROWD[pod])
    assert set(history.memory) == {64 * MIB}
    assert {each.workload for each in history.series} == {"statefulset/crowd"}


@pytest.mark.parametrize("minutes", [1, 5])
def test_a_fortnight_arrives_whole(url, minutes):
    history = read(url, "long", window="14d", step=f"{minutes}m")
    peaks = scenes.varying_cores(FORTNIGHT[1:]).reshape(-1, minutes).max(axis=1)
    assert_allclose(history.cpu[:, 0], peaks, rtol=1e-6)


def test_a_large_namespace_is_read_in_groups_of_pods(url):
    config, usage = PrometheusConfig(url=url), UsageSpec(window="6h")
    counts = {"crowd": 20_000}
    check_crowd(read_prometheus(config, usage, namespaces=counts, now=END, pod_counts=counts))


def test_a_servers_own_limits_lead_to_smaller_queries(flavour, tmp_path):
    statuses = []

    def note_status(_, forward):
        statuses.append((reply := forward()).status)
        return reply

    with store(flavour, tmp_path, flags=LIMITS[flavour]) as limited:
        limited.write(scenes.crowd())
        with proxy(limited.url, note_status) as front:
            check_crowd(read(front.url, "crowd", window="6h"))
    assert 0 < statuses.count(422) < statuses.count(200)
    assert max(len(request.form["query"]) for request in front.requests) < 1_000


def test_a_limit_on_series_is_met_by_asking_for_fewer_pods(url):
    def at_most_six_series(_, forward):
        reply = forward()
        if len(reply.body["data"]["result"]) > 6:
            return Reply(422, {"error": "the query exceeded the maximum number of series"})
        return reply

    with proxy(url, at_most_six_series) as front:
        check_crowd(read(front.url, "crowd"))
    assert {request.form["end"] for request in front.requests} == {str(END)}


@pytest.mark.parametrize(
    "refusal",
    [
        Reply(504, b"<html>Gateway Time-out</html>"),
        Reply(503, {"error": "query timed out in expression evaluation"}),
        Reply(400, {"error": "the total query time range exceeds the limit"}),
        Reply(500, {"error": "rpc error: exceeded chunks limit: limit 10 violated"}),
    ],
)
def test_a_gateways_limit_leads_to_shorter_spans(url, refusal):
    def at_most_two_hours(request, forward):
        span = int(request.form["end"]) - int(request.form["start"])
        return refusal if span > 2 * HOUR else forward()

    with proxy(url, at_most_two_hours) as front:
        check_crowd(read(front.url, "crowd", window="6h"))


@pytest.mark.parametrize("refusal", [Reply(422, {"error": "too many samples"}), Reply(504)])
def test_a_refusal_that_no_cutting_cures_ends_soon(url, refusal):
    with proxy(url, lambda *_: refusal) as front, pytest.raises(PrometheusError) as raised:
        read(front.url, "crowd", window="7d")
    assert f"answered {refusal.status}" in str(raised.value)
    assert "Smaller queries for the namespace crowd failed as well" in str(raised.value)
    assert len(front.requests) < 100


def earliest_asked(front):
    return min(int(request.form["start"]) for request in front.requests)


@pytest.mark.parametrize("later", [0, 600, HOUR, 3 * HOUR])
def test_reading_again_asks_only_for_what_is_new_and_gives_the_same(url, tmp_path, later):
    namespaces = ("long", "lifetimes", "crowd")
    with proxy(url) as front:
        read(front.url, *namespaces, window="2h", now=END - later, cache_folder=tmp_path)
        front.requests.clear()
        again = read(front.url, *namespaces, window="2h", cache_folder=tmp_path)
    fresh = read(url, *namespaces, window="2h")

    assert earliest_asked(front) == max(END - later - 600, END - 2 * HOUR + 300)
    assert again.series == fresh.series
    assert_allclose(again.cpu, fresh.cpu, rtol=1e-9)
    assert_array_equal(again.memory, fresh.memory)


def test_a_kept_memory_peak_leaves_with_the_window(url, tmp_path):
    peaks = [
        np.nanmax(read(url, "lifetimes", now=END - ago, cache_folder=tmp_path).memory) / MIB
        for ago in (HOUR, HOUR // 2, 0)
    ]
    assert peaks == [900, 900, 300]


@pytest.mark.parametrize(
    ("addition", "warning"),
    [({"warnings": ["store 2 is down"]}, "store 2 is down"), ({"isPartial": True}, "is partial")],
)
def test_a_partial_answer_is_shown_and_not_kept(url, tmp_path, addition, warning):
    faults = [addition]

    def lose_half(_, forward):
        reply = forward()
        if faults:
            del reply.body["data"]["result"][20:]
            return replace(reply, body=reply.body | addition)
        return reply

    with proxy(url, lose_half) as front:
        [shown] = read(front.url, "crowd", cache_folder=tmp_path).warnings
        assert warning in shown
        faults.clear()
        check_crowd(read(front.url, "crowd", cache_folder=tmp_path))
