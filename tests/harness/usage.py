"""What the example's pods used: the Bitbrains trace, or generated series without it."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

STEP_SECONDS = 300
STEPS_A_DAY = 24 * 3600 // STEP_SECONDS
STEPS = 2 * STEPS_A_DAY
MIB = 2**20


@dataclass(frozen=True, kw_only=True)
class Usage:
    """One pod's cores and bytes in each step."""

    cpu: np.ndarray
    memory: np.ndarray


def example_usage(pods):
    """Usage for that many pods, the busiest first."""
    data = os.environ.get("STOWPLAN_DATA")
    series = _bitbrains(Path(data)) if data else _generated(pods)
    assert len(series) >= pods
    return sorted(series, key=lambda usage: -usage.cpu.mean())[:pods]


def _bitbrains(data):
    trace = np.load(data / "traces" / "bitbrains-2013-08.npz")
    # The second day has a gap in nearly every series.
    days = slice(2 * STEPS_A_DAY, 2 * STEPS_A_DAY + STEPS)
    cpu = trace["cpu"][:, days].astype(float)
    memory = trace["memory"][:, days].astype(float) * MIB
    # A gap fails both comparisons, so this leaves whole series of a pod's size.
    usable = (cpu < 6).all(axis=1) & (memory < 8192 * MIB).all(axis=1)
    return [Usage(cpu=cpu[row], memory=memory[row]) for row in np.flatnonzero(usable)]


def _generated(pods):
    random = np.random.default_rng(0)
    daily_rhythm = 1 + 0.3 * np.sin(2 * np.pi * np.arange(STEPS) / STEPS_A_DAY)
    return [
        Usage(
            cpu=cores * daily_rhythm * random.gamma(8, 1 / 8, STEPS),
            memory=random.uniform(300, 900, STEPS) * MIB,
        )
        for cores in random.lognormal(-0.5, 0.7, pods)
    ]
