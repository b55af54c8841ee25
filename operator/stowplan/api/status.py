"""What a PackingPlan answers."""

from typing import Literal

from pydantic import Field

from stowplan.api.base import Model, keyed_by
from stowplan.api.conditions import Condition


class Summary(Model):
    """The recommendation in figures."""

    current_nodes: int = Field(description="The selected nodes today.")
    recommended_nodes: int = Field(description="The sum of the patterns' counts.")
    pinned_nodes: int = Field(
        default=0,
        description="Of those, the nodes that stay for pods which the plan does not move.",
    )
    cost: float = Field(description="The cost of the recommended nodes.")
    lower_bound: float = Field(description="No packing of these services costs less.")
    optimal: bool = Field(description="True only when the cost meets the lower bound.")
    stop_reason: str = Field(description="Optimal, Budget, EarlyStop or Exhausted.")
    solve_seconds: float = Field(description="Wall-clock time of the solve.")


class ServiceStatus(Model):
    name: str = Field(description="namespace/kind/name, or the name of a what-if service.")
    replicas: int = Field(description="The replicas placed.")
    cpu_mean: float = Field(description="The mean of one replica's CPU peak, in cores.")
    cpu_std: float = Field(description="The standard deviation of that peak, in cores.")
    samples: int | None = Field(default=None, description="The samples behind these figures.")
    current_cpu_request: str | None = Field(default=None, description="One pod's request today.")
    recommended_cpu_request: str | None = Field(
        default=None, description="A request for one pod under which every planned node fits."
    )
    source: Literal["History", "Requests", "Spec"] = Field(
        description="Where the CPU figures come from."
    )


class PatternService(Model):
    name: str = Field(description="The name in status.services.")
    replicas: int = Field(description="Its replicas on each node of the pattern.")


class PatternStatus(Model):
    node_type: str = Field(description="The type of these nodes.")
    count: int = Field(description="How many nodes follow the pattern.")
    nodes: list[str] | None = Field(
        default=None, description="Their names, when the plan is onto the cluster's own nodes."
    )
    services: list[PatternService] = Field(description="What each of these nodes holds.")


class PackingPlanStatus(Model):
    """The last good recommendation, and how the last attempt went."""

    observed_generation: int | None = Field(
        default=None, description="The generation of the spec that was last attempted."
    )
    conditions: list[Condition] = Field(
        default=[],
        description="Ready: the recommendation answers the current spec. "
        "FullyModelled: it takes account of every setting and scheduling rule.",
        json_schema_extra=keyed_by("type"),
    )
    summary: Summary | None = None
    warnings: list[str] = Field(default=[], description="What to know before following the plan.")
    services: list[ServiceStatus] = Field(default=[], description="How each service was sized.")
    patterns: list[PatternStatus] = Field(
        default=[], description="The recommended nodes, grouped by what they hold."
    )
