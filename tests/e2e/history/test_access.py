"""Logins, TLS and a network that fails, through a proxy in front of each store."""

import json
import subprocess
import threading
from base64 import b64encode
from dataclasses import replace

import pytest
import trustme
import yaml

from stowplan.errors import PrometheusError
from tests.builders import node, workload
from tests.e2e.history.scenes import read
from tests.harness.objects import packing_plan
from tests.harness.operator import STOWPLAN
from tests.harness.processes import LOOPBACK, PATIENCE_SECONDS, isolated_environment
from tests.harness.proxy import Reply, proxy

SECRET = "s3cret/p@ss"


def check_read(url, **settings):
    assert read(url, "odd", **settings).cpu.round(6).tolist() == [[1, 2]] * 12


def requiring(**headers):
    def handle(request, forward):
        if all(request.headers.get(name) == value for name, value in headers.items()):
            return forward()
        return Reply(401, f"refused: {request.headers.get('authorization')}".encode())

    return handle


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return authority


@pytest.mark.parametrize(
    "fault",
    [
        lambda _: Reply(429, b"too many outstanding requests", {"Retry-After": 0}),
        lambda _: Reply(502, b"<html>Bad Gateway</html>"),
        lambda _: Reply(503, b"Service Unavailable"),
        lambda _: None,
        lambda forward: replace(forward(), is_cut_short=True),
    ],
    ids=["429", "502", "503", "hang-up", "cut-short"],
)
def test_each_query_may_fail_twice(url, fault):
    def fail_twice(request, forward):
        attempts = sum(each.form == request.form for each in front.requests)
        return fault(forward) if attempts <= 2 else forward()

    with proxy(url, fail_twice) as front:
        check_read(front.url)


@pytest.mark.parametrize("concurrency", [1, 3])
def test_queries_at_once_are_bounded(url, concurrency):
    at_once, counts, is_full = [], [], threading.Event()

    def count(request, forward):
        at_once.append(request)
        counts.append(len(at_once))
        if len(at_once) >= concurrency:
            is_full.set()
        # The queries about the store as a whole go one by one.
        if "namespace=" in request.form["query"]:
            is_full.wait(PATIENCE_SECONDS)
        reply = forward()
        at_once.remove(request)
        return reply

    with proxy(url, count) as front:
        read(front.url, "odd", "shop", "crowd", concurrency=concurrency)
    assert max(counts) == concurrency


def test_a_token_may_rotate_in_the_middle_of_a_read(url, tmp_path):
    token_file = tmp_path / "token"
    token_file.write_text("first-token\n")

    def rotate(request, forward):
        if len(front.requests) == 3:
            token_file.write_text("second-token\n")
        valid = token_file.read_text().strip()
        return requiring(authorization=f"Bearer {valid}")(request, forward)

    with proxy(url, rotate) as front:
        check_read(front.url, token_file=token_file, concurrency=1)
    tokens = [request.headers["authorization"] for request in front.requests]
    assert tokens[2:4] == ["Bearer first-token", "Bearer second-token"]


def test_basic_authentication_from_a_file_or_the_address(url, tmp_path):
    (tmp_path / "password").write_text(f"{SECRET}\n")
    expected = "Basic " + b64encode(f"ana:{SECRET}".encode()).decode()
    with proxy(url, requiring(authorization=expected)) as front:
        check_read(front.url, username="ana", password_file=tmp_path / "password")
        check_read(front.url.replace("//", "//ana:s3cret%2Fp%40ss@"))
        with pytest.raises(PrometheusError, match=r"401 .*Basic \[hidden\]; check the token"):
            check_read(front.url, username="bob", password_file=tmp_path / "password")


def test_tls_is_verified_unless_told_otherwise(url, tmp_path, authority):
    with proxy(url, certificate=authority.issue_cert(LOOPBACK)) as front:
        with pytest.raises(PrometheusError, match=r"VERIFY_FAILED.*--prometheus-ca-file"):
            check_read(front.url)
        assert not front.requests
        check_read(front.url, ca_file=tmp_path / "ca.pem")
        check_read(front.url, verify_tls=False)


def test_a_certificate_for_another_name_is_refused(url, tmp_path, authority):
    with (
        proxy(url, certificate=authority.issue_cert("other.example")) as front,
        pytest.raises(PrometheusError, match="mismatch"),
    ):
        check_read(front.url, ca_file=tmp_path / "ca.pem")


def test_a_wrong_path_prefix_is_explained(url):
    with pytest.raises(PrometheusError, match="path"):
        check_read(url.removesuffix("/eu"))


def test_the_command_line_reaches_a_guarded_store(url, tmp_path, authority):
    (tmp_path / "token").write_text(SECRET)
    (tmp_path / "plan.json").write_text(json.dumps(packing_plan("shop", usage={"window": "6h"})))
    (tmp_path / "cluster.yaml").write_text(yaml.safe_dump_all([node("a"), workload("web-api")]))
    guard = requiring(authorization=f"Bearer {SECRET}", **{"x-scope-orgid": "eu", "x-key": "a b"})

    def plan(*flags):
        command = [STOWPLAN, "plan", "-f", "plan.json", "--cluster", "cluster.yaml", "-o", "json"]
        environment = isolated_environment(
            STOWPLAN_PROMETHEUS=front.url,
            STOWPLAN_PROMETHEUS_TOKEN_FILE="token",
            STOWPLAN_PROMETHEUS_HEADERS="X-Key: a b\n",
        )
        command += ["--prometheus-ca-file=ca.pem", *flags]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    with proxy(url, guard, certificate=authority.issue_cert(LOOPBACK)) as front:
        refused, planned = plan(), plan("--prometheus-tenant=eu")
    assert (refused.returncode, planned.returncode) == (1, 0), planned.stderr
    assert "refused: Bearer [hidden]" in refused.stderr
    assert SECRET not in refused.stderr + planned.stderr + planned.stdout
    [service] = json.loads(planned.stdout)["status"]["services"]
    assert (service["name"], service["samples"]) == ("shop/deployment/web-api", 12)
