"""Weeks to plan on, each with the days that followed it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stowplan.fitting.observations import Floats

NODE_CORES = 15.89
STEP_SECONDS = 300
DAY = 86_400 // STEP_SECONDS

_WEEK = 7 * DAY
_REPLAYED = 3 * DAY
"""All that the Google trace has after a week."""
_LEAST_COVERAGE = 0.8
_IDLE_CORES = 0.05
_PERCENT_A_CORE = 50


@dataclass(frozen=True, kw_only=True, eq=False)
class Week:
    family: str
    name: str
    past: Floats
    """[step, series] in cores, NaN where a sample is missing."""
    future: Floats
    service: list[int]
    """Of each series. A service with one series has replicas that all follow it."""
    replicas: list[int]
    """Of each service."""


def bitbrains(data: Path, *, pod_sized: bool) -> Iterator[Week]:
    """`pod_sized`: the machines that, in the week planned on, work and stay under half a node."""
    cpu = np.load(data / "traces" / "bitbrains-2013-08.npz")["cpu"].T.astype(np.float64)
    for start in range(0, (len(cpu) - _WEEK - _REPLAYED) // DAY + 1, 4):
        days = cpu[start * DAY :]
        days = days[:, np.isfinite(days[:_WEEK]).mean(axis=0) >= _LEAST_COVERAGE]
        if pod_sized:
            mean, peak = np.nanmean(days[:_WEEK], axis=0), np.nanmax(days[:_WEEK], axis=0)
            days = days[:, (mean >= _IDLE_CORES) & (peak <= NODE_CORES / 2)]
        yield _drawn(f"Bitbrains, {'pod-sized' if pod_sized else 'all'}", start, days)


def google(data: Path) -> Iterator[Week]:
    trace = np.load(data / "traces" / "google-2011.npz")
    cpu = trace["cpu"][trace["complete"]].T.astype(np.float64) / _PERCENT_A_CORE
    for start in range(len(cpu) // DAY - 7):
        yield _drawn("Google", start, cpu[start * DAY :])


def planetlab(data: Path) -> Iterator[Week]:
    """Real replicas, each with its own series. There are two days: one to plan, one to replay."""
    trace = np.load(data / "traces" / "planetlab-2011-04-11.npz")
    cpu = trace["cpu"].T.astype(np.float64) / _PERCENT_A_CORE
    _, service, replicas = np.unique(trace["group"], return_inverse=True, return_counts=True)
    yield Week(
        family="PlanetLab",
        name="PlanetLab",
        past=cpu[:DAY],
        future=cpu[DAY:],
        service=service.tolist(),
        replicas=replicas.tolist(),
    )


def _drawn(family: str, start: int, cpu: Floats) -> Week:
    return Week(
        family=family,
        name=f"{family}, day {start}",
        past=cpu[:_WEEK],
        future=cpu[_WEEK : _WEEK + _REPLAYED],
        service=list(range(cpu.shape[1])),
        replicas=np.random.default_rng(start).integers(1, 21, int(cpu.shape[1])).tolist(),
    )
