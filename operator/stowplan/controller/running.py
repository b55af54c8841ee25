"""Puts the operator's parts together and runs them."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from prometheus_client import disable_created_metrics

from stowplan.cluster import connect
from stowplan.controller.config import OperatorConfig
from stowplan.controller.jobs import Jobs
from stowplan.controller.metrics import Metrics
from stowplan.controller.replanning import Replanner
from stowplan.controller.store import PlanStore
from stowplan.controller.supervisor import Supervisor
from stowplan.controller.watching import watch_plans
from stowplan.endpoints import serving_endpoints

logger = logging.getLogger(__name__)


def run_operator(config: OperatorConfig) -> None:
    """Runs until SIGINT or SIGTERM. Raises StowplanError if it cannot start."""
    store = PlanStore(
        connect(kubeconfig=config.kubeconfig, context=config.context), config.namespace
    )
    store.check_access()
    disable_created_metrics()  # type: ignore[no-untyped-call]
    with _history_cache(config) as config:
        asyncio.run(_serve(config, store))


@contextmanager
def _history_cache(config: OperatorConfig) -> Iterator[OperatorConfig]:
    """Each attempt is a new process, so what it fetched outlives it only on disk."""
    if config.prometheus is None or config.prometheus.cache_folder:
        yield config
        return
    with TemporaryDirectory(prefix="stowplan-history-", ignore_cleanup_errors=True) as folder:
        yield replace(config, prometheus=replace(config.prometheus, cache_folder=Path(folder)))


async def _serve(config: OperatorConfig, store: PlanStore) -> None:
    jobs, metrics = Jobs(config), Metrics()
    supervisor = Supervisor(Replanner(jobs=jobs, store=store, metrics=metrics))
    address, port = config.metrics_address, config.metrics_port
    async with serving_endpoints(metrics.registry, address=address, port=port):
        logger.info("Serving /metrics and /healthz on %s:%d.", address, port)
        compiling = asyncio.create_task(jobs.compile_kernels())
        try:
            await watch_plans(config, supervisor)
        finally:
            compiling.cancel()
            await asyncio.gather(compiling, return_exceptions=True)
