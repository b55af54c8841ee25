"""The ConfigMaps that hold what does not fit a plan's status. Every call blocks."""

import hashlib
from base64 import b64encode
from http import HTTPStatus

from kubernetes.client import ApiClient, ApiException, CoreV1Api

from stowplan.api import GROUP, KIND, VERSION
from stowplan.api.overflow import PART_KEY, Overflow, split
from stowplan.cluster.refusals import TIMEOUT_SECONDS, explaining
from stowplan.controller.revision import Revision
from stowplan.controller.statuses import Status

_PLAN_LABEL = f"{GROUP}/plan-uid"
_GENERATION_LABEL = f"{GROUP}/plan-generation"
_SET_LABEL = f"{GROUP}/status"


class OverflowMaps:
    """Each is named after its content and never changed, so a status cannot point to a mix."""

    def __init__(self, api_client: ApiClient, namespace: str) -> None:
        self._core = CoreV1Api(api_client)
        self._namespace = namespace

    def spill(self, revision: Revision, status: Status) -> Status:
        """Writes what does not fit, and gives the status that points to it."""
        kept, parts = split(status)
        if not parts:
            return status
        content = f"{revision.generation}-{hashlib.sha256(b''.join(parts)).hexdigest()[:12]}"
        names = [f"plan-{revision.uid}.{content}.{place}" for place in range(len(parts))]
        for name, part in zip(names, parts, strict=True):
            self._create(revision, name, content, part)
        moved = sorted(status.keys() - kept.keys())
        overflow = Overflow(namespace=self._namespace, config_maps=names, fields=moved)
        return kept | {"overflow": overflow.to_json()}

    def sweep(self, revision: Revision, status: Status) -> None:
        """Deletes those that the status does not point to, but none of a later generation."""
        selector = f"{_PLAN_LABEL}={revision.uid},{_GENERATION_LABEL}<{revision.generation + 1}"
        if overflow := status.get("overflow"):
            selector += f",{_SET_LABEL}!={overflow['configMaps'][0].split('.')[1]}"
        with explaining("delete the ConfigMaps of an earlier status"):
            self._core.delete_collection_namespaced_config_map(
                self._namespace, label_selector=selector, _request_timeout=TIMEOUT_SECONDS
            )

    def _create(self, revision: Revision, name: str, content: str, part: bytes) -> None:
        owner = {"apiVersion": f"{GROUP}/{VERSION}", "kind": KIND}
        body = {
            "metadata": {
                "name": name,
                "labels": {
                    _PLAN_LABEL: revision.uid,
                    _GENERATION_LABEL: str(revision.generation),
                    _SET_LABEL: content,
                },
                "ownerReferences": [owner | {"name": revision.name, "uid": revision.uid}],
            },
            "immutable": True,
            "binaryData": {PART_KEY: b64encode(part).decode()},
        }
        with explaining(f"store part of the status in the namespace {self._namespace}"):
            try:
                self._core.create_namespaced_config_map(
                    self._namespace, body, _request_timeout=TIMEOUT_SECONDS
                )
            except ApiException as error:
                if error.status != HTTPStatus.CONFLICT:
                    raise
