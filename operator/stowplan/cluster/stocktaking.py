"""From Kubernetes objects to an inventory: who owns which pod, and how large it is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from stowplan.cluster.inventory import Autoscaler, Inventory, Node, Pod, Workload, workload_id
from stowplan.cluster.objects import (
    AutoscalerObject,
    ClusterObject,
    ControllerObject,
    Metadata,
    NodeObject,
    PodObject,
)
from stowplan.cluster.podspec import largest, pod_requests, scheduling_rules
from stowplan.errors import InvalidInputError

_INSTANCE_TYPE_LABELS = ("node.kubernetes.io/instance-type", "beta.kubernetes.io/instance-type")
_WORKLOAD_KINDS = ("Deployment", "StatefulSet", "ReplicaSet")

_Key = tuple[str, str, str]
"""Namespace, kind and name."""


def take_inventory(objects: Iterable[ClusterObject]) -> Inventory:
    """The same inventory for the same objects in any order."""
    by_key = _index(objects)
    controllers = {key: each for key, each in by_key.items() if isinstance(each, ControllerObject)}
    pods_of: dict[_Key, list[PodObject]] = defaultdict(list)
    pods = []
    for each in by_key.values():
        if isinstance(each, PodObject) and each.status.phase not in ("Succeeded", "Failed"):
            owner = _workload_above(each.metadata, controllers)
            pods.append(_pod(each, owner))
            if owner and not each.metadata.deletion_timestamp:
                pods_of[owner].append(each)

    declared = {key for key, each in controllers.items() if _workload_at(each) == key}
    autoscalers = _autoscalers(by_key.values())
    return Inventory(
        nodes=tuple(_node(each) for each in by_key.values() if isinstance(each, NodeObject)),
        workloads=tuple(
            _workload(key, controllers.get(key), pods_of.get(key, []), autoscalers.get(key))
            for key in sorted(declared | pods_of.keys())
        ),
        pods=tuple(pods),
        replica_sets={
            (namespace, name): workload_id(*owner)
            for (namespace, kind, name), each in controllers.items()
            if kind == "ReplicaSet" and (owner := _workload_at(each))
        },
    )


def _index(objects: Iterable[ClusterObject]) -> dict[_Key, ClusterObject]:
    by_key: dict[_Key, ClusterObject] = {}
    for each in objects:
        key = _key(each)
        if by_key.setdefault(key, each) != each:
            raise InvalidInputError(
                f"{key[1]} {key[2]} appears twice with different content; keep one of the two"
            )
    return dict(sorted(by_key.items()))


def _key(each: ClusterObject) -> _Key:
    if isinstance(each, NodeObject):
        return "", "Node", each.metadata.name
    if isinstance(each, AutoscalerObject):
        return each.metadata.namespace, "HorizontalPodAutoscaler", each.metadata.name
    kind = "Pod" if isinstance(each, PodObject) else each.kind
    return each.metadata.namespace, kind, each.metadata.name


def _autoscalers(objects: Iterable[ClusterObject]) -> dict[_Key, Autoscaler]:
    """By the workload that each scales."""
    autoscalers = {}
    for each in objects:
        if not isinstance(each, AutoscalerObject):
            continue
        target, metrics = each.spec.scale_target_ref, each.spec.metrics
        if target.api_version.partition("/")[0] in ("apps", "extensions"):
            resources = filter(None, (one.resource or one.container_resource for one in metrics))
            autoscalers[each.metadata.namespace, target.kind, target.name] = Autoscaler(
                max_replicas=each.spec.max_replicas,
                scales_on_cpu_utilization=not metrics
                or any(one.name == "cpu" and one.target.average_utilization for one in resources),
            )
    return autoscalers


def _workload_above(
    metadata: Metadata, controllers: Mapping[_Key, ControllerObject]
) -> _Key | None:
    owner = metadata.owner
    if owner is None or owner.kind not in _WORKLOAD_KINDS or owner.api_version != "apps/v1":
        return None
    key = (metadata.namespace, owner.kind, owner.name)
    if key in controllers:
        return _workload_at(controllers[key])
    # A dump may lack the ReplicaSets. A Deployment names each of them <its name>-<hash>.
    name, _, suffix = owner.name.rpartition("-")
    deployment = (metadata.namespace, "Deployment", name)
    has_hash = metadata.labels.get("pod-template-hash") == suffix
    if owner.kind == "ReplicaSet" and (has_hash or deployment in controllers):
        return deployment
    return key


def _workload_at(controller: ControllerObject) -> _Key | None:
    owner = controller.metadata.owner
    if controller.kind != "ReplicaSet" or owner is None:
        return _key(controller)
    is_deployment = (owner.api_version, owner.kind) == ("apps/v1", "Deployment")
    return (controller.metadata.namespace, owner.kind, owner.name) if is_deployment else None


def _workload(
    key: _Key,
    controller: ControllerObject | None,
    pods: Sequence[PodObject],
    autoscaler: Autoscaler | None,
) -> Workload:
    """From the template and the newest pod, which shows what admission adds, such as sidecars."""
    labels: dict[str, str] = {}
    requests: Mapping[str, float] = {}
    rules = set()
    if pods:
        newest = max(pods, key=lambda pod: pod.metadata.creation_timestamp)
        requests = pod_requests(newest.spec)
        rules.update(scheduling_rules(newest.spec))
        if controller is None:
            labels = newest.metadata.labels
    if controller:
        template = controller.spec.template
        labels = template.metadata.labels | controller.metadata.labels
        requests = largest(requests, pod_requests(template.spec))
        rules.update(scheduling_rules(template.spec))
        if template.spec.node_name:
            rules.add("nodeName")
        if controller.spec.volume_claim_templates:
            rules.add("persistentVolumeClaim")
    namespace, kind, name = key
    return Workload(
        namespace=namespace,
        kind=kind,
        name=name,
        labels=labels,
        replicas=controller.spec.replicas if controller else len(pods),
        requests=requests,
        scheduling_rules=tuple(sorted(rules)),
        autoscaler=autoscaler,
    )


def _pod(pod: PodObject, workload: _Key | None) -> Pod:
    owner_kind = owner.kind if (owner := pod.metadata.owner) else None
    # Some providers run kube-proxy as a static pod on every node.
    is_static_proxy = owner_kind == "Node" and pod.metadata.name.startswith("kube-proxy-")
    return Pod(
        namespace=pod.metadata.namespace,
        name=pod.metadata.name,
        node=pod.spec.node_name or None,
        requests=pod_requests(pod.spec),
        workload_id=workload_id(*workload) if workload else None,
        is_node_agent=owner_kind == "DaemonSet" or is_static_proxy,
    )


def _node(node: NodeObject) -> Node:
    labels = node.metadata.labels
    allocatable = node.status.allocatable or node.status.capacity
    shape = f"{allocatable.get('cpu', 0):g}cpu-{allocatable.get('memory', 0) / 2**30:.0f}Gi"
    is_ready = all(each.status == "True" for each in node.status.conditions if each.type == "Ready")
    is_leaving = node.spec.unschedulable or node.metadata.deletion_timestamp
    return Node(
        name=node.metadata.name,
        type_name=next(filter(None, map(labels.get, _INSTANCE_TYPE_LABELS)), shape),
        labels=labels,
        allocatable=allocatable,
        accepts_pods=is_ready and not is_leaving and "cpu" in allocatable,
        is_tainted=any(taint.effect in ("NoSchedule", "NoExecute") for taint in node.spec.taints),
    )
