"""What the queries make of the series that real clusters export."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stowplan.errors import NoUsageDataError
from stowplan.fitting.attribution import columns_by_workload
from stowplan.usage.promql import Matcher, parse_matchers
from tests.builders import inventory, workload
from tests.e2e.history.scenes import END, HOUR, MIB, MINUTES, ODD_TEXT, UNEVEN_ENDS, by_pod, read
from tests.harness.exporters import container
from tests.harness.stores import store

GAP = np.nan


@pytest.mark.parametrize("step", ["1m", "5m", "30m"])
def test_what_is_exported_twice_counts_once(url, step):
    history = read(url, "duplicates", step=step)
    assert len(history.series) == 6
    for column, each in enumerate(history.series):
        cores, mebibytes = (1.25, 120) if each.pod == "with-sidecar" else (1, 100)
        assert_allclose(history.cpu[:, column], cores, err_msg=each.pod)
        assert history.memory[column] == mebibytes * MIB
    assert history.warnings == ()


def test_a_pod_has_usage_only_while_it_lives(url):
    cpu = by_pod(read(url, "lifetimes"))
    assert_allclose(cpu["ended"], [2] * 6 + [GAP] * 6)
    assert_allclose(cpu["began"], [GAP] * 6 + [2] * 6)


def test_a_finished_init_container_is_not_added_to_its_successor(url):
    cpu = by_pod(read(url, "lifetimes"))
    assert_allclose(cpu["initialised"], [3] + [1] * 11)


def test_memory_is_the_peak_within_the_window_or_unknown(url):
    history = read(url, "lifetimes")
    peaks = {each.pod: peak for each, peak in zip(history.series, history.memory, strict=True)}
    assert peaks["swelled"] == 300 * MIB
    assert np.isnan(peaks["initialised"])


@pytest.mark.parametrize("pod", ["reset", "nan"])
def test_a_faulty_counter_still_gives_its_steady_load(url, pod):
    assert_allclose(by_pod(read(url, "scrapes"))[pod], 0.5, rtol=1e-6)


@pytest.mark.parametrize("step", ["30s", "1m", "5m"])
@pytest.mark.parametrize(("seconds", "end"), UNEVEN_ENDS.items())
def test_uneven_scrapes_leave_no_gaps(url, seconds, end, step):
    history = read(url, f"every-{seconds}s", step=step, now=end)
    assert len(history.series) == 20
    is_whole = np.isclose(history.cpu, 0.5)
    # The rare longest wait between two samples can cost one reading, but no peak of five.
    assert is_whole.mean() >= (1 if step == "5m" else 0.99)


def test_a_gap_stays_a_gap_and_a_spike_stays_in_its_step(url):
    cpu = by_pod(read(url, "scrapes"))
    assert_allclose(cpu["gap"], [0.5] * 4 + [GAP] * 4 + [0.5] * 4)
    assert_allclose(cpu["spike"], [0.5] * 4 + [500.5] + [0.5] * 7)


def pods_by_workload(url, namespace):
    where = {"namespace": namespace}
    cluster = inventory(
        workload("web", metadata=where),
        workload("web-api", metadata=where),
        workload("web", kind="StatefulSet", metadata=where),
    )
    series = read(url, namespace).series
    return {
        name.partition("/")[2]: [series[column].pod for column in columns]
        for name, columns in columns_by_workload(cluster, series).items()
    }


def test_owner_series_name_each_pods_workload(url):
    assert {each.pod: each.workload for each in read(url, "shop").series} == {
        "web-old-aaaaa": "deployment/web",
        "web-5d9c7-x2x4k": "pod/web-5d9c7-x2x4k",
        "web-6b7f8-bbbbb": "replicaset/web-6b7f8",
        "web-api-7c8d9-ccccc": "deployment/web-api",
        "web-https-ddddd": "daemonset/web-https",
        "web-0": "statefulset/web",
    }
    assert pods_by_workload(url, "shop") == {
        "deployment/web": ["web-6b7f8-bbbbb", "web-old-aaaaa"],
        "deployment/web-api": ["web-api-7c8d9-ccccc"],
        "statefulset/web": ["web-0"],
    }


def test_without_owner_series_names_decide(url):
    pods = pods_by_workload(url, "nameless")
    assert pods["deployment/web-api"] == ["web-api-7c8d9-ccccc"]
    assert pods["statefulset/web"] == ["web-0"]
    assert "web-6b7f8-bbbbb" in pods["deployment/web"]
    assert "web-api-7c8d9-ccccc" not in pods["deployment/web"]


def test_a_matchers_value_stays_text(url):
    assert list(by_pod(read(url, "odd", matchers=(Matcher("team", "=", ODD_TEXT),)))) == ["odd-0"]


def test_a_new_namespace_is_only_short_of_history(url):
    history = read(url, "new", ODD_TEXT)
    assert (history.series, history.cpu.shape, history.warnings) == ([], (12, 0), ())


def test_history_that_stops_early_is_reported(url):
    history = read(url, "odd", window="3h", now=END + HOUR + 600)
    assert history.warnings == ("Prometheus has no CPU sample of these pods for the last 70m.",)


def test_a_store_that_fills_up_with_two_clusters(flavour, tmp_path):
    with store(flavour, tmp_path) as shared:
        with pytest.raises(NoUsageDataError, match=r"usage_seconds_total\{.* is empty.*cadvisor"):
            read(shared.url, "shop")

        shared.write(container("shop", "db-0", MINUTES, 1.0, container=""))
        with pytest.raises(NoUsageDataError, match="names no container"):
            read(shared.url, "shop", window="2h")

        for cluster, cores in (("eu", 1.0), ("us", 2.0)):
            shared.write(container("shop", "db-0", MINUTES, cores, cluster=cluster))
        mixed, no_memory = read(shared.url, "shop").warnings
        assert "several clusters (eu, us)" in mixed
        assert "no container_memory_working_set_bytes" in no_memory

        picked = read(shared.url, "shop", matchers=parse_matchers("cluster=eu"))
        assert_allclose(picked.cpu, np.ones((12, 1)))
        assert picked.warnings == (no_memory,)

        with pytest.raises(NoUsageDataError, match=r'cluster="ue".*cluster is one of eu, us'):
            read(shared.url, "shop", matchers=parse_matchers("cluster=ue"))
