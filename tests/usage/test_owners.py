"""The owner that a source gives as `kind/name` decides whose a series is."""

import pytest

from stowplan.fitting.attribution import columns_by_workload, relevance
from stowplan.usage import Series
from tests.builders import inventory, owned_by, pod, workload

CLUSTER = inventory(
    workload("web"),
    workload("web-api"),
    workload("web", kind="StatefulSet"),
    workload("web-4b5c6", kind="ReplicaSet"),
    workload("adopted", kind="ReplicaSet", metadata=owned_by("Deployment/web")),
    pod("agent-x2x4k", owner="DaemonSet/agent"),
)


@pytest.mark.parametrize(
    ("given", "name", "owner"),
    [
        ("deployment/web", "web-api-5d9c7-x2x4k", "deployment/web"),
        ("replicaset/web-api-5d9c7", "web-api-5d9c7-x2x4k", "deployment/web-api"),
        ("replicaset/adopted", "adopted-x2x4k", "deployment/web"),
        ("replicaset/web-4b5c6", "web-4b5c6-x2x4k", "replicaset/web-4b5c6"),
        ("replicaset/web-worker", "web-worker-x2x4k", None),
        ("rollout/web", "web-5d9c7-x2x4k", None),
        ("job/web", "web-0", None),
        ("", "web-29456789-x2x4k", None),
    ],
)
def test_the_owner_comes_before_the_name(given, name, owner):
    columns = columns_by_workload(CLUSTER, [Series("shop", given, name)])
    assert columns == ({f"shop/{owner}": [0]} if owner else {})


def test_only_a_pod_that_is_gone_and_of_no_workload_is_irrelevant():
    is_relevant = relevance(CLUSTER)
    assert is_relevant(Series("shop", "daemonset/agent", "agent-x2x4k"))
    assert is_relevant(Series("shop", pod="web-5d9c7-x2x4k"))
    assert not is_relevant(Series("shop", "job/report", "report-x2x4k"))
