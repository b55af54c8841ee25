import json

import pytest
import yaml

from stowplan.cluster import Autoscaler, read_dumps
from stowplan.errors import InvalidInputError
from tests.builders import container, inventory, node, owned_by, pod, workload

SIDECAR = container("2") | {"restartPolicy": "Always"}


def owners(cluster):
    return {each.name: each.workload_id for each in cluster.pods}


@pytest.mark.parametrize(
    ("spec", "cores"),
    [
        ({"containers": [container("1"), container("500m")]}, 1.5),
        ({"containers": [{"resources": {"limits": {"cpu": "2"}}}]}, 2),
        ({"initContainers": [container("3"), container("2")]}, 3),
        ({"initContainers": [SIDECAR]}, 3),
        ({"initContainers": [SIDECAR, container("4")]}, 6),
        ({"initContainers": [container("4"), SIDECAR]}, 4),
        ({"overhead": {"cpu": "250m"}}, 1.25),
        ({"resources": {"requests": {"cpu": "5"}}, "overhead": {"cpu": "1"}}, 6),
    ],
)
def test_a_pod_is_as_large_as_the_scheduler_counts_it(spec, cores):
    (web,) = inventory(workload("web", spec=spec)).workloads
    assert web.requests["cpu"] == cores


def test_what_admission_adds_to_a_pod_counts():
    cluster = inventory(workload("web"), pod("web-x", owner="ReplicaSet/web-5d9c7", cpu="1100m"))
    assert cluster.workloads[0].requests["cpu"] == 1.1


def test_pods_belong_to_the_workload_at_the_top():
    cluster = inventory(
        workload("web"),
        workload("web-old", kind="ReplicaSet", metadata=owned_by("Deployment/web")),
        workload("web-bare", kind="ReplicaSet"),
        workload("canary-1", kind="ReplicaSet", metadata=owned_by("Rollout/canary")),
        workload("db", kind="StatefulSet"),
        pod("a", owner="ReplicaSet/web-old"),
        pod("b", owner="ReplicaSet/web-bare"),
        pod("c", owner="ReplicaSet/canary-1"),
        pod("d", owner="StatefulSet/db"),
        pod("e", owner="Job/backup"),
        pod("done", owner="Job/backup", phase="Succeeded"),
    )
    web, bare, db = "shop/deployment/web", "shop/replicaset/web-bare", "shop/statefulset/db"
    canary = "shop/rollout/canary"
    assert [each.id for each in cluster.workloads] == [web, bare, canary, db]
    assert owners(cluster) == {"a": web, "b": bare, "c": canary, "d": db, "e": None}


def test_a_dump_of_pods_alone_implies_their_workloads():
    labels = {"pod-template-hash": "5d9c7"}
    pods = [pod(name, owner="ReplicaSet/web-5d9c7", labels=labels) for name in "ab"]
    (web,) = inventory(*pods).workloads
    assert (web.id, web.replicas) == ("shop/deployment/web", 2)


def test_every_form_of_dump_gives_the_same_inventory(tmp_path):
    objects = [node("a"), workload("web", 3), pod("p", "a")]
    longhorn_node = {"apiVersion": "longhorn.io/v1beta2", "kind": "Node", "metadata": {"name": "z"}}
    (tmp_path / "list.json").write_text(json.dumps({"kind": "List", "items": objects}))
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all([*objects, longhorn_node, "text"]))
    folder = tmp_path / "folder" / "inner"
    folder.mkdir(parents=True)
    (folder / "notes.txt").write_text("{ not: yaml")
    for each in objects:
        item = {key: value for key, value in each.items() if key != "kind"}
        typed_list = {"kind": f"{each['kind']}List", "items": [item]}
        (folder / f"{each['kind']}.json").write_text(json.dumps(typed_list))

    for name in ("list.json", "all.yaml", "folder", "."):
        assert read_dumps([tmp_path / name]) == inventory(*objects)


