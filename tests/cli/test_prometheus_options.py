import os
from pathlib import Path

import pytest

from stowplan import gathering
from stowplan.cli import main
from stowplan.controller import running
from stowplan.usage.promql import Matcher

URL = "https://prometheus.invalid/prefix"
PLAN = "{apiVersion: stowplan.io/v1alpha1, kind: PackingPlan, metadata: {name: shop}, spec: {}}"
COMMANDS = {"operator": [], "plan": ["-f", "plan.yaml", "--cluster", "cluster.yaml"]}
SETTINGS = {
    "matchers": "cluster=eu",
    "tenant": "team-a",
    "user": "ana",
    "password-file": "secret",
    "timeout": "5m",
    "concurrency": "2",
    "cache": "kept",
}


class CaughtError(Exception):
    """Ends a command once it has made its configuration."""


@pytest.fixture(params=COMMANDS)
def run(request, tmp_path, monkeypatch):
    def catch(config):
        raise CaughtError(config)

    monkeypatch.setattr(running, "run_operator", lambda config: catch(config.prometheus))
    monkeypatch.setattr(gathering, "fetch_history", lambda _, __, config: catch(config))
    for name in [name for name in os.environ if name.startswith("STOWPLAN_PROMETHEUS")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    Path("plan.yaml").write_text(PLAN)
    Path("cluster.yaml").write_text("{kind: Node, metadata: {name: a}}")
    Path("secret").write_text("hunter2\n")
    Path("two-lines").write_text("hunter2\nhunter2")
    return lambda *flags: main([request.param, *COMMANDS[request.param], *flags])


@pytest.mark.parametrize("way", ["flags", "variables"])
def test_each_setting_is_a_flag_and_a_variable(run, monkeypatch, way):
    flags = [f"--prometheus-{name}={value}" for name, value in SETTINGS.items()]
    flags += [f"--prometheus={URL}", "--prometheus-insecure", "--prometheus-header=X-Key: a: b"]
    if way == "variables":
        flags = []
        monkeypatch.setenv("STOWPLAN_PROMETHEUS", URL)
        for name, value in (SETTINGS | {"insecure": "true", "headers": "X-Key: a: b\n"}).items():
            monkeypatch.setenv(f"STOWPLAN_PROMETHEUS_{name.upper().replace('-', '_')}", value)
    with pytest.raises(CaughtError) as caught:
        run(*flags)

    [config] = caught.value.args
    assert (config.url, config.matchers) == (URL, (Matcher("cluster", "=", "eu"),))
    assert config.headers == {"x-key": "a: b", "x-scope-orgid": "team-a"}
    assert config.read_login() == ("ana", "hunter2")
    assert (config.timeout_seconds, config.concurrency, config.verify_tls) == (300, 2, False)
    assert config.cache_folder == Path("kept")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-token-file=absent", "absent: cannot be read"),
        ("-token-file=two-lines", "two-lines: must hold a token on one line"),
        ("-ca-file=secret", "secret: holds no certificate"),
        ("-ca-file=secret -insecure", "drop one"),
        ("-user=ana", "go together"),
        ("-token-file=secret -header=Authorization:hunter2", "one login"),
        ("-header=hunter2", "must be `Name: value`"),
        ("-header=X-Scope-OrgID:a -tenant=b", "given twice"),
        ("-matchers=cluster", "label matcher"),
        ("-concurrency=0", "concurrency 1 to 64"),
        ("=http://ana:12/hunter2@prometheus.invalid", "percent-encode"),
    ],
)
def test_a_bad_setting_is_refused_without_showing_a_secret(run, capsys, flags, message):
    with pytest.raises(SystemExit) as raised:
        run(f"--prometheus={URL}", *(f"--prometheus{flag}" for flag in flags.split()))
    printed = capsys.readouterr().err
    assert (raised.value.code, message in printed) == (2, True), printed
    assert "hunter2" not in printed
