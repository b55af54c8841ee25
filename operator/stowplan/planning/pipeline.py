"""Select, fit, solve and report."""

from collections.abc import Sequence

from stowplan.api import (
    FULLY_MODELLED,
    READY,
    Condition,
    PackingPlanSpec,
    PackingPlanStatus,
    ServiceStatus,
    Summary,
    set_condition,
)
from stowplan.cluster import Inventory
from stowplan.errors import translating_solver_errors
from stowplan.fitting import fit_workloads
from stowplan.planning import caveats
from stowplan.planning.capacity import group_nodes
from stowplan.planning.layout import lay_out
from stowplan.planning.outcome import Outcome
from stowplan.planning.rightsizing import format_cpu, recommend_cpu_requests
from stowplan.planning.scope import select_scope
from stowplan.planning.sizing import SizedService, size_services
from stowplan.timing import timed
from stowplan.usage import History
from stowplan_solver import Problem, Result, sigmas_for, solve


def plan(spec: PackingPlanSpec, inventory: Inventory, history: History | None) -> Outcome:
    """Without a history, every workload is sized by its requests."""
    stage_seconds: dict[str, float] = {}
    scope = select_scope(spec, inventory)
    with timed("fit", stage_seconds):
        fits = fit_workloads(inventory, history) if history else None

    with timed("solve", stage_seconds), translating_solver_errors():
        sized = size_services(spec, scope, fits or {})
        services = [each.service for each in sized]
        groups = group_nodes(spec, scope, services)
        problem = Problem(
            services=services,
            node_types=[group.node_type for group in groups if group.node_type],
            sigmas=sigmas_for(spec.confidence),
        )
        result = solve(problem, budget=spec.budget, options=spec.solver.to_options())

    patterns = lay_out(groups, result.patterns)
    pinned = sum(len(group.pinned) for group in groups)
    summary = Summary(
        current_nodes=len(scope.nodes),
        recommended_nodes=sum(pattern.count for pattern in patterns),
        pinned_nodes=pinned,
        cost=result.cost + pinned,
        lower_bound=result.lower_bound + pinned,
        optimal=result.optimal,
        stop_reason=result.stop_reason.value,
        solve_seconds=round(result.solve_seconds, 3),
    )
    settings = list(caveats.unimplemented_settings(spec))
    rules = list(caveats.unmodelled_rules(spec, scope))
    status = PackingPlanStatus(
        conditions=_conditions(summary, unimplemented=settings, unmodelled=rules),
        summary=summary,
        warnings=[
            *settings,
            *rules,
            *caveats.scope_warnings(spec, scope),
            *caveats.sizing_warnings(scope, fits),
            *(history.warnings if history else ()),
        ],
        services=_service_statuses(spec, sized, problem, result),
        patterns=patterns,
    )
    return Outcome(status=status, result=result, stage_seconds=stage_seconds)


def _service_statuses(
    spec: PackingPlanSpec, sized: Sequence[SizedService], problem: Problem, result: Result
) -> list[ServiceStatus]:
    if spec.requests.cpu == "Keep":
        return [each.status for each in sized]
    cores = recommend_cpu_requests(problem, result.patterns)
    requests = {name: format_cpu(amount) for name, amount in cores.items()}
    return [
        each.status.model_copy(update={"recommended_cpu_request": requests.get(each.status.name)})
        for each in sized
    ]


def _conditions(
    summary: Summary, *, unimplemented: Sequence[str], unmodelled: Sequence[str]
) -> list[Condition]:
    proof = "is optimal" if summary.optimal else f"has a lower bound of {summary.lower_bound:g}"
    conditions = set_condition(
        [],
        type=READY,
        status=True,
        reason="Planned",
        message=f"Nodes: {summary.current_nodes} today, {summary.recommended_nodes} recommended. "
        f"The cost of {summary.cost:g} {proof}.",
    )
    reason = "Modelled"
    if unimplemented or unmodelled:
        reason = "UnimplementedSetting" if unimplemented else "UnmodelledRules"
    return set_condition(
        conditions,
        type=FULLY_MODELLED,
        status=reason == "Modelled",
        reason=reason,
        message=" ".join([*unimplemented, *unmodelled]) or "No setting or rule was passed over.",
    )
