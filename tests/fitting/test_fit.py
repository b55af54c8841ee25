import numpy as np
import pytest

from stowplan.fitting import fit_workloads
from stowplan.usage import History, Series
from tests.builders import inventory, owned_by, pod, workload

LONG = "x" * 60
CLUSTER = inventory(
    workload("web"),
    workload("web-api"),
    workload("web", kind="StatefulSet"),
    workload(LONG),
    workload(f"{LONG}-5d9c7", kind="ReplicaSet", metadata=owned_by(f"Deployment/{LONG}")),
    pod("oddly-named", owner="ReplicaSet/web-5d9c7"),
    pod("web-7", owner="Job/migrate"),
)


def fit(series, cpu):
    return fit_workloads(CLUSTER, History(end=0, step=300, series=series, cpu=np.array(cpu)))


@pytest.mark.parametrize(
    ("series", "owner"),
    [
        (Series("shop", pod="oddly-named"), "deployment/web"),
        (Series("shop", pod="web-7788bdb6df-x2x4k"), "deployment/web"),
        (Series("shop", pod="web-api-7788bdb6df-x2x4k"), "deployment/web-api"),
        (Series("shop", pod="web-12"), "statefulset/web"),
        (Series("shop", pod=f"{LONG[:58]}x2x4k"), f"deployment/{LONG}"),
        (Series("shop", "web-api"), "deployment/web-api"),
        (Series("shop", "statefulset/web"), "statefulset/web"),
        (Series("shop", "web", "web-0"), "statefulset/web"),
        (Series("shop", pod="web-worker-x2x4k"), None),
        (Series("shop", pod="web-7"), None),
        (Series("other", pod="web-7788bdb6df-x2x4k"), None),
    ],
)
def test_a_series_counts_for_its_own_workload_only(series, owner):
    assert list(fit([series], [[1.0], [2.0]])) == ([f"shop/{owner}"] if owner else [])


def test_replicas_are_pooled_and_gaps_left_out():
    series = [Series("shop", pod="web-0"), Series("shop", pod="web-1")]
    (web,) = fit(series, [[1, np.nan], [np.nan, np.nan], [3, 8]]).values()
    assert (web.mean, web.samples, web.seconds) == (4, 3, 600)
    assert web.std == pytest.approx(np.std([1, 3, 8]))


def test_one_moment_is_no_history():
    assert fit([Series("shop", pod="web-0")], [[np.nan], [1]]) == {}
