"""How long the extender takes to answer, and what that costs the real scheduler."""

import json
import random
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from benchmarks.extender.stage import PODS_A_NODE, WIDE, Stage
from benchmarks.report import Report, Table, Target, duration, share
from benchmarks.scope import Scope
from tests.harness.api_stand_in import api_stand_in
from tests.harness.kubeconfig import write_kubeconfig
from tests.harness.local_cluster import MANIFESTS
from tests.harness.processes import eventually
from tests.harness.second_scheduler import Extender, kube_scheduler

_NODES, _ASKED_PODS, _BURST_PODS = 5_000, 1_000, 200
_SMOKE_SHARE = 20
_MOST_SECONDS = 0.010
_DEFAULT = "default-scheduler"


def run(scope: Scope) -> Report:
    nodes, asked, burst = (
        each // _SMOKE_SHARE if scope.smoke else each for each in (_NODES, _ASKED_PODS, _BURST_PODS)
    )
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        stage = Stage(stack.enter_context(api_stand_in()), nodes)
        kubeconfig = write_kubeconfig(folder / "kubeconfig", server=stage.store.url, token="any")
        extender = Extender(folder, kubeconfig=kubeconfig)
        stack.callback(extender.stop)
        started = time.perf_counter()
        extender.start()
        start_up = time.perf_counter() - started
        calls = dict(_time_calls(stage, extender.url, asked))
        bursts = list(_time_bursts(stage, folder, kubeconfig, extender.url, burst))
        memory = extender.metric("resident_memory_bytes", prefix="process")
    worst = max(float(np.percentile(seconds, 99)) for seconds in calls.values())
    work = f"a call with {nodes:,} candidate nodes, among {nodes * PODS_A_NODE:,} pods"
    return Report(
        [Target(work, "p99 under 10 ms", f"{duration(worst)} at worst", worst < _MOST_SECONDS)],
        [
            Table(
                ["scheduling", "the pod's service has", "call", "median", "p99", "slowest"],
                [
                    [*case, *map(duration, np.percentile(seconds, [50, 99, 100]))]
                    for case, seconds in calls.items()
                ],
            ),
            Table(["kube-scheduler", "pods a second", "on a node planned for them"], bursts),
            f"The extender was ready {duration(start_up)} after its start, "
            f"and ended with {memory / 2**20:.0f} MiB in memory.",
        ],
    )


def _time_calls(stage: Stage, url: str, pods: int) -> Iterator[tuple[tuple[str, ...], list[float]]]:
    cases = {
        "Require": {"open slots": stage.short, "no open slot": stage.whole},
        "Prefer": {"open slots": stage.short, "a slot on every node": [WIDE]},
    }
    for scheduling, kinds in cases.items():
        stage.steer(scheduling)
        for kind, services in kinds.items():
            print(f"Calls under {scheduling}, for services with {kind}", file=sys.stderr)
            seconds: dict[str, list[float]] = defaultdict(list)
            with closing(HTTPConnection(url.removeprefix("http://"))) as connection:
                for service in islice(cycle(services), pods):
                    _schedule(stage, connection, stage.new_pod(service), seconds)
            yield from (((scheduling, kind, f"`{verb}`"), each) for verb, each in seconds.items())


def _schedule(
    stage: Stage, connection: HTTPConnection, pod: dict[str, Any], seconds: dict[str, list[float]]
) -> None:
    """As the scheduler does, so that the extender has a binding to take in between calls."""

    def call(verb: str, nodes: Sequence[str]) -> Any:
        body = json.dumps({"Pod": pod, "Nodes": None, "NodeNames": nodes}).encode()
        started = time.perf_counter()
        connection.request("POST", f"/{verb}", body)
        answer = connection.getresponse().read()
        seconds[verb].append(time.perf_counter() - started)
        return json.loads(answer)

    stage.store.put("pods", pod)
    # The scheduler filters in parallel, so the order of its candidates varies.
    nodes = random.sample(stage.nodes, len(stage.nodes))
    scores = call("prioritize", call("filter", nodes)["NodeNames"])
    best = max(scores, key=lambda each: each["Score"])
    if not best["Score"]:
        raise RuntimeError("the extender did not steer a pod of the plan")
    stage.store.bind(pod["metadata"]["name"], best["Host"])


def _time_bursts(
    stage: Stage, folder: Path, kubeconfig: Path, url: str, pods: int
) -> Iterator[list[str]]:
    shipped = yaml.safe_load((MANIFESTS / "components/scheduler/scheduler.yaml").read_text())
    shipped["extenders"][0]["urlPrefix"] = url
    shipped["clientConnection"] |= {
        "kubeconfig": str(kubeconfig),
        "contentType": "application/json",
    }
    shipped["leaderElection"] = {"leaderElect": False}
    sampling = {"schedulerName": _DEFAULT, "percentageOfNodesToScore": 0}
    alone = shipped | {"extenders": [], "profiles": [*shipped["profiles"], sampling]}
    # The stand-in cannot stream a list.
    flag = "--feature-gates=WatchListClient=false"
    with kube_scheduler(folder, alone, flag) as server:
        yield ["alone, scoring its default sample of nodes", *_burst(stage, server, pods, _DEFAULT)]
        yield ["alone, scoring every node", *_burst(stage, server, pods)]
    with kube_scheduler(folder, shipped, flag) as server:
        for scheduling in ("Prefer", "Require"):
            stage.steer(scheduling)
            yield [f"with the extender, `{scheduling}`", *_burst(stage, server, pods)]


def _burst(stage: Stage, server: Any, size: int, scheduler: str = "stowplan") -> list[str]:
    def schedule(pods: Sequence[dict[str, Any]]) -> float:
        goal, started = stage.store.bindings + len(pods), time.perf_counter()
        for pod in pods:
            stage.store.put("pods", pod)
        eventually(lambda: server.check_running() or stage.store.bindings >= goal, "the bindings")
        return len(pods) / (time.perf_counter() - started)

    print(f"A burst of {size} pods", file=sys.stderr)
    first, *pods = (stage.new_pod(each, scheduler) for each in islice(cycle(stage.short), size + 1))
    # The first pod waits for the scheduler to fill its caches.
    schedule([first])
    return [f"{schedule(pods):.0f}", share(sum(map(stage.is_planned, pods)), size)]
