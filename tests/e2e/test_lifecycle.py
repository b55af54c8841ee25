"""Plans that are edited and deleted, while the things around them come and go."""

import pytest

from stowplan.cluster import connect
from stowplan.controller.revision import Revision
from stowplan.controller.store import PlanStore, SupersededError
from tests.harness import objects
from tests.harness.objects import condition, packing_plan, what_if_plan
from tests.harness.processes import eventually


@pytest.fixture(autouse=True)
def one_story_at_a_time(kubectl):
    yield
    kubectl("delete", "packingplans", "--all")


def test_a_spec_change_is_planned(kubectl):
    kubectl.apply(what_if_plan("edited", replicas=8))
    assert kubectl.wait_for_plan("edited")["status"]["summary"]["recommendedNodes"] == 2

    kubectl.apply(what_if_plan("edited", replicas=40))

    status = kubectl.wait_for_plan("edited")["status"]
    assert (status["observedGeneration"], status["summary"]["recommendedNodes"]) == (2, 10)


def test_the_api_server_refuses_a_result_that_an_edit_overtook(kubectl):
    kubectl.apply(what_if_plan("overtaken", replicas=8))
    revision = Revision.of(kubectl.get("packingplan", "overtaken"))

    def edit_just_before_the_write(_):
        kubectl.apply(what_if_plan("overtaken", replicas=9))
        return {"warnings": ["late"]}

    store = PlanStore(connect(kubeconfig=kubectl.kubeconfig))
    with pytest.raises(SupersededError):
        store.update_status(revision, edit_just_before_the_write)

    status = kubectl.get("packingplan", "overtaken").get("status", {})
    assert "late" not in status.get("warnings", [])


def test_the_next_interval_sees_a_change_in_the_cluster(kubectl):
    def scale_to(replicas):
        kubectl.apply(
            objects.workload(
                "Deployment",
                "cron",
                namespace="default",
                labels={},
                requests={"cpu": "100m"},
                replicas=replicas,
            )
        )

    scale_to(1)
    kubectl.apply(packing_plan("periodic", interval="2s", workloads={"namespaces": ["default"]}))
    assert kubectl.wait_for_plan("periodic")["status"]["services"][0]["replicas"] == 1

    scale_to(3)

    kubectl.wait("packingplan/periodic", "--for=jsonpath={.status.services[0].replicas}=3")
    assert kubectl.get("packingplan", "periodic")["metadata"]["generation"] == 1
    kubectl("delete", "deployment", "cron", "--cascade=foreground")


def test_plans_are_deleted_and_created_while_the_operator_is_down(cluster, kubectl):
    kubectl.apply(what_if_plan("old", replicas=8))
    assert "finalizers" not in kubectl.wait_for_plan("old")["metadata"]

    cluster.operator.stop()
    try:
        assert cluster.operator.server.process.returncode == 0
        kubectl("delete", "packingplan", "old", "--timeout=60s")
        assert kubectl.get("packingplans")["items"] == []
        kubectl.apply(what_if_plan("new", replicas=12))
    finally:
        cluster.operator.start()

    assert kubectl.wait_for_plan("new")["status"]["summary"]["recommendedNodes"] == 3


def test_a_deleted_plans_series_leave_prometheus(cluster, kubectl):
    def series():
        return cluster.prometheus.query('count({plan="brief"})')

    kubectl.apply(what_if_plan("brief", replicas=8))
    assert eventually(series, "the plan's series")

    kubectl("delete", "packingplan", "brief")

    assert eventually(lambda: not series(), "the plan's series to go")


def test_the_recommendation_outlasts_an_outage_of_prometheus(cluster, kubectl):
    kubectl.apply(packing_plan("steady", interval="2s", workloads={"namespaces": ["shop"]}))
    good = kubectl.wait_for_plan("steady")["status"]

    cluster.prometheus.stop()
    try:
        plan = kubectl.wait_for_plan("steady", ready=False)
    finally:
        cluster.prometheus.start()

    ready = condition(plan, "Ready")
    assert ready["reason"] == "PrometheusUnavailable"
    assert cluster.prometheus.url in ready["message"]
    status = plan["status"]
    assert status["summary"]["recommendedNodes"] == good["summary"]["recommendedNodes"]
    assert sum(each["count"] for each in status["patterns"]) == good["summary"]["recommendedNodes"]

    assert condition(kubectl.wait_for_plan("steady"), "Ready")["reason"] == "Planned"
    events = kubectl("events", "--for=packingplan/steady", "--types=Warning")
    assert "PrometheusUnavailable" in events
