import socket

import pytest

from tests.harness import objects
from tests.harness.kubeconfig import write_kubeconfig
from tests.harness.mock_cluster import mock_cluster
from tests.harness.operator import Operator
from tests.harness.processes import LOOPBACK, PATIENCE_SECONDS


@pytest.fixture(scope="module")
def api_server():
    with mock_cluster() as server:
        server.request("POST", "/api/v1/nodes", _ready_node())
        web = objects.workload(
            "Deployment", "web", namespace="shop", labels={}, requests={"cpu": "1"}, replicas=2
        )
        server.request("POST", "/apis/apps/v1/namespaces/shop/deployments", web)
        yield server


def _ready_node():
    node = objects.node("node-1", cpu=8, memory="32Gi")
    node["status"]["conditions"] = [{"type": "Ready", "status": "True"}]
    return node


@pytest.fixture
def cluster(api_server):
    yield api_server
    api_server.delete_all_plans()


@pytest.fixture(scope="module")
def kubeconfig(api_server, tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "kubeconfig"
    return write_kubeconfig(path, server=api_server.url, token="unchecked")


@pytest.fixture(scope="module")
def silent_prometheus():
    """Takes connections and never answers, which holds a plan in the middle of its work."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        listener.settimeout(PATIENCE_SECONDS)
        yield listener


@pytest.fixture(scope="module")
def operator(kubeconfig, silent_prometheus):
    url = f"http://{LOOPBACK}:{silent_prometheus.getsockname()[1]}"
    operator = Operator(kubeconfig.parent, kubeconfig=kubeconfig, prometheus_url=url)
    try:
        operator.start()
        yield operator
    finally:
        operator.stop()
