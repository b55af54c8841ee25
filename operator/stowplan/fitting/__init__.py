"""From a history to each workload's CPU statistics."""

from stowplan.fitting.gaussian import Fit, fit_workloads

__all__ = ["Fit", "fit_workloads"]
