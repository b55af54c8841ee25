import pytest

from stowplan.api.parsing import parse_problem, parse_spec
from stowplan.errors import InvalidInputError, InvalidSpecError

WEB = {"name": "web", "replicas": 1, "cpu": "500m"}


def test_memory_in_thousandths_of_a_byte_is_taken_for_a_slip():
    problem = {"nodeTypes": [{"name": "a", "cpu": 4}], "services": [WEB | {"memory": "512m"}]}
    with pytest.raises(InvalidInputError, match=r"services\[web\].memory: .* mean 512Mi\?"):
        parse_problem(problem)
    with pytest.raises(InvalidSpecError, match=r"spec.nodes.types\[a\].memory: 8192m"):
        parse_spec({"nodes": {"types": [{"name": "a", "cpu": 4, "memory": "8192m"}]}})


def test_memory_as_kubernetes_prints_a_fraction_is_read():
    (service,) = parse_spec({"services": [WEB | {"memory": "1288490188800m"}]}).services
    assert service.memory == pytest.approx(1.2 * 2**30)
