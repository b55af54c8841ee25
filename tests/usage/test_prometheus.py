"""The HTTP side. What the query means is tested against a real Prometheus in tests/e2e."""

import numpy as np
import pytest

from stowplan.api import UsageSpec
from stowplan.errors import InvalidInputError, PrometheusError
from stowplan.usage import PrometheusConfig, Series, read_prometheus
from stowplan.usage.promql import peak_cpu_query
from tests.builders import serving

END = 1_800_000_000


def read(url, **usage):
    config = PrometheusConfig(url=url)
    return read_prometheus(config, UsageSpec(**usage), namespaces=["shop"], now=END + 7)


def matrix(values, **extra):
    return 200, {"data": {"result": [{"metric": {"pod": "web-0"}, "values": values}]}, **extra}


@pytest.mark.parametrize(("window", "step"), [(14 * 86_400, 60), (86_400, 5)])
def test_a_long_window_arrives_whole_in_aligned_parts(window, step):
    def time_as_value(path, form):
        times = range(int(form["start"]), int(form["end"]) + 1, int(form["step"]))
        if path != "/prefix/api/v1/query_range" or len(times) > 11_000:
            return 400, {}
        return matrix([[time, str(time)] for time in times])

    with serving(time_as_value) as url:
        history = read(f"{url}/prefix/", window=window, step=step)
    assert history.series == [Series("shop", pod="web-0")]
    assert history.cpu[:, 0].tolist() == list(range(history.end - window + step, END + 8, step))
    assert history.end % step == 0


def test_unusable_values_are_gaps_and_warnings_are_kept():
    values = [[END - 600, "NaN"], [END - 300, "+Inf"], [END, "0.5"]]
    with serving(lambda *_: matrix(values, warnings=["partial answer"])) as url:
        history = read(url, window="20m")
    np.testing.assert_array_equal(history.cpu[:, 0], [np.nan, np.nan, np.nan, 0.5])
    assert history.warnings == ("Prometheus warns: partial answer",)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((422, {"error": "too many samples"}), "answered 422 .*too many samples"),
        ((404, b"no page"), "answered 404 .*check the address"),
        ((200, b"<html>"), "did not answer as Prometheus does"),
    ],
)
def test_a_bad_answer_is_explained(answer, message):
    with serving(lambda *_: answer) as url, pytest.raises(PrometheusError, match=message):
        read(url)


def test_a_stopped_server_is_named_without_its_password():
    with serving(lambda *_: matrix([])) as url:
        pass
    with pytest.raises(PrometheusError, match=f"cannot reach Prometheus at {url}:") as raised:
        read(url.replace("//", "//user:hunter2@"))
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("url", ["", "prometheus:9090", "ftp://prometheus", "http://a:port"])
def test_a_malformed_address_is_bad_input(url):
    with pytest.raises(InvalidInputError, match="must be like"):
        PrometheusConfig(url=url)


def test_a_name_is_escaped():
    assert r'namespace="a\"}\\"' in peak_cpu_query('a"}\\', 300)
