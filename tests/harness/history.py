"""Pods' usage as the series that cAdvisor and kube-state-metrics would have exported."""

import hashlib

import numpy as np

from tests.harness.usage import STEP_SECONDS, STEPS

SCRAPE_SECONDS = 60
SCRAPES_A_STEP = STEP_SECONDS // SCRAPE_SECONDS
PAUSE_CORES = 0.0001
PAUSE_BYTES = 200_000
# Gauges are written less often, though within Prometheus's five minutes of look-back.
GAUGE_STRIDE = 4


def write_openmetrics(path, replicas, *, end):
    """Writes a history whose last step ends at the Unix time `end`."""
    times = np.arange(end - STEPS * STEP_SECONDS, end + 1, SCRAPE_SECONDS)
    with path.open("w") as file:
        for name, labels, values in _all_series(replicas, len(times)):
            stride = 1 if name.endswith("_total") else GAUGE_STRIDE
            series = name + "{" + ",".join(f'{k}="{v}"' for k, v in labels.items()) + "}"
            samples = zip(values[::stride].tolist(), times[::stride].tolist(), strict=True)
            file.writelines(f"{series} {value} {time}\n" for value, time in samples)
        file.write("# EOF\n")


def _all_series(replicas, scrapes):
    replica_sets = {}
    for replica in replicas:
        yield from _cadvisor_series(replica, scrapes)
        metadata = replica.pod["metadata"]
        owner = metadata["ownerReferences"][0]
        pod = {"namespace": metadata["namespace"], "pod": metadata["name"], "uid": metadata["uid"]}
        yield "kube_pod_owner", pod | _owner(owner["kind"], owner["name"]), np.ones(scrapes)
        if owner["kind"] == "ReplicaSet":
            replica_sets[metadata["namespace"], owner["name"]] = metadata["labels"]["app"]
    for (namespace, name), deployment in replica_sets.items():
        labels = {"namespace": namespace, "replicaset": name} | _owner("Deployment", deployment)
        yield "kube_replicaset_owner", labels, np.ones(scrapes)


def _owner(kind, name):
    return {"owner_kind": kind, "owner_name": name, "owner_is_controller": "true"}


def _cadvisor_series(replica, scrapes):
    """The container, the pause container, and the pod's own cgroup, which holds both."""
    metadata, spec = replica.pod["metadata"], replica.pod["spec"]
    container = spec["containers"][0]
    cgroup = f"/kubepods/burstable/pod{metadata['uid']}"

    def inside_pod(name, image):
        identifier = hashlib.sha256(f"{cgroup}/{image}".encode()).hexdigest()
        path = f"{cgroup}/{identifier}"
        return {"container": name, "id": path, "image": image, "name": identifier}

    cores = np.repeat(replica.usage.cpu, SCRAPES_A_STEP)
    memory = np.repeat(replica.usage.memory, SCRAPES_A_STEP).round()
    pause_cores, pause_bytes = np.full(scrapes - 1, PAUSE_CORES), np.full(scrapes - 1, PAUSE_BYTES)
    whole_pod = {"container": "", "id": cgroup, "image": "", "name": ""}
    target = {"job": "kubelet", "instance": spec["nodeName"], "node": spec["nodeName"]}
    pod = target | {"namespace": metadata["namespace"], "pod": metadata["name"]}
    for labels, used_cores, used_bytes in [
        (inside_pod(container["name"], container["image"]), cores, memory),
        (inside_pod("", "pause:3.10"), pause_cores, pause_bytes),
        (whole_pod, cores + pause_cores, memory + pause_bytes),
    ]:
        seconds = np.append(0, np.cumsum(used_cores * SCRAPE_SECONDS))
        yield "container_cpu_usage_seconds_total", pod | labels | {"cpu": "total"}, seconds
        working_set = np.append(used_bytes[0], used_bytes)
        yield "container_memory_working_set_bytes", pod | labels, working_set
