"""Runs a function in a process of its own, which, unlike a thread, can be killed at once."""

import asyncio
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from stowplan.errors import StowplanError

_T = TypeVar("_T")


class ChildDiedError(StowplanError):
    reason = "SolverCrashed"


async def run_in_child(job: Callable[[], _T]) -> _T:
    """Returns what the picklable `job` returns, or raises its StowplanError.

    Cancelling the call kills the process.
    """
    request = pickle.dumps(job)
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        "-P",
        "-c",
        f"import {__name__} as child; child.serve()",
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        # Ctrl-C is for the operator, which then ends its children.
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request)
        reply = await process.stdout.read()
        status = await process.wait()
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
        # This also drains the pipes, without which the process is never seen to end.
        await process.communicate()
    if status < 0:
        raise ChildDiedError(
            f"the planning process was killed by signal {-status}; "
            "if it ran out of memory, raise the operator's limit"
        )
    if status > 0:
        raise ChildDiedError("the planning process crashed; the operator's log has the traceback")
    answer = await asyncio.to_thread(pickle.loads, reply)
    if isinstance(answer, StowplanError):
        raise answer
    return cast(_T, answer)


def serve() -> None:
    """The child's side: a job from standard input, its answer to standard output."""
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as reply:
        # Whatever a native solver prints must not end up in the reply.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        try:
            answer = job()
        except StowplanError as error:
            answer = error
        pickle.dump(answer, reply)


def _exit_with_parent() -> None:
    """The parent holds standard input open for as long as it lives."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
