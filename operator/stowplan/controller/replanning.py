"""Keeps one revision of a plan answered: attempt, report, wait, and again."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from stowplan.api import PackingPlanSpec, parse_spec, previous_status
from stowplan.controller import statuses
from stowplan.controller.jobs import Jobs
from stowplan.controller.metrics import Metrics
from stowplan.controller.revision import Revision
from stowplan.controller.store import PlanGoneError, PlanStore, SupersededError
from stowplan.errors import StowplanError

logger = logging.getLogger(__name__)

FIRST_RETRY_SECONDS = 5.0
LONGEST_RETRY_SECONDS = 300.0


class InternalError(StowplanError):
    reason = "InternalError"


def retry_delay(failures: int) -> float:
    """The wait after that many failures in a row."""
    doublings = min(failures - 1, 32)
    return min(FIRST_RETRY_SECONDS * 2.0**doublings, LONGEST_RETRY_SECONDS)


@dataclass(frozen=True, kw_only=True)
class Replanner:
    jobs: Jobs
    store: PlanStore
    metrics: Metrics

    async def run(self, revision: Revision) -> None:
        """Ends only by cancellation, SupersededError or PlanGoneError."""
        failures = 0
        interval = LONGEST_RETRY_SECONDS
        while True:
            try:
                spec = await asyncio.to_thread(parse_spec, revision.spec)
                interval = spec.interval
                await self._attempt(revision, spec)
                failures = 0
            except (SupersededError, PlanGoneError):
                raise
            except StowplanError as error:
                failures += 1
                await self._report_failure(revision, error)
            except Exception:
                logger.exception("%s: unexpected failure", revision)
                failures += 1
                bug = InternalError("the operator failed; its log has the traceback")
                await self._report_failure(revision, bug)
            await asyncio.sleep(min(retry_delay(failures), interval) if failures else interval)

    async def _attempt(self, revision: Revision, spec: PackingPlanSpec) -> None:
        generation = revision.generation
        stored = await self._update(revision, partial(statuses.started, generation=generation))
        stored = await asyncio.to_thread(self.store.whole, revision, stored)
        outcome = await self.jobs.plan(spec, await asyncio.to_thread(previous_status, stored))
        await self._update(
            revision, partial(statuses.succeeded, generation=generation, planned=outcome.status)
        )
        self.metrics.record_success(revision.name, outcome)
        summary = outcome.status.summary
        logger.info("%s: planned: %s", revision, summary and summary.to_json())
        for warning in outcome.warnings:
            logger.warning("%s: %s", revision, warning)

    async def _report_failure(self, revision: Revision, error: StowplanError) -> None:
        logger.warning("%s: %s: %s", revision, error.reason, error)
        self.metrics.record_failure(revision.name, error.reason)
        try:
            await self._update(
                revision, partial(statuses.failed, generation=revision.generation, error=error)
            )
        except StowplanError as write_error:
            logger.warning("%s: %s", revision, write_error)

    async def _update(
        self, revision: Revision, change: Callable[[statuses.Status], statuses.Status]
    ) -> statuses.Status:
        return await asyncio.to_thread(self.store.update_status, revision, change)
