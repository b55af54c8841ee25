import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """Public data that the project may not ship."""
    folder = os.environ.get("STOWPLAN_DATA")
    if not folder:
        pytest.skip("STOWPLAN_DATA does not name a folder of public data")
    assert Path(folder).is_dir(), f"STOWPLAN_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def no_ambient_cluster(tmp_path_factory):
    """No test, and no process that one starts, may reach the developer's own cluster."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KUBECONFIG", str(tmp_path_factory.mktemp("kube") / "absent"))
        patch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
        for name in [name for name in os.environ if name.startswith("STOWPLAN_PROMETHEUS")]:
            patch.delenv(name)
        yield
