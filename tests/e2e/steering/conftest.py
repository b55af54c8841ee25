import pytest


@pytest.fixture(scope="module", autouse=True)
def no_plans_left_behind():
    """These modules move every pod, so each has a cluster of its own, and leaves the shared one."""
