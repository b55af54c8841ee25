"""Select, fit, pack and report."""

from collections.abc import Sequence

from stowplan.api import (
    CONFIDENCE_HOLDS,
    FULLY_MODELLED,
    READY,
    Condition,
    PackingPlanSpec,
    PackingPlanStatus,
    ServiceStatus,
    Summary,
    set_condition,
)
from stowplan.api.status import Backtest
from stowplan.cluster import Inventory
from stowplan.errors import translating_solver_errors
from stowplan.planning import caveats
from stowplan.planning.backtest import Verdict, backtest_status, loaded_nodes, todays_nodes, verdict
from stowplan.planning.capacity import group_nodes
from stowplan.planning.evidence import Evidence, weigh_history
from stowplan.planning.layout import lay_out
from stowplan.planning.modelling import cpu_model
from stowplan.planning.outcome import Outcome
from stowplan.planning.packing import Packed, Task, pack
from stowplan.planning.rightsizing import format_cpu, recommend_cpu_requests
from stowplan.planning.scope import Scope, select_scope
from stowplan.planning.sizing import SizedService, size_services
from stowplan.timing import timed
from stowplan.usage import History
from stowplan_solver import Problem, sigmas_for


def plan(spec: PackingPlanSpec, inventory: Inventory, history: History | None) -> Outcome:
    """Without a history, every workload is sized by its requests."""
    stage_seconds: dict[str, float] = {}
    scope = select_scope(spec, inventory)
    with timed("fit", stage_seconds):
        evidence = weigh_history(spec.usage, inventory, scope, history) if history else None

    with timed("solve", stage_seconds), translating_solver_errors():
        sized = size_services(spec, scope, evidence)
        services = [each.service for each in sized]
        groups = group_nodes(spec, scope, services)
        problem = Problem(
            services=services,
            node_types=[group.node_type for group in groups if group.node_type],
            sigmas=sigmas_for(spec.confidence),
        )
        task = Task(problem=problem)
        packed = pack(spec, task, evidence)

    result = packed.result
    backtest = _backtest(scope, evidence, task, packed)
    promise = verdict(backtest, evidence.held_out if evidence else None, spec.confidence)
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
        sigmas=packed.problem.sigmas,
    )
    settings = list(caveats.unimplemented_settings(spec))
    rules = list(caveats.unmodelled_rules(spec, scope))
    status = PackingPlanStatus(
        conditions=_conditions(summary, promise, unimplemented=settings, unmodelled=rules),
        summary=summary,
        backtest=backtest,
        warnings=[
            *settings,
            *rules,
            *caveats.scope_warnings(spec, scope),
            *caveats.sizing_warnings(scope, evidence, sized),
            *inventory.warnings,
            *(history.warnings if history else ()),
        ],
        services=_service_statuses(spec, sized, packed),
        patterns=patterns,
    )
    return Outcome(status=status, result=result, stage_seconds=stage_seconds)


def _backtest(
    scope: Scope, evidence: Evidence | None, task: Task, packed: Packed
) -> Backtest | None:
    if not (evidence and evidence.held_out and packed.trial and packed.replay):
        return None
    planned = loaded_nodes(packed.problem, packed.result.patterns, task.origins)
    return backtest_status(
        evidence.held_out,
        trial=packed.trial.overloads,
        recommended=packed.replay.overloads(planned),
        today=packed.replay.overloads(todays_nodes(scope)),
    )


def _service_statuses(
    spec: PackingPlanSpec, sized: Sequence[SizedService], packed: Packed
) -> list[ServiceStatus]:
    solved = {service.name: service for service in packed.problem.services}
    cores = {}
    if spec.requests.cpu == "Rightsize":
        cores = recommend_cpu_requests(packed.problem, packed.result.patterns)
    statuses = []
    for status in (each.status for each in sized):
        is_correlated = spec.usage.model == "Correlated" and status.source == "History"
        request = cores.get(status.name)
        found = {
            "recommended_cpu_request": None if request is None else format_cpu(request),
            "cpu_model": cpu_model(solved[status.name]) if is_correlated else None,
        }
        statuses.append(status.model_copy(update=found))
    return statuses


def _conditions(
    summary: Summary, promise: Verdict, *, unimplemented: Sequence[str], unmodelled: Sequence[str]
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
    conditions = set_condition(conditions, type=CONFIDENCE_HOLDS, **promise._asdict())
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
