"""An operator that cannot work says why and exits."""

import socket

import pytest

from stowplan.controller.config import OperatorConfig
from stowplan.controller.running import run_operator
from stowplan.errors import StowplanError
from tests.harness.kubeconfig import write_kubeconfig
from tests.harness.mock_cluster import mock_cluster
from tests.harness.processes import LOOPBACK, free_port


def start(kubeconfig, *, port):
    run_operator(
        OperatorConfig(
            kubeconfig=kubeconfig,
            context=None,
            prometheus=None,
            metrics_address=LOOPBACK,
            metrics_port=port,
            concurrency=1,
        )
    )


def test_without_the_crd(tmp_path):
    with mock_cluster(with_crd=False) as cluster:
        kubeconfig = write_kubeconfig(tmp_path / "config", server=cluster.url, token="unchecked")
        with pytest.raises(StowplanError, match=r"kubectl apply -f manifests/crd\.yaml"):
            start(kubeconfig, port=free_port())


def test_without_an_api_server(tmp_path):
    nowhere = f"http://{LOOPBACK}:{free_port()}"
    kubeconfig = write_kubeconfig(tmp_path / "config", server=nowhere, token="unchecked")
    with pytest.raises(StowplanError, match="the API server does not answer"):
        start(kubeconfig, port=free_port())


def test_with_its_port_taken(kubeconfig):
    with (
        socket.create_server((LOOPBACK, 0)) as taken,
        pytest.raises(StowplanError, match="--metrics-port"),
    ):
        start(kubeconfig, port=taken.getsockname()[1])
