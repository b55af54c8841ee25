"""What the scheduler reads from a pod's spec: its size, and its rules."""

from collections import defaultdict

from stowplan.cluster.inventory import Resources
from stowplan.cluster.objects import Container, PodSpec


def pod_requests(spec: PodSpec) -> Resources:
    """The larger of the running pod and its hungriest start-up step, plus overhead."""
    sidecars: Resources = {}
    start_up: Resources = {}
    for container in spec.init_containers:
        with_sidecars = total(sidecars, _container_requests(container))
        start_up = largest(start_up, with_sidecars)
        if container.restart_policy == "Always":
            sidecars = with_sidecars
    requests = largest(start_up, total(sidecars, *map(_container_requests, spec.containers)))
    if spec.resources:
        requests = {**spec.resources.limits, **requests, **spec.resources.requests}
    return total(requests, spec.overhead)


def scheduling_rules(spec: PodSpec) -> list[str]:
    """The rules by which a node with enough room may still refuse the pod."""
    ports = [port for each in (*spec.containers, *spec.init_containers) for port in each.ports]
    present = {
        "nodeSelector": spec.node_selector,
        **spec.affinity,
        "topologySpreadConstraints": spec.topology_spread_constraints,
        "hostPort": any(port.host_port or spec.host_network for port in ports),
        "persistentVolumeClaim": any(volume.persistent_volume_claim for volume in spec.volumes),
        "resourceClaims": spec.resource_claims,
    }
    return [rule for rule, is_present in present.items() if is_present]


def total(*parts: Resources) -> Resources:
    sums: dict[str, float] = defaultdict(float)
    for part in parts:
        for name, amount in part.items():
            sums[name] += amount
    # Quantities are exact to a nano-unit, and equal sums must compare equal in any order.
    return {name: round(amount, 9) for name, amount in sums.items()}


def largest(first: Resources, second: Resources) -> Resources:
    return {name: max(first.get(name, 0), second.get(name, 0)) for name in {**first, **second}}


def _container_requests(container: Container) -> Resources:
    """A limit without a request is the request."""
    if container.resources is None:
        return {}
    return {**container.resources.limits, **container.resources.requests}
