import pytest

from tests.harness.local_cluster import local_cluster


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def kubectl(cluster):
    return cluster.kubectl


@pytest.fixture(scope="module", autouse=True)
def no_plans_left_behind(kubectl):
    yield
    kubectl("delete", "packingplans", "--all")
