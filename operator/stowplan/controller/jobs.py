"""The work that the operator hands to child processes."""

import asyncio
import logging
from functools import partial

import stowplan_solver
from stowplan.api import PackingPlanSpec, PackingPlanStatus
from stowplan.cluster import connect
from stowplan.controller.child import run_in_child
from stowplan.controller.config import OperatorConfig
from stowplan.errors import StowplanError
from stowplan.gathering import plan_live
from stowplan.planning.outcome import Outcome

logger = logging.getLogger(__name__)


class Jobs:
    def __init__(self, config: OperatorConfig) -> None:
        self._config = config
        self._slots = asyncio.Semaphore(config.concurrency)
        self._compiled = asyncio.Event()

    async def compile_kernels(self) -> None:
        """Fills the cache on disk once, for every later child to load. Plans wait for this."""
        try:
            await run_in_child(stowplan_solver.prepare)
            logger.info("The solver's kernels are ready.")
        except StowplanError as error:
            # Each plan's own child tries again, and its failure reaches a status.
            logger.error("Cannot compile the solver's kernels: %s", error)
        finally:
            self._compiled.set()

    async def plan(self, spec: PackingPlanSpec, previous: PackingPlanStatus | None) -> Outcome:
        await self._compiled.wait()
        async with self._slots:
            return await run_in_child(partial(_plan, spec, self._config, previous))


def _plan(
    spec: PackingPlanSpec, config: OperatorConfig, previous: PackingPlanStatus | None
) -> Outcome:
    # Loading the kernels is no part of the solve's budget.
    stowplan_solver.prepare()
    api_client = connect(kubeconfig=config.kubeconfig, context=config.context)
    return plan_live(spec, api_client=api_client, prometheus=config.prometheus, previous=previous)
