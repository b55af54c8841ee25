"""Prices, what-if types and requests."""

from dataclasses import replace

import numpy as np
import pytest

from stowplan.usage import History, Series
from tests.builders import container, node, workload
from tests.harness.scheduling import ZONE, spread
from tests.planning.stories import NODES, app, is_fully_modelled, service, status_of, where

TYPE = "node.kubernetes.io/instance-type"
AUTOSCALER = {
    "kind": "HorizontalPodAutoscaler",
    "metadata": {"name": "api", "namespace": "shop"},
    "spec": {"scaleTargetRef": {"kind": "Deployment", "name": "api"}, "maxReplicas": 2},
}


def using(**usage):
    """A day in which each workload has exactly its (mean, std)."""
    columns = [[mean - std, mean + std] * 144 for mean, std in usage.values()]
    series = [Series("shop", name) for name in usage]
    history = History(end=0, step=300, series=series, cpu=np.array(columns, dtype=float).T)
    return {"history": history, "usage": {"model": "Independent"}}


def limited(request, **limits):
    return {"containers": [{"resources": container(request)["resources"] | {"limits": limits}}]}


@pytest.mark.parametrize(("price", "kept", "cost"), [(3, {"a", "b"}, 2), (1.5, {"big"}, 1.5)])
def test_the_cheapest_of_the_clusters_own_nodes_are_kept(price, kept, cost):
    nodes = [*NODES, node("big", labels={TYPE: "large"}, cpu="8")]
    status = status_of(*nodes, app("web", 8), nodes={"costs": {"standard": 1, "large": price}})
    assert (where(status, "web").keys(), status.summary.cost) == (kept, cost)
    assert status.summary.current_cost == 4 + price


def test_daemon_sets_take_room_on_the_types_that_they_would_run_on():
    agents = [
        workload("logs", kind="DaemonSet"),
        workload("driver", kind="DaemonSet", spec={"nodeSelector": {"gpu": "yes"}}),
    ]
    status = status_of(*agents, app("web", 12), nodes={"types": [{"name": "new", "cpu": 4}]})
    assert (status.summary.cost, status.moves, status.drain) == (4, [], [])


def test_what_if_types_answer_rules_with_their_labels_and_taints():
    types = [
        {"name": "plain", "cpu": 4},
        {"name": "fast", "cpu": 4, "cost": 2, "labels": {"disk": "ssd"}},
        {"name": "spot", "cpu": 4, "cost": 0.1, "taints": [{"key": "s", "effect": "NoSchedule"}]},
    ]
    db = app("db", 1, {"nodeSelector": {"disk": "ssd"}}, cpu="4")
    status = status_of(db, app("web"), nodes={"types": types})
    assert (where(status, "db"), where(status, "web")) == ({"fast": 1}, {"plain": 1})
    assert is_fully_modelled(status)


def test_a_rule_that_what_if_types_cannot_answer_is_named():
    web = app("web", 3, spread(ZONE, app="web"))
    status = status_of(web, nodes={"types": [{"name": "new", "cpu": 4}]})
    assert not is_fully_modelled(status)
    assert f"shop/deployment/web (topology spread by {ZONE})" in status.warnings[0]


def test_the_binding_resource_and_the_marginal_cost_are_reported():
    status = status_of(*NODES, app("web", 6, cpu="100m", memory="8Gi"))
    assert (status.summary.binding_resource, status.summary.utilization["memory"]) == ("memory", 1)
    assert service(status, "web").marginal_cost == pytest.approx(0.5)


def test_rightsizing_reports_what_keeping_would_have_needed():
    summary = status_of(*NODES, app("web", 6, cpu="2"), **using(web=(0.25, 0.1))).summary
    assert (summary.recommended_nodes, summary.nodes_with_kept_requests) == (1, 3)


@pytest.mark.parametrize(
    ("api", "why"),
    [
        ([app("api", 1, cpu="3"), AUTOSCALER], "autoscaler"),
        (app("api", 1, limited("3", cpu="3", memory="1Gi")), "Guaranteed"),
    ],
)
def test_a_request_that_is_left_alone_binds_and_the_others_make_way(api, why):
    status = status_of(*NODES, api, app("web", 2), **using(api=(0.2, 0), web=(0.4, 0.3)))
    assert service(status, "api").recommended_cpu_request is None
    assert why in service(status, "api").reason
    assert (status.summary.cost, service(status, "web").recommended_cpu_request) == (1, "500m")


def test_no_request_is_recommended_above_the_limit():
    status = status_of(*NODES, app("web", 1, limited("100m", cpu="500m")), **using(web=(0.4, 0.1)))
    assert service(status, "web").recommended_cpu_request == "500m"


def test_no_memory_request_is_recommended_above_the_limit():
    day = using(web=(0.4, 0.1))
    day["history"] = replace(day["history"], memory=np.array([1_000.0 * 2**20]))
    web = app("web", 1, limited("1", memory="1Gi"))
    status = status_of(*NODES, web, requests={"memory": "Rightsize"}, **day)
    assert service(status, "web").recommended_memory_request == "1024Mi"


def test_spare_pods_are_named_and_get_no_place():
    status = status_of(*NODES, app("web", 1, on="ab"))
    assert (where(status, "web").total(), status.moves) == (1, [])
    assert status.warnings[-1].endswith("get no place: shop/deployment/web.")
