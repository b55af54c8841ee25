"""The cluster fixture has run `kubectl apply -k manifests`, with warnings as errors."""

import pytest

from tests.harness.local_cluster import MANIFESTS
from tests.harness.processes import eventually

ACCOUNT = "--as=system:serviceaccount:stowplan:stowplan-operator"


def test_the_operators_pod_is_admitted_at_the_restricted_level(kubectl):
    labels = kubectl.get("namespace", "stowplan")["metadata"]["labels"]
    assert labels["pod-security.kubernetes.io/enforce"] == "restricted"

    kubectl.wait("-nstowplan", "deployment/stowplan-operator", "--for=condition=Available")


def test_the_service_selects_that_pod_at_its_metrics_port(kubectl):
    service = kubectl.get("-nstowplan", "service", "stowplan-operator")["spec"]
    selector = ",".join(f"{key}={value}" for key, value in service["selector"].items())

    [pod] = eventually(lambda: kubectl.get("-nstowplan", "pods", "-l", selector)["items"], "a pod")
    [port] = pod["spec"]["containers"][0]["ports"]
    assert port["name"] == service["ports"][0]["targetPort"]


def test_the_role_has_no_wildcard(kubectl):
    rules = kubectl.get("clusterrole", "stowplan-operator")["rules"]

    assert rules
    assert not [rule for rule in rules if "*" in str(rule)]


@pytest.mark.parametrize(
    "action",
    [
        "list secrets",
        "create configmaps",
        "delete pods",
        "create pods --subresource=eviction",
        "patch nodes",
        "patch deployments",
        "patch packingplans",
    ],
)
def test_the_operator_may_not(kubectl, action):
    answer = kubectl.run("auth", "can-i", *action.split(), "--all-namespaces", ACCOUNT)

    assert answer.stdout.strip() == "no"


@pytest.mark.parametrize("example", sorted(MANIFESTS.glob("examples/*")), ids=lambda p: p.stem)
def test_each_example_is_answered(kubectl, example):
    kubectl("apply", "--filename", example)

    assert kubectl.wait_for_plan(example.stem)["status"]["summary"]["recommendedNodes"] > 0
