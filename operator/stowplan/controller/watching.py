"""Kopf's part: logging in and watching PackingPlans."""

from typing import Any

import kopf

from stowplan.api import GROUP, PLURAL, VERSION
from stowplan.cluster import connect
from stowplan.controller.config import OperatorConfig
from stowplan.controller.revision import Revision
from stowplan.controller.supervisor import Supervisor


async def watch_plans(config: OperatorConfig, supervisor: Supervisor) -> None:
    """Runs until SIGINT or SIGTERM."""
    registry = kopf.OperatorRegistry()

    # Kopf's own login would ignore --kubeconfig and --context. It calls this again on a 401.
    @kopf.on.login(id="log in", registry=registry)
    def log_in(**_: Any) -> kopf.ConnectionInfo:
        return _credentials(config)

    # Raw events, because Kopf's change handlers keep their progress in the plan's annotations.
    @kopf.on.event(GROUP, VERSION, PLURAL, registry=registry)
    async def on_event(event: kopf.RawEvent, **_: Any) -> None:
        plan = event["object"]
        if event["type"] == "DELETED" or "deletionTimestamp" in plan["metadata"]:
            supervisor.drop(Revision.of(plan))
        else:
            supervisor.follow(Revision.of(plan))

    # Kopf takes every task for its own, and would wait for those left at its exit.
    @kopf.on.cleanup(id="stop planning", registry=registry)
    async def stop_planning(**_: Any) -> None:
        await supervisor.stop()

    settings = kopf.OperatorSettings()
    settings.posting.enabled = False
    # Scanning and peering need rights over every CRD and namespace.
    settings.scanning.disabled = True
    await kopf.operator(registry=registry, settings=settings, clusterwide=True, standalone=True)


def _credentials(config: OperatorConfig) -> kopf.ConnectionInfo:
    client = connect(kubeconfig=config.kubeconfig, context=config.context).configuration
    header = next((each["value"] for each in client.auth_settings().values()), None) or ""
    scheme, _, token = header.rpartition(" ")
    return kopf.ConnectionInfo(
        server=client.host,
        ca_path=client.ssl_ca_cert,
        insecure=not client.verify_ssl,
        scheme=scheme or None,
        token=token or None,
        certificate_path=client.cert_file,
        private_key_path=client.key_file,
        proxy_url=client.proxy,
    )
