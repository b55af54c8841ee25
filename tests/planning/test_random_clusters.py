"""Whatever rules a cluster mixes, its plan is legal, can be reached, and then stands."""

from collections import Counter
from functools import cache

import pytest

from stowplan.api import parse_spec
from stowplan.planning import plan
from tests.builders import inventory
from tests.harness.following import (
    bound_to,
    planned_pods,
    pod_id,
    resized_pods,
    service_of,
    slots_of,
    waves_of,
)
from tests.harness.legality import Cluster, matches, of_kind
from tests.harness.random_clusters import random_scene

pytestmark = pytest.mark.parametrize("seed", range(24))


def status_for(scene, objects, previous=None, **spec):
    return plan(parse_spec(scene.spec | spec), inventory(*objects), scene.history, previous).status


@cache
def planned(seed):
    scene = random_scene(seed)
    return scene, status_for(scene, scene.objects)


def test_every_pod_could_come_back_to_its_planned_node(seed):
    scene, status = planned(seed)
    cluster, (staying, placed) = Cluster(scene.objects), planned_pods(scene.objects, status)

    assert not status.summary.blocked_moves
    for pod in placed:
        others = [each for each in staying + placed if each is not pod]
        assert cluster.refusal(pod, pod["spec"]["nodeName"], others) is None, pod_id(pod)
    names = {each.name for each in status.services}
    ends = Counter((service_of(pod), pod["spec"]["nodeName"]) for pod in staying + placed)
    assert {slot: count for slot, count in ends.items() if slot[0] in names} == slots_of(status)
    assert {node for _, node in slots_of(status)}.isdisjoint(status.drain)
    assert status.summary.recommended_nodes + len(status.drain) == len(cluster.nodes)
    assert status.summary.lower_bound <= status.summary.cost


def test_each_wave_keeps_the_budgets_and_lands(seed):
    scene, status = planned(seed)
    cluster, pods = Cluster(scene.objects), resized_pods(scene.objects, status)

    for wave in waves_of(status):
        assert [pods[move.pod]["spec"]["nodeName"] for move in wave] == [m.source for m in wave]
        waiting = [bound_to(pods.pop(move.pod), move.to) for move in wave]
        assert not any(pod["metadata"].get("annotations") for pod in waiting)
        for budget in (each["spec"] for each in of_kind(scene.objects, "PodDisruptionBudget")):
            evicted = sum(matches(budget["selector"], pod["metadata"]["labels"]) for pod in waiting)
            assert evicted <= budget["maxUnavailable"]
        # Last first: the order within a wave must not matter.
        while lander := next(
            (
                p
                for p in waiting[::-1]
                if not cluster.refusal(p, p["spec"]["nodeName"], pods.values())
            ),
            None,
        ):
            waiting.remove(lander)
            pods[pod_id(lander)] = lander
        assert [pod_id(pod) for pod in waiting] == []


def test_a_plan_stands_before_and_after_it_is_followed(seed):
    scene, status = planned(seed)
    staying, placed = planned_pods(scene.objects, status)
    followed = [each for each in scene.objects if each["kind"] != "Pod"] + staying + placed
    another_search = {"solver": {"seed": 1}, "budget": "1ms", "placement": {"minGain": 0.5}}

    again = status_for(scene, scene.objects, status, **another_search)
    assert slots_of(again) == slots_of(status)
    assert status_for(scene, followed, status, **another_search).moves == []
