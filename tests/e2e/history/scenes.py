"""What the stores hold: a namespace for each way in which real series mislead."""

import time
from itertools import product

import numpy as np

from stowplan.api import UsageSpec
from stowplan.usage import PrometheusConfig, read_prometheus
from tests.harness.exporters import CPU, container, counter, owner

HOUR = 3_600
# An hour ago, clear of the last minutes, which VictoriaMetrics treats as unsettled.
END = int(time.time()) // HOUR * HOUR - HOUR
START = END - HOUR
MINUTES = np.arange(START, END + 1, 60)
FIRST_HALF, SECOND_HALF = MINUTES[:31], MINUTES[30:]
FORTNIGHT = np.arange(END - 14 * 24 * HOUR, END + 1, 60)
SIX_HOURS = FORTNIGHT[-361:]
MIB = 2**20
ODD_TEXT = 'a"} or up{b="\\ é😀'
# By scrape interval, each at a time of its own, since a store has one.
UNEVEN_ENDS = {15: END - 10 * HOUR, 60: END - 12 * HOUR, 120: END - 14 * HOUR, 240: END - 16 * HOUR}
CROWD = {f"crowd-{number}": 0.25 + number / 8 for number in range(40)}


def read(url, *namespaces, window="1h", step="5m", now=END, **settings):
    config = PrometheusConfig(url=url, **{"first_retry_seconds": 0.001} | settings)
    usage = UsageSpec(window=window, step=step)
    return read_prometheus(config, usage, namespaces=namespaces, now=now)


def by_pod(history):
    return {each.pod: history.cpu[:, column] for column, each in enumerate(history.series)}


def varying_cores(times):
    return 0.25 + (times // 60 * 7 % 31) / 8


def all_series():
    for scene in (_duplicates, _lifetimes, _scrapes, _uneven_scrapes, _rollout, _sizes):
        yield from scene()


def crowd():
    for pod, cores in CROWD.items():
        yield from container("crowd", pod, SIX_HOURS, cores, 64 * MIB)
        yield from owner("crowd", f"pod/{pod}", "StatefulSet/crowd", SIX_HOURS)


def _duplicates():
    def pod(name, times=MINUTES, cores=1.0, memory=100 * MIB, **labels):
        return container("duplicates", name, times, cores, memory, **labels)

    for name in ("with-totals", "two-jobs", "two-replicas", "with-sidecar"):
        yield from pod(name)
    yield from pod("with-totals", container="", id="/pod")
    yield from pod("with-totals", cores=0.5, container="", id="/pod/pause", image="pause")
    yield from pod("with-totals", cores=0.5, container="POD")
    yield from pod("two-jobs", job="cadvisor")
    yield from pod("two-replicas", MINUTES - 17, prometheus_replica="b")
    yield from pod("restarted", MINUTES[:35], id="old")
    yield from pod("restarted", MINUTES[28:], id="new")
    yield from pod("two-nodes", FIRST_HALF, node="a")
    yield from pod("two-nodes", SECOND_HALF, node="b")
    yield from pod("with-sidecar", cores=0.25, memory=20 * MIB, container="sidecar")


def _lifetimes():
    yield from container("lifetimes", "ended", FIRST_HALF, 2.0, MIB)
    yield from container("lifetimes", "began", SECOND_HALF, 2.0, MIB)
    yield from container("lifetimes", "initialised", MINUTES[:4], 3.0, container="init")
    yield from container("lifetimes", "initialised", MINUTES[4:], 1.0)
    memory = np.where(SIX_HOURS == START - 600, 900, np.where(SIX_HOURS == START + 660, 300, 100))
    yield from container("lifetimes", "swelled", SIX_HOURS, 1.0, memory * MIB)


def _scrapes():
    def raw(pod, values):
        labels = {"__name__": CPU, "namespace": "scrapes", "pod": pod, "container": "app"}
        return labels, MINUTES, values

    steady = 1_000 + counter(MINUTES, 0.5)
    yield raw("reset", np.where(MINUTES < START + 1_320, steady, steady - steady[21]))
    yield raw("nan", np.where(MINUTES == START + 1_320, np.nan, steady))
    yield raw("spike", np.where(MINUTES < START + 1_320, steady, steady + 60 * 500))
    yield from container("scrapes", "gap", np.delete(MINUTES, range(21, 40)), 0.5, MIB)


def _uneven_scrapes():
    """cAdvisor stamps each container's sample with the time at which it last looked."""
    random = np.random.default_rng(0)
    for (seconds, end), pod in product(UNEVEN_ENDS.items(), range(20)):
        scrapes = np.arange(end - HOUR - 600, end + 600, seconds) + random.integers(seconds)
        for name in ("app", "sidecar"):
            times = scrapes - random.uniform(0, 14, len(scrapes)).round(3)
            yield from container(f"every-{seconds}s", f"pod-{pod}", times, 0.25, container=name)


def _rollout():
    for pod, by, times, cores in [
        ("web-old-aaaaa", "ReplicaSet/web-old", FIRST_HALF, 1.0),
        ("web-5d9c7-x2x4k", None, SECOND_HALF, 9.0),
        ("web-6b7f8-bbbbb", "ReplicaSet/web-6b7f8", SECOND_HALF, 1.0),
        ("web-api-7c8d9-ccccc", "ReplicaSet/web-api-7c8d9", MINUTES, 2.0),
        ("web-https-ddddd", "DaemonSet/web-https", MINUTES, 9.0),
        ("web-0", "StatefulSet/web", MINUTES, 3.0),
    ]:
        yield from container("shop", pod, times, cores, MIB)
        yield from container("nameless", pod, times, cores, MIB)
        for replica in "ab":
            yield from owner("shop", f"pod/{pod}", by, times, prometheus_replica=replica)
    yield from owner("shop", "replicaset/web-old", "Deployment/web", FIRST_HALF)
    yield from owner("shop", "replicaset/web-api-7c8d9", "Deployment/web-api", MINUTES)


def _sizes():
    yield from crowd()
    yield from container("long", "long-0", FORTNIGHT, varying_cores(FORTNIGHT), MIB)
    yield from owner("long", "pod/long-0", "StatefulSet/long", FORTNIGHT)
    yield from container("odd", "odd-0", MINUTES, 1.0, MIB, team=ODD_TEXT)
    yield from container("odd", "odd-1", MINUTES, 2.0, MIB, team="plain")
