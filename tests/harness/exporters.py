"""Single series as cAdvisor and kube-state-metrics export them: (labels, times, values)."""

import numpy as np

CPU = "container_cpu_usage_seconds_total"
MEMORY = "container_memory_working_set_bytes"


def counter(times, cores):
    """`cores` is the rate that leads up to each sample."""
    return np.cumsum(cores * np.diff(times, prepend=times[0]))


def container(namespace, pod, times, cores, memory=None, **labels):
    labels = {"namespace": namespace, "pod": pod, "container": "app", "job": "kubelet"} | labels
    yield labels | {"__name__": CPU}, times, counter(times, cores)
    if memory is not None:
        yield labels | {"__name__": MEMORY}, times, np.broadcast_to(memory, len(times))


def owner(namespace, owned, by, times, **labels):
    """`owned` is like `pod/web-0`, and `by` like `StatefulSet/web`, or None."""
    kind, name = owned.split("/")
    owner_kind, owner_name = by.split("/") if by else ("<none>", "<none>")
    labels |= {"__name__": f"kube_{kind}_owner", "namespace": namespace, kind: name}
    labels |= {"owner_kind": owner_kind, "owner_name": owner_name}
    yield labels | {"owner_is_controller": "true" if by else "<none>"}, times, np.ones(len(times))
