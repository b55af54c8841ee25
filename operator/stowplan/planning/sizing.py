"""Each workload as a service for the solver."""

from collections.abc import Mapping
from dataclasses import dataclass

from stowplan.api import PackingPlanSpec, ServiceStatus
from stowplan.api.problem import ServiceSpec
from stowplan.cluster import Workload
from stowplan.fitting import Fit
from stowplan.planning.rightsizing import format_cpu
from stowplan.planning.scope import Scope
from stowplan_solver.problem import Service

KEPT_CPU_REQUESTS = "requests.cpu"
"""The linear resource through which `requests.cpu: Keep` binds."""
DEFAULT_CORES = 0.1
"""For a pod with neither history nor a request, as the scheduler assumes when it scores nodes."""

_LEAST_CORES = 0.001
"""Even an idle pod is given the smallest request that there is."""
_DECIMALS = 6


@dataclass(frozen=True, kw_only=True)
class SizedService:
    service: Service
    status: ServiceStatus


def size_services(
    spec: PackingPlanSpec, scope: Scope, fits: Mapping[str, Fit]
) -> list[SizedService]:
    keep_cpu = spec.requests.cpu == "Keep"
    return [
        *(_from_workload(each, fits.get(each.id), keep_cpu=keep_cpu) for each in scope.workloads),
        *map(_from_spec, spec.services),
    ]


def _from_workload(workload: Workload, fit: Fit | None, *, keep_cpu: bool) -> SizedService:
    further = {name: amount for name, amount in workload.requests.items() if amount}
    cpu_request = further.pop("cpu", 0)
    memory = further.pop("memory", 0)
    if keep_cpu:
        further[KEPT_CPU_REQUESTS] = cpu_request
    # The solver gets the rounded figures, so that anyone can check the plan from its status.
    status = ServiceStatus(
        name=workload.id,
        replicas=workload.replicas,
        cpu_mean=round(fit.mean, _DECIMALS) if fit else cpu_request or DEFAULT_CORES,
        cpu_std=round(fit.std, _DECIMALS) if fit else 0,
        samples=fit.samples if fit else None,
        current_cpu_request=format_cpu(cpu_request) if cpu_request else None,
        source="History" if fit else "Requests",
    )
    service = Service(
        name=workload.id,
        replicas=workload.replicas,
        cpu_mean=max(status.cpu_mean, _LEAST_CORES),
        cpu_std=status.cpu_std,
        memory=memory,
        resources=further,
    )
    return SizedService(service=service, status=status)


def _from_spec(spec: ServiceSpec) -> SizedService:
    status = ServiceStatus(
        name=spec.name,
        replicas=spec.replicas,
        cpu_mean=spec.cpu.mean,
        cpu_std=spec.cpu.std,
        source="Spec",
    )
    return SizedService(service=spec.to_service(), status=status)
