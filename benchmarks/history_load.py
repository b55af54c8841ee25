"""python -m benchmarks.history_load: load a cluster's history from a real Prometheus, and fit it.

Each size gets a Prometheus of its own. All pods share one namespace, ten to a Deployment. Each has
a container's CPU and memory series and an owner series, with a sample every minute.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from stowplan.api import PackingPlanSpec, UsageSpec
from stowplan.fitting import fit_correlated, observe
from stowplan.gathering import fetch_history
from stowplan.usage import PrometheusConfig
from tests import builders
from tests.harness.exporters import container, owner
from tests.harness.stores import FLAVOURS, settled_store

TARGET_PODS, TARGET_DAYS = 2_000, 7
TARGET_SECONDS, TARGET_MIB = 60, 1_024

_REPLICAS = 10
_DAY = 86_400
# "About ten times" leaves this much room for noise.
_MOST_RATIO = 12
# The window ends when the load starts, so the samples run on while the store fills.
_SPARE_SECONDS = 3_600


@dataclass(frozen=True, kw_only=True)
class Measured:
    load_seconds: float
    fit_seconds: float
    peak_mib: float
    reload_seconds: float

    @property
    def seconds(self) -> float:
        return self.load_seconds + self.fit_seconds


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.history_load", description=__doc__)
    parser.add_argument("--pods", type=int, default=TARGET_PODS, help="a tenth is measured too")
    parser.add_argument("--days", type=int, default=TARGET_DAYS, choices=range(1, 29), metavar="N")
    parser.add_argument("--store", choices=FLAVOURS, default=FLAVOURS[0])
    given = parser.parse_args(arguments)
    if given.pods <= 0 or given.pods % (10 * _REPLICAS):
        parser.error(f"--pods must be a positive multiple of {10 * _REPLICAS}")

    sizes = (given.pods // 10, given.pods)
    small, large = results = [_measure(given.store, pods, given.days) for pods in sizes]
    print("| pods | days | load, s | fit, s | peak memory, MiB | load on a re-plan, s |")
    print("|--:|--:|--:|--:|--:|--:|")
    for pods, each in zip(sizes, results, strict=True):
        print(
            f"| {pods:,} | {given.days} | {each.load_seconds:.1f} | {each.fit_seconds:.1f} "
            f"| {each.peak_mib:.0f} | {each.reload_seconds:.1f} |"
        )
    targets = [("time for ten times the pods", large.seconds / small.seconds, _MOST_RATIO, "×")]
    if (given.pods, given.days) == (TARGET_PODS, TARGET_DAYS):
        targets += [
            ("2,000 pods × 7 days, loaded and fitted", large.seconds, TARGET_SECONDS, " s"),
            ("Stowplan's peak memory for that", large.peak_mib, TARGET_MIB, " MiB"),
        ]
    print("\n| target | measured | at most | met |\n|---|--:|--:|---|")
    for name, value, most, unit in targets:
        verdict = "yes" if value <= most else "no"
        print(f"| {name} | {value:.1f}{unit} | {most:,}{unit} | {verdict} |")


def _measure(flavour: str, pods: int, days: int) -> Measured:
    print(f"Filling {flavour} with {pods:,} pods × {days} days", file=sys.stderr)
    with (
        TemporaryDirectory() as folder,
        settled_store(flavour, Path(folder), _series(pods, days)) as filled,
    ):
        config = PrometheusConfig(url=filled.url, cache_folder=Path(folder) / "cache")
        # A process of its own, as in the operator, so that its peak memory is the load's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
            return child.submit(_load_and_fit, config, pods, days).result()


def _series(pods: int, days: int) -> Iterator[Any]:
    random, now = np.random.default_rng(0), int(time.time())
    minutes = np.arange(now - days * _DAY - _SPARE_SECONDS, now + _SPARE_SECONDS, 60)
    rhythm = 1 + 0.3 * np.sin(2 * np.pi * minutes / _DAY)
    for number in range(pods):
        deployment = f"service-{number // _REPLICAS}"
        replica_set, times = f"{deployment}-5d9c7", minutes + random.uniform(0, 60)
        pod = f"{replica_set}-{number:05}"
        cores = random.lognormal(-1, 0.7) * rhythm * random.gamma(8, 1 / 8, len(times))
        memory = random.integers(100_000, 130_000, len(times)) * 4_096
        yield from container("shop", pod, times, cores, memory)
        yield from owner("shop", f"pod/{pod}", f"ReplicaSet/{replica_set}", times)
        if number % _REPLICAS == 0:
            yield from owner("shop", f"replicaset/{replica_set}", f"Deployment/{deployment}", times)


def _load_and_fit(config: PrometheusConfig, pods: int, days: int) -> Measured:
    spec = PackingPlanSpec(usage=UsageSpec(window=days * _DAY))
    names = [f"service-{number}" for number in range(pods // _REPLICAS)]
    inventory = builders.inventory(*(builders.workload(name, _REPLICAS) for name in names))

    start = time.perf_counter()
    history = fetch_history(spec, inventory, config)
    loaded = time.perf_counter()
    fits = fit_correlated(observe(inventory, history))
    fitted = time.perf_counter()
    is_whole = history.cpu.shape == (spec.usage.steps, pods) and not np.isnan(history.cpu).any()
    if not is_whole or len(fits) != len(names) or history.warnings:
        raise RuntimeError(f"the history did not arrive whole: {history.warnings}")
    del history

    again = time.perf_counter()
    fetch_history(spec, inventory, config)
    bytes_a_unit = 1 if sys.platform == "darwin" else 1_024
    return Measured(
        load_seconds=loaded - start,
        fit_seconds=fitted - loaded,
        reload_seconds=time.perf_counter() - again,
        peak_mib=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 2**20,
    )


if __name__ == "__main__":
    main()
