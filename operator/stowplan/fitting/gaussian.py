"""The independent model: one Gaussian for all replicas of a workload."""

from dataclasses import dataclass

import numpy as np

from stowplan.cluster import Inventory
from stowplan.fitting.attribution import columns_by_workload
from stowplan.usage import History

_FEWEST_STEPS = 2
"""One moment says nothing about how load varies."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    mean: float
    std: float
    samples: int
    seconds: float
    """The time for which at least one replica has a sample."""


def fit_workloads(inventory: Inventory, history: History) -> dict[str, Fit]:
    """By workload id, for the workloads that have history. Replicas' samples are pooled."""
    fits = {}
    for workload, columns in columns_by_workload(inventory, history.series).items():
        cpu = history.cpu[:, columns]
        present = ~np.isnan(cpu)
        steps = int(present.any(axis=1).sum())
        if steps >= _FEWEST_STEPS:
            samples = cpu[present]
            fits[workload] = Fit(
                mean=float(samples.mean()),
                std=float(samples.std()),
                samples=samples.size,
                seconds=steps * history.step,
            )
    return fits
