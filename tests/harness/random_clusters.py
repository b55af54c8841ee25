"""Seeded clusters that mix the scheduling rules, with their pods placed legally at random."""

import random
from dataclasses import dataclass

import numpy as np

from stowplan.usage import History, Series
from tests.harness import objects
from tests.harness.legality import Cluster, of_kind, selects, tolerates
from tests.harness.scheduling import (
    HOST,
    ZONE,
    apart_from,
    bound_volume,
    combined,
    disruption_budget,
    near,
    on_nodes,
    pod_of,
    spread,
)

GPU = "example.com/gpu"
_TOLERATION = {"tolerations": [{"key": "dedicated", "operator": "Exists"}]}


@dataclass(frozen=True)
class Scene:
    objects: list
    history: History
    spec: dict


def random_scene(seed):
    rng, namespace = random.Random(seed), f"seed-{seed}"
    things = [_node(rng, f"{namespace}-n{number}") for number in range(rng.randint(7, 12))]
    nodes = list(things)
    agent = _controller("DaemonSet", "logs", namespace, {"cpu": "200m", "memory": "256Mi"})
    _add_rules(agent, rng.choice([{}, _TOLERATION, {"nodeSelector": {"disk": "ssd"}}]))
    spec = agent["spec"]["template"]["spec"]
    hosts = [n["metadata"]["name"] for n in nodes if selects(spec, n) and tolerates(spec, n)]
    things += [agent, *(pod_of(agent, name, name) for name in hosts)]
    job = _controller("Job", "backup", namespace, {"cpu": "500m", "memory": "1Gi"})
    _add_rules(job, rng.choice([{}, apart_from(tier="front")]))
    things += _place(rng, job, rng.randint(0, 1), things)
    names = []
    for number in range(rng.randint(5, 9)):
        if added := _workload(rng, f"w{number}", namespace, names, things):
            things += added
            names.append(f"w{number}")
    plan = {
        "budget": "300ms",
        "requests": {"cpu": rng.choice(["Rightsize", "Rightsize", "Keep"])},
        "usage": {"model": rng.choice(["Independent", "Independent", "Correlated"])},
    }
    return Scene(things, _history(seed, namespace, names), plan)


def _node(rng, name):
    cores = rng.choice([4, 4, 8])
    node = objects.node(name, cpu=cores, memory=f"{cores * 4}Gi")
    labels = {ZONE: rng.choice("abc"), "disk": rng.choice(["ssd", "hdd"]), "cores": str(cores)}
    node["metadata"]["labels"] |= labels
    oddity = rng.randrange(12)
    if oddity == 0:
        node["spec"] = {"unschedulable": True}
    elif oddity == 1:
        node["spec"] = {"taints": [{"key": "dedicated", "value": "db", "effect": "NoSchedule"}]}
    elif oddity == 2:
        node["status"]["allocatable"][GPU] = "2"
    elif oddity == 3:
        del node["metadata"]["labels"][ZONE]
    return node


def _controller(kind, name, namespace, requests, tier="back"):
    return objects.workload(
        kind, name, namespace=namespace, labels={"tier": tier}, requests=requests
    )


def _add_rules(controller, *rules):
    template = controller["spec"]["template"]
    template["spec"] = combined(template["spec"], *rules)


def _workload(rng, name, namespace, earlier, things):
    """With as many replicas as found a place; nothing if none did."""
    kind = rng.choice(["Deployment", "Deployment", "StatefulSet"])
    requests = {"cpu": f"{rng.choice([500, 750, 1000])}m", "memory": f"{rng.randint(1, 3)}Gi"}
    controller = _controller(kind, name, namespace, requests, rng.choice(["front", "back", "back"]))
    template = controller["spec"]["template"]
    _add_rules(controller, *rng.sample(_rules(rng, name, earlier), rng.choice([0, 1, 1, 2, 2])))
    constraints = template["spec"].get("topologySpreadConstraints", [])
    # The API server takes one constraint for each key.
    constraints[:] = {each["topologyKey"]: each for each in constraints}.values()
    extras, container, oddity = [], template["spec"]["containers"][0], rng.randrange(14)
    if oddity in (0, 1):
        container["ports"] = [{"containerPort": 80, "hostPort": 8080}]
    elif oddity == 2:
        container["resources"]["limits"] = {GPU: "1"}
    elif oddity == 3:
        container["resources"]["limits"] = requests
    elif oddity == 4:
        template["metadata"]["annotations"] = {"karpenter.sh/do-not-disrupt": "true"}
    elif oddity in (5, 6, 7):
        allowed = rng.choice([0, 1, 1, 2])
        extras.append(disruption_budget(name, namespace=namespace, maxUnavailable=allowed))
    pods = _place(rng, controller, rng.randint(1, 6), things)
    controller["spec"]["replicas"] = len(pods)
    if kind == "StatefulSet":
        controller["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}}]
        nodes, key = Cluster(things).nodes, rng.choice([ZONE, ZONE, HOST])
        for number, pod in enumerate(pods):
            labels = nodes[pod["spec"]["nodeName"]]["metadata"]["labels"]
            tie = (key, labels[key]) if key in labels else (HOST, labels[HOST])
            extras += bound_volume(f"data-{name}-{number}", *tie, namespace=namespace)
            pods[number] = pod_of(controller, number, pod["spec"]["nodeName"])
    return [controller, *pods, *extras] if pods else []


def _rules(rng, name, earlier):
    other = rng.choice(earlier or [name])
    sidecar = {"name": "proxy", "image": "example/proxy:1", "restartPolicy": "Always"}
    policies = {"nodeAffinityPolicy": "Ignore", "nodeTaintsPolicy": "Honor"}
    return [
        {"nodeSelector": {"disk": "ssd"}},
        rng.choice([on_nodes(ZONE, "NotIn", "a"), on_nodes("cores", "Gt", "4")]),
        _TOLERATION,
        {"initContainers": [sidecar | {"resources": {"requests": {"memory": "512Mi"}}}]},
        apart_from(app=name),
        apart_from(app=other),
        apart_from(ZONE, app=rng.choice([name, other])),
        near(app=rng.choice([name, other, other])),
        near(ZONE, app=rng.choice([name, other, other])),
        spread(HOST, skew=rng.randint(1, 2), app=name),
        spread(ZONE, skew=rng.randint(1, 2), app=name),
        spread(ZONE, options=rng.choice([policies, {"minDomains": 4}]), app=name),
        spread(rng.choice([HOST, ZONE]), skew=2, tier="front"),
        spread(HOST, when="ScheduleAnyway", app=name),
    ]


def _place(rng, controller, replicas, things):
    cluster, bound, pods = Cluster(things), of_kind(things, "Pod"), []
    for number in range(replicas):
        pod = pod_of(controller, number)
        shuffled = rng.sample(sorted(cluster.nodes), len(cluster.nodes))
        node = next((n for n in shuffled if not cluster.refusal(pod, n, bound + pods)), None)
        if node is None:
            break
        pods.append(pod_of(controller, number, node))
    return pods


def _history(seed, namespace, names):
    """Two days in which each workload uses well under its request."""
    rng = np.random.default_rng(seed)
    means = rng.uniform(0.1, 0.35, len(names))
    cpu = rng.normal(means, means / 6, (576, len(names))).clip(min=0)
    return History(end=0, step=300, series=[Series(namespace, name) for name in names], cpu=cpu)
