"""From a history to each workload's CPU statistics, and the replay that tests them."""

from stowplan.fitting.correlated import fit_correlated
from stowplan.fitting.gaussian import Correlation, Fit, fit_independent, fit_workloads
from stowplan.fitting.observations import Observations, observe

__all__ = [
    "Correlation",
    "Fit",
    "Observations",
    "fit_correlated",
    "fit_independent",
    "fit_workloads",
    "observe",
]
