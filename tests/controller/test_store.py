"""A result is written only to the plan and the generation that it answers."""

import pytest

from stowplan.cluster import connect
from stowplan.controller.revision import Revision
from stowplan.controller.store import PlanGoneError, PlanStore, SupersededError
from tests.harness.objects import packing_plan


def edit(cluster):
    cluster.edit("shop", confidence=0.9)


def delete(cluster):
    cluster.delete("shop")


def recreate(cluster):
    cluster.delete("shop")
    cluster.create(packing_plan("shop"))


@pytest.mark.parametrize("between_read_and_write", [False, True])
@pytest.mark.parametrize(
    ("interfere", "refusal"),
    [(edit, SupersededError), (delete, PlanGoneError), (recreate, PlanGoneError)],
)
def test_a_late_result_is_not_written(
    cluster, kubeconfig, interfere, refusal, between_read_and_write
):
    revision = Revision.of(cluster.create(packing_plan("shop")))

    def change(_):
        if between_read_and_write:
            interfere(cluster)
        return {"observedGeneration": 1}

    if not between_read_and_write:
        interfere(cluster)
    with pytest.raises(refusal):
        PlanStore(connect(kubeconfig=kubeconfig)).update_status(revision, change)

    assert not any("status" in plan for plan in cluster.plans())
