"""What a plan does not take into account, in words for its status."""

from collections.abc import Iterable, Iterator

from stowplan.api import PackingPlanSpec
from stowplan.fitting.observations import DAY_SECONDS
from stowplan.planning.evidence import Evidence
from stowplan.planning.rightsizing import format_cpu
from stowplan.planning.scope import Scope
from stowplan.planning.sizing import DEFAULT_CORES, SizedService

_MOST_NAMES = 20


def unimplemented_settings(spec: PackingPlanSpec) -> Iterator[str]:
    for field, given, used, effect in (
        ("scheduling", spec.scheduling, "Ignore", "the scheduler is not steered"),
        ("execution", spec.execution, "InProcess", "no Job is created"),
    ):
        if given != used:
            yield f"spec.{field}: {given} is not implemented, so {effect}, as with {used}."


def unmodelled_rules(spec: PackingPlanSpec, scope: Scope) -> Iterator[str]:
    yield from _naming(
        "Scheduling rules are not modelled, so the scheduler may refuse the planned place of",
        (
            f"{workload.id} ({', '.join(workload.scheduling_rules)})"
            for workload in scope.workloads
            if workload.scheduling_rules
        ),
    )
    if not spec.nodes.types:
        yield from _naming(
            "Taints are not modelled. Leave out with spec.nodes.selector, if need be",
            (node.name for node in scope.nodes if node.is_tainted and node.accepts_pods),
        )


def scope_warnings(spec: PackingPlanSpec, scope: Scope) -> Iterator[str]:
    if (wanted := spec.workload_scope) and not scope.workloads:
        yield "No workload with replicas is selected; check spec.workloads."
    elif wanted:
        yield from _naming(
            "No workload is selected in these of spec.workloads.namespaces",
            sorted(set(wanted.namespaces) - {each.namespace for each in scope.workloads}),
        )
    if spec.nodes.types:
        if scope.workloads and scope.fixed_pods:
            yield (
                "spec.nodes.types are taken as empty nodes: the plan has no room for the "
                f"{len(scope.fixed_pods)} DaemonSet, static or unselected pods on today's nodes."
            )
        return
    yield from _naming(
        "Cordoned or not ready, and so given no pods",
        (node.name for node in scope.nodes if not node.accepts_pods),
    )
    if spec.nodes.selector:
        inside = {None, *(node.name for node in scope.nodes)}
        yield from _naming(
            "Planned wholly onto the selected nodes, though some pods run elsewhere today",
            sorted({str(pod.workload_id) for pod in scope.planned_pods if pod.node not in inside}),
        )


def sizing_warnings(
    scope: Scope, evidence: Evidence | None, sized: Iterable[SizedService]
) -> Iterator[str]:
    """`evidence` is None when there is no source of usage at all."""
    fits = evidence.fits if evidence else {}
    unfitted = [each for each in scope.workloads if each.id not in fits]
    if evidence is None and unfitted:
        yield "No usage source is given, so every workload is sized by its CPU requests."
    else:
        yield from _naming(
            "Little or no usage history, so sized by CPU requests", (each.id for each in unfitted)
        )
    yield from _naming(
        f"Neither history nor a CPU request, so taken as {format_cpu(DEFAULT_CORES)} a pod",
        (each.id for each in unfitted if not each.requests.get("cpu")),
    )
    yield from _naming(
        "Less than a day of history, which may miss the daily peak",
        (name for name, fit in fits.items() if fit.seconds < DAY_SECONDS),
    )
    observed = evidence.observations.workloads if evidence else {}
    yield from _naming(
        "Samples above the node's cores were left out",
        (f"{name} ({each.spikes:,})" for name, each in observed.items() if each.spikes),
    )
    yield from _naming(
        "Neither a memory request nor a known peak, so given no room in memory",
        (
            each.status.name
            for each in sized
            if each.status.source != "Spec" and not each.service.memory
        ),
    )


def _naming(caveat: str, names: Iterable[str]) -> Iterator[str]:
    """One sentence if there is anything to name."""
    if listed := list(names):
        rest = f" and {len(listed) - _MOST_NAMES} more" if len(listed) > _MOST_NAMES else ""
        yield f"{caveat}: {', '.join(listed[:_MOST_NAMES])}{rest}."
