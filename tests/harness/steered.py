"""Where pods are on a real cluster, beside where a plan wants them."""

import ssl
from collections import Counter

import httpx
import yaml

from tests.harness.following import service_of
from tests.harness.processes import eventually


def _read(kubectl, path, accept="application/json"):
    """Polling through kubectl would take the cores from the servers that are waited for."""
    config = yaml.safe_load(kubectl.kubeconfig.read_text())
    cluster, user = config["clusters"][0]["cluster"], config["users"][0]["user"]
    response = httpx.get(
        cluster["server"] + path,
        headers={"Authorization": f"Bearer {user['token']}", "Accept": accept},
        verify=ssl.create_default_context(cafile=cluster["certificate-authority"]),
        trust_env=False,
        timeout=60,
    )
    return response.raise_for_status().json()


def pods_in(kubectl, namespace):
    return _read(kubectl, f"/api/v1/namespaces/{namespace}/pods")["items"]


def pod_states(kubectl, namespace):
    """The STATUS column of `kubectl get pods`."""
    table = "application/json;as=Table;g=meta.k8s.io;v=v1"
    rows = _read(kubectl, f"/api/v1/namespaces/{namespace}/pods?includeObject=None", table)["rows"]
    return [row["cells"][2] for row in rows]


def is_running(pod):
    return pod["status"]["phase"] == "Running" and "deletionTimestamp" not in pod["metadata"]


def running_pods(kubectl, namespace, count):
    """Once there are just so many pods, and all run."""

    def check():
        if pod_states(kubectl, namespace) != ["Running"] * count:
            return None
        pods = pods_in(kubectl, namespace)
        return pods if len(pods) == count and all(map(is_running, pods)) else None

    return eventually(check, f"{count} running pods")


def placement(pods):
    return Counter((service_of(pod), pod["spec"]["nodeName"]) for pod in pods)


def planned_placement(status):
    return Counter(
        {
            (service["name"], node): service["replicas"]
            for pattern in status["patterns"]
            for node in pattern["nodes"]
            for service in pattern["services"]
        }
    )


def steered_status(kubectl, name, **steering):
    """Once the extender reports these fields for the plan's present spec."""

    def check():
        plan = _read(kubectl, f"/apis/stowplan.io/v1alpha1/packingplans/{name}")
        wanted = steering | {"observedGeneration": plan["metadata"]["generation"]}
        status = plan.get("status", {})
        return status if wanted.items() <= status.get("steering", {}).items() else None

    return eventually(check, f"{name} to report {steering}")
