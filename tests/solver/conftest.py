import pytest

from stowplan_solver import prepare


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Loaded once, for the tests that call a kernel directly."""
    prepare()
