"""The example cluster: an invented shop whose requests are well above its usage."""

from dataclasses import dataclass

from tests.harness import objects
from tests.harness.processes import eventually
from tests.harness.usage import Usage, example_usage

NAMESPACE = "shop"
NODES = [f"node-{number:02}" for number in range(1, 13)]
NODE_CORES = 8
NODE_GIB = 32
MEMORY_REQUEST_GIB = 2

# Kind, name, tier and replicas, the busiest first. One name begins with another on purpose.
WORKLOADS = [
    ("Deployment", "search", "backend", 4),
    ("Deployment", "web", "web", 9),
    ("StatefulSet", "orders-db", "backend", 3),
    ("Deployment", "web-api", "web", 7),
    ("Deployment", "checkout", "web", 5),
    ("Deployment", "catalog", "backend", 6),
    ("Deployment", "thumbnails", "backend", 4),
    ("Deployment", "mailer", "backend", 2),
]


@dataclass(frozen=True, kw_only=True)
class Replica:
    service: str
    """Its workload, as a plan's status names it."""
    pod: dict
    usage: Usage


def open_shop(kubectl):
    """Creates the nodes and workloads, and gives each pod that comes up a history."""
    kubectl("create", "namespace", NAMESPACE)
    kubectl.apply(*(objects.node(name, cpu=NODE_CORES, memory=f"{NODE_GIB}Gi") for name in NODES))
    # A node that became schedulable late would stay empty.
    eventually(
        lambda: not any(node["spec"].get("taints") for node in kubectl.get("nodes")["items"]),
        "the nodes to become schedulable",
    )
    requests = {"cpu": "2", "memory": f"{MEMORY_REQUEST_GIB}Gi"}
    kubectl.apply(
        *(
            objects.workload(
                kind,
                name,
                namespace=NAMESPACE,
                labels={"tier": tier},
                requests=requests,
                replicas=replicas,
            )
            for kind, name, tier, replicas in WORKLOADS
        )
    )
    total = sum(replicas for *_, replicas in WORKLOADS)

    def all_pods():
        selector = "--field-selector=status.phase=Running"
        pods = kubectl.get("pods", f"--namespace={NAMESPACE}", selector)["items"]
        return pods if len(pods) == total else None

    pods = eventually(all_pods, "the shop's pods to run")
    usage = iter(example_usage(total))
    return [
        Replica(service=f"{NAMESPACE}/{kind.lower()}/{name}", pod=pod, usage=next(usage))
        for kind, name, _, _ in WORKLOADS
        for pod in pods
        if pod["metadata"]["labels"]["app"] == name
    ]
