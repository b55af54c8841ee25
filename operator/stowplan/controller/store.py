"""The operator's reads and writes of plans. Every call blocks, so make it from a thread."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

from kubernetes.client import ApiClient, ApiException, ApisApi, CoreV1Api, CustomObjectsApi

from stowplan.api import GROUP, KIND, PLURAL, VERSION, Condition
from stowplan.cluster.plans import whole_status
from stowplan.cluster.refusals import TIMEOUT_SECONDS, explaining
from stowplan.controller.config import DEFAULT_NAMESPACE
from stowplan.controller.overflow_maps import OverflowMaps
from stowplan.controller.revision import Revision
from stowplan.controller.statuses import Status, ready_condition
from stowplan.errors import ClusterError

logger = logging.getLogger(__name__)

COMPONENT = "stowplan-operator"
# Kubernetes keeps the Events of cluster-scoped objects here.
EVENT_NAMESPACE = "default"
MAX_EVENT_MESSAGE = 1024


class SupersededError(Exception):
    """The plan's spec has changed since this revision."""


class PlanGoneError(Exception):
    """The plan has been deleted, though another may bear its name."""


class PlanStore:
    def __init__(self, api_client: ApiClient, namespace: str = DEFAULT_NAMESPACE) -> None:
        self._api_client = api_client
        self._overflow = OverflowMaps(api_client, namespace)
        self._groups = ApisApi(api_client)
        self._objects = CustomObjectsApi(api_client)
        self._events = CoreV1Api(api_client)

    def check_access(self) -> None:
        """Kopf looks for the CRD only once, and would idle for ever if it were missing."""
        with explaining("list PackingPlans"):
            served = self._groups.get_api_versions(_request_timeout=TIMEOUT_SECONDS).groups
            if GROUP not in {group.name for group in served}:
                raise ClusterError(
                    "the cluster has no PackingPlan CRD; run `kubectl apply -f manifests/crd.yaml`"
                )
            self._objects.list_cluster_custom_object(
                GROUP, VERSION, PLURAL, limit=1, _request_timeout=TIMEOUT_SECONDS
            )

    def update_status(self, revision: Revision, change: Callable[[Status], Status]) -> Status:
        """Replaces the status in one write, and gives it. A new verdict also emits an Event."""
        with explaining("write the plan's status"):
            stored = self._read_status(revision)
            changed = self._overflow.spill(revision, change(stored))
            if changed == stored:
                return changed
            self._write_status(revision, changed)
        if changed.get("overflow") != stored.get("overflow"):
            with _only_warning(revision):
                self._overflow.sweep(revision, changed)
        ready = ready_condition(changed)
        if ready and ready.status != "Unknown" and ready != ready_condition(stored):
            self._emit_event(revision, ready)
        return changed

    def whole(self, revision: Revision, status: Status) -> Status:
        """With the lists that overflowed; without them if they cannot be read."""
        with _only_warning(revision):
            return whole_status(self._api_client, status)
        return status

    def _read_status(self, revision: Revision) -> Status:
        try:
            plan = self._objects.get_cluster_custom_object(
                GROUP, VERSION, PLURAL, revision.name, _request_timeout=TIMEOUT_SECONDS
            )
        except ApiException as error:
            if error.status == HTTPStatus.NOT_FOUND:
                raise PlanGoneError from error
            raise
        current = Revision.of(plan)
        if current.uid != revision.uid:
            raise PlanGoneError
        if current.generation != revision.generation:
            raise SupersededError
        return plan.get("status") or {}

    def _write_status(self, revision: Revision, status: Status) -> None:
        # The server runs the tests and the write as one, so an edit cannot slip in between.
        patch: list[dict[str, Any]] = [
            {"op": "test", "path": "/metadata/uid", "value": revision.uid},
            {"op": "test", "path": "/metadata/generation", "value": revision.generation},
            {"op": "add", "path": "/status", "value": status},
        ]
        try:
            self._objects.patch_cluster_custom_object_status(
                GROUP,
                VERSION,
                PLURAL,
                revision.name,
                patch,
                field_manager=COMPONENT,
                _content_type="application/json-patch+json",
                _request_timeout=TIMEOUT_SECONDS,
            )
        except ApiException:
            # A failed test gets the same code as an invalid status. Reading tells them apart.
            self._read_status(revision)
            raise

    def _emit_event(self, revision: Revision, ready: Condition) -> None:
        # Kopf's own Events give the plan a namespace, which hides them from `kubectl describe`.
        now = datetime.now(UTC).isoformat(timespec="seconds")
        event = {
            "metadata": {"name": f"{revision.uid}.{time.time_ns():x}"},
            "involvedObject": {
                "apiVersion": f"{GROUP}/{VERSION}",
                "kind": KIND,
                "name": revision.name,
                "uid": revision.uid,
            },
            "type": "Normal" if ready.status == "True" else "Warning",
            "reason": ready.reason,
            "message": ready.message[:MAX_EVENT_MESSAGE],
            "source": {"component": COMPONENT},
            "firstTimestamp": now,
            "lastTimestamp": now,
            "count": 1,
        }
        with _only_warning(revision), explaining("emit an Event"):
            self._events.create_namespaced_event(
                EVENT_NAMESPACE, event, _request_timeout=TIMEOUT_SECONDS
            )


@contextmanager
def _only_warning(revision: Revision) -> Iterator[None]:
    try:
        yield
    except ClusterError as error:
        logger.warning("%s: %s", revision, error)
