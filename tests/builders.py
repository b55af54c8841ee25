"""Small clusters for tests of the pipeline, and a loopback server with scripted answers."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

from stowplan.cluster import take_inventory
from stowplan.cluster.objects import objects_in


def container(cpu="1", memory="1Gi", **further):
    return {"resources": {"requests": {"cpu": cpu, "memory": memory, **further}}}


def node(name, *, labels=None, spec=None, ready="True", **allocatable):
    labels = {"node.kubernetes.io/instance-type": "standard", **(labels or {})}
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "spec": spec,
        "status": {
            "allocatable": {"cpu": "4", "memory": "16Gi", "pods": "110", **allocatable},
            "conditions": [{"type": "Ready", "status": ready}],
        },
    }


def workload(name, replicas=1, *, kind="Deployment", spec=None, metadata=None, **requests):
    template = {"spec": {"containers": [container(**requests)], **(spec or {})}}
    return {
        "kind": kind,
        "metadata": {"name": name, "namespace": "shop", **(metadata or {})},
        "spec": {"replicas": replicas, "template": template},
    }


def owned_by(owner):
    kind, name = owner.split("/")
    return {"ownerReferences": [{"kind": kind, "name": name, "controller": True}]}


def pod(name, on=None, *, owner=None, phase="Running", labels=None, **requests):
    metadata = {"name": name, "namespace": "shop", "labels": labels}
    return {
        "kind": "Pod",
        "metadata": metadata | (owned_by(owner) if owner else {}),
        "spec": {"nodeName": on, "containers": [container(**requests)]},
        "status": {"phase": phase},
    }


def inventory(*objects):
    return take_inventory(objects_in(list(objects)))


@contextmanager
def serving(answer):
    """Yields the URL of a server that replies with `answer(path, parameters)`: (status, body)."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            self._reply(url.path, url.query)

        def do_POST(self):
            self._reply(self.path, self.rfile.read(int(self.headers["Content-Length"])).decode())

        def _reply(self, path, parameters):
            status, body = answer(path, dict(parse_qsl(parameters)))
            content = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            thread.join()
