"""One task for each plan, replaced when its spec changes and ended when it is deleted.

Kopf's timers and daemons would do this too, but they put a finalizer on the plan, which then
cannot be deleted while the operator is down.
"""

import asyncio
import logging
from dataclasses import dataclass

from stowplan.controller.replanning import Replanner
from stowplan.controller.revision import Revision
from stowplan.controller.store import PlanGoneError, SupersededError

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Followed:
    revision: Revision
    task: asyncio.Task[None]


class Supervisor:
    def __init__(self, replanner: Replanner) -> None:
        self._replanner = replanner
        # Not by name: Kopf keeps the order of events only within one uid.
        self._by_uid: dict[str, _Followed] = {}
        # With the cancelled ones that are still ending their child.
        self._tasks: set[asyncio.Task[None]] = set()

    def follow(self, revision: Revision) -> None:
        followed = self._by_uid.get(revision.uid)
        if followed is None:
            # A deleted plan of the same name may have left its series.
            self._replanner.metrics.forget(revision.name)
        elif followed.revision.generation == revision.generation:
            return
        else:
            followed.task.cancel()
        logger.info("%s: planning", revision)
        task = asyncio.create_task(self._run(revision), name=f"planning {revision}")
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        self._by_uid[revision.uid] = _Followed(revision=revision, task=task)

    def drop(self, revision: Revision) -> None:
        if followed := self._by_uid.pop(revision.uid, None):
            followed.task.cancel()
            logger.info("%s: deleted", revision)
        if all(other.revision.name != revision.name for other in self._by_uid.values()):
            self._replanner.metrics.forget(revision.name)

    async def stop(self) -> None:
        for followed in self._by_uid.values():
            followed.task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _run(self, revision: Revision) -> None:
        try:
            await self._replanner.run(revision)
        except SupersededError:
            logger.debug("%s: superseded; the watch will bring the new spec", revision)
        except PlanGoneError:
            # A watch that had to list afresh never reports what was deleted meanwhile.
            self.drop(revision)
