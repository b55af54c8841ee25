"""Just enough of an API server for a scheduler and the extender: lists, watches and bindings.

Unlike a real one it holds 150,000 pods within seconds, and breaks its watches on demand.
"""

import json
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice
from urllib.parse import parse_qsl, urlsplit

from tests.harness.processes import LOOPBACK


class Store:
    """Objects by their kind's plural and their name, whatever their namespace."""

    def __init__(self):
        self.url = ""
        self.is_down = False
        self.status_writes = 0
        self.bindings = 0
        self._objects = defaultdict(dict)
        self._events = defaultdict(list)
        self._forgotten = defaultdict(int)
        self._changed = threading.Condition()

    def get(self, plural, name):
        stored = self._objects[plural].get(name)
        return stored and json.loads(stored)

    def put(self, plural, thing):
        with self._changed:
            name, stored = thing["metadata"]["name"], self._versioned(plural, thing)
            kind = b"MODIFIED" if name in self._objects[plural] else b"ADDED"
            self._objects[plural][name] = stored
            self._announce(plural, kind, stored)

    def delete(self, plural, name):
        with self._changed:
            last = json.loads(self._objects[plural].pop(name))
            self._announce(plural, b"DELETED", self._versioned(plural, last))

    def bind(self, pod, node):
        with self._changed:
            thing = self.get("pods", pod)
            self.put("pods", thing | {"spec": thing["spec"] | {"nodeName": node}})
            self.bindings += 1

    def merge_status(self, plural, name, fields):
        with self._changed:
            thing = self.get(plural, name)
            self.put(plural, thing | {"status": _without_nulls(thing["status"] | fields)})
            self.status_writes += 1

    def go_down(self):
        with self._changed:
            self.is_down = True
            self._changed.notify_all()

    def come_back(self):
        """Without its history, so every watcher has to list again."""
        self._forgotten.update({plural: len(events) for plural, events in self._events.items()})
        self.is_down = False

    def page(self, plural, start, limit):
        with self._changed:
            things, end = self._objects[plural], start + limit if limit else None
            metadata = {"resourceVersion": str(len(self._events[plural]))}
            if end and end < len(things):
                metadata["continue"] = str(end)
            items = b",".join(islice(things.values(), start, end))
        return b'{"metadata":%b,"items":[%b]}' % (json.dumps(metadata).encode(), items)

    def watch(self, plural, version):
        if version < self._forgotten[plural]:
            yield b'{"type":"ERROR","object":{"code":410,"message":"too old"}}\n'
            return
        events = self._events[plural]
        while True:
            with self._changed:
                while len(events) <= version and not self.is_down:
                    self._changed.wait()
                if self.is_down:
                    return
                news, version = events[version:], len(events)
            yield b"".join(b'{"type":"%b","object":%b}\n' % event for event in news)

    def _versioned(self, plural, thing):
        metadata = thing["metadata"] | {"resourceVersion": str(len(self._events[plural]) + 1)}
        return json.dumps(thing | {"metadata": metadata}).encode()

    def _announce(self, plural, kind, stored):
        self._events[plural].append((kind, stored))
        self._changed.notify_all()


def _without_nulls(value):
    if not isinstance(value, dict):
        return value
    return {key: _without_nulls(each) for key, each in value.items() if each is not None}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        store, url = self.server.store, urlsplit(self.path)
        query, (*_, parent, last) = dict(parse_qsl(url.query)), url.path.split("/")
        if store.is_down:
            self._reply(503, b"{}")
        elif parent == "configmaps":
            found = store.get(parent, last)
            self._reply(200 if found else 404, json.dumps(found).encode())
        elif "watch" in query:
            self._start(200, "Connection", "close")
            for lines in store.watch(last, int(query.get("resourceVersion") or 0)):
                self.wfile.write(lines)
        else:
            limit = 0 if query.get("resourceVersion") == "0" else int(query.get("limit", 0))
            self._reply(200, store.page(last, int(query.get("continue", 0)), limit))

    def do_POST(self):
        body, (*_, name, last) = self._body(), urlsplit(self.path).path.split("/")
        if last == "binding":
            self.server.store.bind(name, json.loads(body)["target"]["name"])
        self._reply(201, body)

    def do_PATCH(self):
        body, (*_, plural, name, _) = self._body(), urlsplit(self.path).path.split("/")
        if plural == "packingplans":
            self.server.store.merge_status(plural, name, json.loads(body)["status"])
        self._reply(200, b"{}")

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *_):
        pass

    def _body(self):
        return self.rfile.read(int(self.headers["Content-Length"]))

    def _reply(self, status, content):
        self._start(status, "Content-Length", str(len(content)))
        self.wfile.write(content)

    def _start(self, status, *header):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header(*header)
        self.end_headers()


class _Server(ThreadingHTTPServer):
    request_queue_size = 256


@contextmanager
def api_stand_in():
    with _Server((LOOPBACK, 0), _Handler) as server:
        server.store = store = Store()
        store.url = f"http://{LOOPBACK}:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield store
        finally:
            store.go_down()
            server.shutdown()
            thread.join()
