"""A plan too large for its status."""

import json
import subprocess

from tests.harness.objects import packing_plan, what_if_plan
from tests.harness.operator import STOWPLAN
from tests.harness.processes import eventually, isolated_environment

SERVICES = 2_000


def large_plan(replicas):
    services = [
        {"name": f"{number}-{'long' * 40}", "replicas": replicas, "cpu": {"mean": 1}}
        for number in range(SERVICES)
    ]
    return packing_plan("large", services=services, nodes={"types": [{"name": "n", "cpu": 8}]})


def stored_names(kubectl):
    listed = kubectl.get("-nstowplan", "configmaps", "-lstowplan.io/plan-uid")["items"]
    return sorted(each["metadata"]["name"] for each in listed)


def put(kubectl, tmp_path, plan):
    # Client-side apply would copy the spec into an annotation, which holds less.
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    kubectl("apply", "--server-side", "--filename", tmp_path / "plan.json")
    return kubectl.wait_for_plan("large")["status"]


def shown(kubectl, *flags):
    command = [STOWPLAN, "show", "large", f"--kubeconfig={kubectl.kubeconfig}", *flags]
    return subprocess.check_output(command, env=isolated_environment(), text=True)


def test_the_lists_move_to_configmaps_that_last_as_long_as_they_are_needed(kubectl, tmp_path):
    for replicas in (2, 4):
        status = put(kubectl, tmp_path, large_plan(replicas))
        assert len(json.dumps(status)) < 512 * 1024
        assert not status.keys() & status["overflow"]["fields"]
        names = status["overflow"]["configMaps"]
        eventually(lambda names=names: stored_names(kubectl) == names, "only this status's parts")

        whole = json.loads(shown(kubectl, "-o", "json"))["status"]
        placed = sum(p["count"] * s["replicas"] for p in whole["patterns"] for s in p["services"])
        assert (len(whole["services"]), placed) == (SERVICES, SERVICES * replicas)

    assert "overflow" not in put(kubectl, tmp_path, what_if_plan("large", replicas=8))
    eventually(lambda: not stored_names(kubectl), "no parts")
    assert "2 recommended" in shown(kubectl)

    put(kubectl, tmp_path, large_plan(2))
    kubectl("delete", "packingplan", "large")
    eventually(lambda: not stored_names(kubectl), "the parts to go with their owner")
