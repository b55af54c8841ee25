"""`kubectl apply` a plan, and read a proven packing from its status."""

import json
import math
import subprocess
from collections import Counter, defaultdict
from functools import partial
from statistics import NormalDist

import numpy as np
import pytest
import yaml

from tests.harness import shop
from tests.harness.local_cluster import MANIFESTS
from tests.harness.objects import packing_plan
from tests.harness.operator import STOWPLAN
from tests.harness.processes import eventually, isolated_environment

EXAMPLE = MANIFESTS / "examples" / "shop.yaml"


@pytest.fixture(scope="module")
def plan_file(tmp_path_factory):
    """The example under the paper's model, whose figures NumPy can check."""
    example = yaml.safe_load(EXAMPLE.read_text())
    example["spec"]["usage"]["model"] = "Independent"
    file = tmp_path_factory.mktemp("plan") / "shop.yaml"
    file.write_text(yaml.safe_dump(example))
    return file


@pytest.fixture(scope="module")
def plan(kubectl, plan_file):
    kubectl("apply", "--filename", plan_file)
    return kubectl.wait_for_plan("shop")


@pytest.fixture(scope="module")
def source(cluster):
    """By service, the cores that went into Prometheus: a row a replica, a column a step."""
    rows = defaultdict(list)
    for replica in cluster.replicas:
        rows[replica.service].append(replica.usage.cpu)
    return {service: np.array(cores) for service, cores in rows.items()}


def samples_in_window(service, source):
    cores = source[service["name"]]
    # Once a step has passed since the history's end, Prometheus repeats the last rate for it.
    if service["samples"] > cores.size:
        return np.hstack([cores, cores[:, -1:]])
    return cores


def check_fit(status, source):
    assert {service["name"] for service in status["services"]} == source.keys()
    for service in status["services"]:
        cores = samples_in_window(service, source)
        assert service["source"] == "History"
        assert (service["replicas"], service["samples"]) == (len(cores), cores.size)
        assert service["cpuMean"] == pytest.approx(cores.mean(), abs=1e-5)
        assert service["cpuStd"] == pytest.approx(cores.std(), abs=1e-5)


def test_the_fit_agrees_with_numpy_on_the_source(plan, source):
    check_fit(plan["status"], source)


def test_every_replica_is_placed_once_on_a_real_node(plan, source):
    placed, nodes = Counter(), []
    for pattern in plan["status"]["patterns"]:
        assert len(pattern["nodes"]) == pattern["count"]
        nodes += pattern["nodes"]
        for held in pattern["services"]:
            placed[held["name"]] += pattern["count"] * held["replicas"]

    assert placed == {service: len(cores) for service, cores in source.items()}
    assert len(set(nodes)) == len(nodes) == plan["status"]["summary"]["recommendedNodes"]
    assert set(nodes) <= set(shop.NODES)


def test_every_node_holds_its_load_at_the_plans_confidence(plan, source):
    sigmas = NormalDist().inv_cdf(plan["spec"]["confidence"])
    cores = {each["name"]: samples_in_window(each, source) for each in plan["status"]["services"]}

    for pattern in plan["status"]["patterns"]:
        pods = [
            cores[each["name"]] for each in pattern["services"] for _ in range(each["replicas"])
        ]
        mean, variance = sum(pod.mean() for pod in pods), sum(pod.var() for pod in pods)
        assert mean + sigmas * math.sqrt(variance) <= shop.NODE_CORES + 1e-4
        assert len(pods) * shop.MEMORY_REQUEST_GIB <= shop.NODE_GIB


def test_the_packing_saves_nodes_and_is_proven(plan, source):
    summary = plan["status"]["summary"]
    mean_load = sum(cores.mean(axis=1).sum() for cores in source.values())

    assert plan["status"]["observedGeneration"] == plan["metadata"]["generation"]
    assert summary["currentNodes"] == len(shop.NODES)
    assert mean_load / shop.NODE_CORES <= summary["recommendedNodes"] < len(shop.NODES)
    assert summary["optimal"]
    assert summary["lowerBound"] == summary["cost"] == summary["recommendedNodes"]


