import pytest

from tests.e2e.history import scenes
from tests.harness.stores import FLAVOURS, store


@pytest.fixture(scope="module", autouse=True)
def no_plans_left_behind():
    """Overrides the one that starts a control plane, which these tests do without."""


@pytest.fixture(scope="session", params=FLAVOURS)
def flavour(request):
    return request.param


@pytest.fixture(scope="session")
def url(flavour, tmp_path_factory):
    """Of a store that holds every scene, under a path prefix."""
    with store(flavour, tmp_path_factory.mktemp(flavour), prefix="/metrics/eu") as filled:
        filled.write(scenes.all_series())
        yield filled.url
