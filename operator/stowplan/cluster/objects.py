"""The fields of Kubernetes objects that planning reads. All others are dropped on arrival."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from stowplan.api.base import Quantity
from stowplan.errors import InvalidInputError

_IsSet = Annotated[bool, BeforeValidator(bool)]
_Labels = dict[str, Annotated[str, BeforeValidator(str)]]


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, raw: object) -> object:
        if isinstance(raw, dict) and None in raw.values():
            return {key: value for key, value in raw.items() if value is not None}
        return raw


class OwnerReference(_Part):
    api_version: str = "apps/v1"
    kind: str
    name: str
    controller: bool = True


class Metadata(_Part):
    name: str
    namespace: str = "default"
    labels: _Labels = Field(default_factory=dict)
    owner_references: tuple[OwnerReference, ...] = ()
    creation_timestamp: str = ""
    deletion_timestamp: _IsSet = False

    @property
    def owner(self) -> OwnerReference | None:
        return next((owner for owner in self.owner_references if owner.controller), None)


class Requirements(_Part):
    requests: dict[str, Quantity] = Field(default_factory=dict)
    limits: dict[str, Quantity] = Field(default_factory=dict)


class Port(_Part):
    host_port: _IsSet = False


class Container(_Part):
    resources: Requirements | None = None
    restart_policy: str = ""
    ports: tuple[Port, ...] = ()


class Volume(_Part):
    persistent_volume_claim: _IsSet = False


class PodSpec(_Part):
    node_name: str = ""
    containers: tuple[Container, ...] = ()
    init_containers: tuple[Container, ...] = ()
    resources: Requirements | None = None
    overhead: dict[str, Quantity] = Field(default_factory=dict)
    node_selector: _IsSet = False
    affinity: dict[str, _IsSet] = Field(default_factory=dict)
    topology_spread_constraints: _IsSet = False
    resource_claims: _IsSet = False
    host_network: bool = False
    volumes: tuple[Volume, ...] = ()


class PodStatus(_Part):
    phase: str = ""


class PodObject(_Part):
    metadata: Metadata
    spec: PodSpec
    status: PodStatus = Field(default_factory=PodStatus)


class TemplateMetadata(_Part):
    labels: _Labels = Field(default_factory=dict)


class PodTemplate(_Part):
    metadata: TemplateMetadata = Field(default_factory=TemplateMetadata)
    spec: PodSpec = Field(default_factory=PodSpec)


class ControllerSpec(_Part):
    replicas: int = Field(default=1, ge=0)
    template: PodTemplate = Field(default_factory=PodTemplate)
    volume_claim_templates: _IsSet = False


class ControllerObject(_Part):
    kind: str
    metadata: Metadata
    spec: ControllerSpec


class Taint(_Part):
    effect: str = ""


class NodeSpec(_Part):
    unschedulable: bool = False
    taints: tuple[Taint, ...] = ()


class NodeCondition(_Part):
    type: str
    status: Annotated[str, BeforeValidator(str)]


class NodeStatus(_Part):
    allocatable: dict[str, Quantity] = Field(default_factory=dict)
    capacity: dict[str, Quantity] = Field(default_factory=dict)
    conditions: tuple[NodeCondition, ...] = ()


class NodeObject(_Part):
    metadata: Metadata
    spec: NodeSpec = Field(default_factory=NodeSpec)
    status: NodeStatus = Field(default_factory=NodeStatus)


class ScaleTarget(_Part):
    api_version: str = "apps/v1"
    kind: str
    name: str


class MetricTarget(_Part):
    average_utilization: _IsSet = False


class ResourceMetric(_Part):
    name: str
    target: MetricTarget = Field(default_factory=MetricTarget)


class Metric(_Part):
    resource: ResourceMetric | None = None
    container_resource: ResourceMetric | None = None


class AutoscalerSpec(_Part):
    scale_target_ref: ScaleTarget
    max_replicas: int = Field(ge=1)
    metrics: tuple[Metric, ...] = ()
    """Only in autoscaling/v2. Without any, both versions scale on CPU utilization."""


class AutoscalerObject(_Part):
    metadata: Metadata
    spec: AutoscalerSpec


ClusterObject = NodeObject | PodObject | ControllerObject | AutoscalerObject

# The group matters: Longhorn has a Node of its own, and OpenKruise a StatefulSet.
_KINDS: dict[str, tuple[tuple[str, ...], type[ClusterObject]]] = {
    "Node": (("v1",), NodeObject),
    "Pod": (("v1",), PodObject),
    "Deployment": (("apps/v1",), ControllerObject),
    "StatefulSet": (("apps/v1",), ControllerObject),
    "ReplicaSet": (("apps/v1",), ControllerObject),
    "HorizontalPodAutoscaler": (
        ("autoscaling/v1", "autoscaling/v2", "autoscaling/v2beta2"),
        AutoscalerObject,
    ),
}


def objects_in(document: object) -> Iterator[ClusterObject]:
    """The objects of interest in an object, a `List`, a typed list or a plain array."""
    pending = [document]
    while pending:
        raw = pending.pop()
        if isinstance(raw, list):
            pending.extend(raw)
        elif isinstance(raw, dict) and isinstance(kind := raw.get("kind"), str):
            if kind.endswith("List") and isinstance(raw.get("items"), list):
                # The API server leaves kind and apiVersion off the items of a typed list.
                implied = {"kind": kind.removesuffix("List"), "apiVersion": raw.get("apiVersion")}
                typed = {} if kind == "List" else implied
                pending.extend(typed | item for item in raw["items"] if isinstance(item, dict))
            elif kind in _KINDS and raw.get("apiVersion") in (None, *_KINDS[kind][0]):
                yield _parse(kind, raw)


def _parse(kind: str, raw: Mapping[str, Any]) -> ClusterObject:
    try:
        return _KINDS[kind][1].model_validate(raw)
    except ValidationError as error:
        fault = error.errors()[0]
        metadata = raw.get("metadata")
        name = metadata.get("name") if isinstance(metadata, dict) else None
        field = ".".join(map(str, fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ")
        raise InvalidInputError(f"{kind} {name or 'without a name'}: {field}: {cause}") from None