def test_the_default_model_keeps_its_promise_on_the_source(kubectl, source):
    kubectl.apply(packing_plan("correlated", budget="5s", workloads={"namespaces": ["shop"]}))
    status = kubectl.wait_for_plan("correlated")["status"]

    replicas = {name: iter(cores) for name, cores in source.items()}
    loads = [
        sum(next(replicas[s["name"]]) for s in pattern["services"] for _ in range(s["replicas"]))
        for pattern in status["patterns"]
        if pattern["services"]
        for _ in pattern["nodes"]
    ]
    assert (np.array(loads) > shop.NODE_CORES).mean() <= 0.01
    assert status["summary"]["sigmas"] >= NormalDist().inv_cdf(0.99)
    assert status["backtest"]["heldOut"] == "1d"


def scraped(cluster, plan_name, metric, labels=""):
    query = f'stowplan_{metric}{{plan="{plan_name}",{labels}}}'
    [value] = eventually(lambda: cluster.prometheus.query(query), query)
    return value


def test_prometheus_returns_the_solves_metrics(cluster, plan):
    summary = plan["status"]["summary"]
    value = partial(scraped, cluster, "shop")

    assert value("results_total", 'reason="Planned"') == 1
    assert value("current_nodes") == summary["currentNodes"]
    assert value("recommended_nodes") == summary["recommendedNodes"]
    assert value("gap_ratio") == 0
    assert value("solve_duration_seconds_count") == 1
    assert value("solve_duration_seconds_sum") == pytest.approx(summary["solveSeconds"], abs=1e-3)
    assert value("stage_duration_seconds", 'stage="usage"') > 0
    assert value("last_success_timestamp_seconds") > 0
    assert cluster.prometheus.query('stowplan_solve_stage_duration_seconds{plan="shop"}')


def test_prometheus_returns_the_effort_of_column_generation(cluster, kubectl):
    # The shop needs no iteration. These sizes must waste room, which only the LP can prove.
    services = [
        {"name": name, "replicas": 100, "cpu": {"mean": cores}}
        for name, cores in [("small", 3), ("large", 5.5)]
    ]
    nodes = {"types": [{"name": "standard", "cpu": 8}]}
    kubectl.apply(packing_plan("awkward", services=services, nodes=nodes))
    assert kubectl.wait_for_plan("awkward")["status"]["summary"]["lowerBound"] == 150

    assert scraped(cluster, "awkward", "solve_iterations") > 0
    assert scraped(cluster, "awkward", "solve_columns") > 0


def test_kubectl_get_shows_the_summary(kubectl, plan):
    header, row = (line.split() for line in kubectl("get", "packingplan", "shop").splitlines())
    nodes = str(plan["status"]["summary"]["recommendedNodes"])

    assert header == ["NAME", "READY", "CURRENT", "RECOMMENDED", "BOUND", "CONFIDENCE", "AGE"]
    assert row[:-1] == ["shop", "True", str(len(shop.NODES)), nodes, nodes, "0.99"]


@pytest.mark.usefixtures("plan")
def test_kubectl_describe_shows_the_event(kubectl):
    def events():
        return kubectl("describe", "packingplan", "shop").rpartition("Events:")[2]

    assert eventually(lambda: "Planned" in events(), "the Event")


def test_stowplan_plan_reads_the_same_cluster_from_its_kubeconfig(plan_file, cluster, plan, source):
    printed = subprocess.run(
        [STOWPLAN, "plan", "-f", plan_file, "--prometheus", cluster.prometheus.url, "-o", "json"],
        env=isolated_environment(KUBECONFIG=cluster.kubectl.kubeconfig),
        stdout=subprocess.PIPE,
        check=True,
    )

    status = json.loads(printed.stdout)["status"]
    check_fit(status, source)
    assert status["summary"]["recommendedNodes"] == plan["status"]["summary"]["recommendedNodes"]
