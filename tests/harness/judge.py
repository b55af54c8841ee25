"""The real kube-scheduler, asked whether it accepts a pod on one given node.

A node affinity would change the domains of a topology spread. So pods keep their rules as they are,
and an extender, which runs after all the built-in filters, strikes out every node but that one.
"""

import json
import ssl
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import yaml

from tests.harness.control_plane import control_plane
from tests.harness.following import pod_id
from tests.harness.legality import of_kind
from tests.harness.processes import LOOPBACK, eventually, running

_NAME = "judge"
_WANTED = "example.com/wanted-node"
_SPEC_FIELDS = (
    "affinity",
    "hostNetwork",
    "nodeSelector",
    "overhead",
    "resources",
    "tolerations",
    "topologySpreadConstraints",
)
_CONTAINER_FIELDS = ("name", "image", "ports", "resources", "restartPolicy")
_AT_ONCE = {"gracePeriodSeconds": 0}
# The scheduler may hear of a pod before it hears of the nodes or volumes made just before.
_ROUNDS_WITHOUT_PROGRESS = 3


class Judge:
    def __init__(self, client):
        self._client = client
        self._namespaces = set()

    def stage(self, objects):
        """An empty cluster with these nodes and volumes."""
        self.clear_pods()
        self._call("DELETE", "nodes")
        for node in of_kind(objects, "Node"):
            status = dict.fromkeys(("allocatable", "capacity"), node["status"]["allocatable"])
            metadata = {key: node["metadata"][key] for key in ("name", "labels")}
            spec = _only(node.get("spec", {}), ("taints", "unschedulable"))
            self._call("POST", "nodes", {"metadata": metadata, "spec": spec, "status": status})
        for volume in of_kind(objects, "PersistentVolume"):
            self._call("POST", "persistentvolumes", volume)
        for claim in of_kind(objects, "PersistentVolumeClaim"):
            self._call("POST", f"{self._inside(claim)}/persistentvolumeclaims", claim)
        eventually(self._is_staged, "ready nodes and bound claims")

    def bind(self, pods):
        """Puts them on their nodes without asking the scheduler."""
        for pod in pods:
            self._create(pod, {"nodeName": pod["spec"]["nodeName"]})

    def remove(self, pods):
        for pod in pods:
            self._call("DELETE", f"{self._inside(pod)}/pods/{pod['metadata']['name']}", _AT_ONCE)

    def clear_pods(self):
        for namespace in self._namespaces:
            self._call("DELETE", f"namespaces/{namespace}/pods", _AT_ONCE)

    def refusals(self, pods):
        """The scheduler's reason for each pod that it does not put on its `nodeName`."""
        waiting, refused, idle_rounds = list(pods), {}, 0
        # A pod may have to wait for others, as under an affinity or a spread.
        while waiting and idle_rounds < _ROUNDS_WITHOUT_PROGRESS:
            for pod in waiting:
                self._create(pod, {"schedulerName": _NAME})
            verdicts = eventually(lambda pods=waiting: self._verdicts(pods), "the scheduler")
            refused = {name: reason for name, reason in verdicts.items() if reason}
            idle_rounds = idle_rounds + 1 if len(refused) == len(waiting) else 0
            waiting = [pod for pod in waiting if pod_id(pod) in refused]
            self.remove(waiting)
        return refused

    def _verdicts(self, pods):
        stored, verdicts = {pod_id(each): each for each in self._items("pods")}, {}
        for pod in pods:
            now = stored[pod_id(pod)]
            if node := now["spec"].get("nodeName"):
                assert node == pod["spec"]["nodeName"]
                verdicts[pod_id(pod)] = None
            elif conditions := now["status"].get("conditions"):
                verdicts[pod_id(pod)] = conditions[0]["message"]
            else:
                return None
        return verdicts

    def _create(self, pod, placing):
        """Without owners, and without what would need Secrets or other objects."""
        source = pod["spec"]
        spec = _only(source, _SPEC_FIELDS) | placing
        for field in ("containers", "initContainers"):
            spec[field] = [_only(each, _CONTAINER_FIELDS) for each in source.get(field, [])]
        spec["volumes"] = [v for v in source.get("volumes", []) if "persistentVolumeClaim" in v]
        metadata = _only(pod["metadata"], ("name", "labels"))
        metadata["annotations"] = {_WANTED: source["nodeName"]}
        self._call("POST", f"{self._inside(pod)}/pods", {"metadata": metadata, "spec": spec})

    def _inside(self, thing):
        namespace = thing["metadata"]["namespace"]
        path = f"namespaces/{namespace}"
        if namespace not in self._namespaces:
            self._client.post("namespaces", json={"metadata": {"name": namespace}})
            account = f"{path}/serviceaccounts/default"
            eventually(lambda: self._client.get(account).is_success, account)
            self._namespaces.add(namespace)
        return path

    def _is_staged(self):
        taints = [t["key"] for n in self._items("nodes") for t in n["spec"].get("taints", [])]
        phases = {each["status"]["phase"] for each in self._items("persistentvolumeclaims")}
        return "node.kubernetes.io/not-ready" not in taints and phases <= {"Bound"}

    def _items(self, plural):
        return self._call("GET", plural)["items"]

    def _call(self, method, path, body=None):
        response = self._client.request(method, path, json=body)
        assert response.is_success, response.text
        return response.json()


@contextmanager
def judge(folder):
    """On a control plane of its own, since it replaces every node."""
    with ExitStack() as stack:
        plane = stack.enter_context(control_plane(folder))
        kubeconfig, settings = plane.kubectl.kubeconfig, folder / "judge.yaml"
        extender = {
            "urlPrefix": stack.enter_context(_extender()),
            "filterVerb": "filter",
            "nodeCacheCapable": True,
        }
        configuration = {
            "apiVersion": "kubescheduler.config.k8s.io/v1",
            "kind": "KubeSchedulerConfiguration",
            "clientConnection": {"kubeconfig": str(kubeconfig), "qps": 500, "burst": 500},
            "leaderElection": {"leaderElect": False},
            "percentageOfNodesToScore": 100,
            "profiles": [{"schedulerName": _NAME}],
            "extenders": [extender],
        }
        settings.write_text(yaml.safe_dump(configuration))
        command = [plane.kubectl.binary, "kube-scheduler", f"--config={settings}"]
        stack.enter_context(running([*command, "--secure-port=0"], log=folder / "judge.log"))
        token = yaml.safe_load(kubeconfig.read_text())["users"][0]["user"]["token"]
        client = httpx.Client(
            base_url=f"{plane.url}/api/v1/",
            verify=ssl.create_default_context(cafile=plane.authority),
            headers={"Authorization": f"Bearer {token}"},
            trust_env=False,
            timeout=60,
        )
        yield Judge(stack.enter_context(client))


class _OnlyTheWantedNode(BaseHTTPRequestHandler):
    def do_POST(self):
        asked = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        wanted = asked["Pod"]["metadata"]["annotations"][_WANTED]
        answer = {
            "NodeNames": [name for name in asked["NodeNames"] if name == wanted],
            "FailedNodes": {name: "not planned" for name in asked["NodeNames"] if name != wanted},
        }
        content = json.dumps(answer).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def _extender():
    with ThreadingHTTPServer((LOOPBACK, 0), _OnlyTheWantedNode) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}"
        finally:
            server.shutdown()
            thread.join()


def _only(mapping, keys):
    return {key: mapping[key] for key in keys if key in mapping}