@pytest.mark.parametrize(
    ("version", "metric", "on_utilization"),
    [
        ("v1", None, True),
        ("v2", None, True),
        ("v2", {"resource": {"name": "cpu", "target": {"averageUtilization": 70}}}, True),
        ("v2", {"containerResource": {"name": "cpu", "target": {"averageUtilization": 70}}}, True),
        ("v2", {"resource": {"name": "cpu", "target": {"averageValue": "1"}}}, False),
        ("v2", {"resource": {"name": "memory", "target": {"averageUtilization": 70}}}, False),
        ("v2", {"external": {"metric": {"name": "queue"}}}, False),
    ],
)
def test_an_autoscaler_goes_with_the_workload_that_it_scales(version, metric, on_utilization):
    autoscaler = {
        "apiVersion": f"autoscaling/{version}",
        "kind": "HorizontalPodAutoscaler",
        "metadata": {"name": "api", "namespace": "shop"},
        "spec": {
            "scaleTargetRef": {"apiVersion": "apps/v1", "kind": "Deployment", "name": "web"},
            "maxReplicas": 9,
            "metrics": metric and [metric],
        },
    }
    api, web = inventory(workload("api"), workload("web"), autoscaler).workloads
    assert api.autoscaler is None
    assert web.autoscaler == Autoscaler(
        max_replicas=9,
        scales_on_cpu_utilization=on_utilization,
        scales_on_memory_utilization=bool(
            metric and metric.get("resource", {}).get("name") == "memory"
        ),
    )


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (node("a") | {"kind": "NODE"}, "object a: kind: 'NODE' must be written Node"),
        (node("a") | {"kind": "Node."}, "must be written Node"),
        ({"kind": "list", "items": [node("a")]}, "'list' must be written List"),
        (node("a") | {"kind": None}, "object a has no kind"),
        ({"kind": "List", "items": [node("a") | {"kind": None}]}, "object a has no kind"),
        (node("A "), "metadata.name: 'A ' must be only lower-case"),
        (workload("web", metadata={"namespace": "SHOP"}), "web: metadata.namespace: 'SHOP'"),
        (workload("web", metadata={"namespace": " shop "}), "metadata.namespace: ' shop '"),
        (node("a", spec={"taints": [{"effect": "noschedule"}]}), "must be written NoSchedule"),
        (pod("p", phase="succeeded"), "must be written Succeeded"),
        (pod("p", owner="Daemonset/logs"), "must be written DaemonSet"),
    ],
)
def test_a_misspelt_word_or_name_is_refused(faulty, message):
    with pytest.raises(InvalidInputError, match=message):
        inventory(faulty)


def test_an_empty_namespace_is_the_default_and_a_custom_kind_is_no_misspelling():
    custom = node("a") | {"apiVersion": "example.io/v1", "kind": "NODE"}
    cluster = inventory(custom, workload("web", metadata={"namespace": ""}))
    assert (cluster.nodes, cluster.workloads[0].id) == ((), "default/deployment/web")


def test_a_malformed_object_is_named():
    with pytest.raises(InvalidInputError, match=r"Node a: status\.allocatable\.cpu: must be"):
        inventory(node("a", cpu="lots"))


def test_two_versions_of_one_object_are_refused():
    with pytest.raises(InvalidInputError, match="Deployment web appears twice"):
        inventory(workload("web", 1), workload("web", 2))


def test_a_real_dump(data_dir):
    cluster = read_dumps([data_dir / "clusters" / "three-nodes"])
    assert [each.allocatable["cpu"] for each in cluster.nodes] == [4, 4, 4]
    assert owners(cluster)["minio-7b45cd544d-2gwml"] == "minio/deployment/minio"


def test_real_application_manifests(data_dir):
    cluster = read_dumps([data_dir / "clusters" / "online-boutique.yaml"])
    assert [each.replicas for each in cluster.workloads] == [1] * 12


def test_pods_that_run_to_an_end_belong_to_no_workload():
    step = pod("step", "a", owner="Workflow/nightly")
    step["spec"]["restartPolicy"] = "Never"
    cluster = inventory(step, pod("cell", "a", owner="CloneSet/grid"))
    assert owners(cluster) == {"cell": "shop/cloneset/grid", "step": None}


def test_the_rules_that_admission_adds_to_a_pod_count():
    running = pod("web-x", "a", owner="ReplicaSet/web-5d9c7")
    running["spec"]["nodeSelector"] = {"runtime": "gvisor", "pool": "old"}
    (web,) = inventory(workload("web", spec={"nodeSelector": {"pool": "new"}}), running).workloads
    assert [(each.key, *each.values) for each in web.rules.node_selector] == [
        ("pool", "new"),
        ("runtime", "gvisor"),
    ]


def test_a_pod_on_the_host_network_takes_its_container_ports():
    spec = {"hostNetwork": True, "containers": [{"ports": [{"containerPort": 53}]}]}
    (dns,) = inventory(workload("dns", spec=spec)).workloads
    assert dns.rules.host_ports == (("TCP/53", "0.0.0.0"),)


def test_a_malformed_pod_is_named(tmp_path):
    (tmp_path / "pods.json").write_text(json.dumps([pod("p", cpu="lots")]))
    with pytest.raises(InvalidInputError, match=r"pods\.json: Pod p: spec\.containers\.0\."):
        read_dumps([tmp_path])


def test_a_real_dump_in_yaml(data_dir):
    cluster = read_dumps([data_dir / "clusters" / "one-node-1.31"])
    (only,) = cluster.nodes
    assert {each.node for each in cluster.pods} == {only.name, None}
    assert "kube-system/deployment/coredns" in owners(cluster).values()


@pytest.mark.parametrize("version", ["apps/v1", "apps/v1beta2", "extensions/v1beta1", "Apps/V1"])
def test_no_workload_is_dropped_for_its_api_version(version):
    assert len(inventory(workload("web") | {"apiVersion": version}).workloads) == 1
