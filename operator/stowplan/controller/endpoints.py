"""/metrics and /healthz, served from the event loop so that a stuck loop fails the probe."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry
from prometheus_client.aiohttp import make_aiohttp_handler

from stowplan.errors import StowplanError


@asynccontextmanager
async def serving_endpoints(
    registry: CollectorRegistry, *, address: str, port: int
) -> AsyncIterator[None]:
    application = web.Application()
    application.router.add_get("/metrics", make_aiohttp_handler(registry))
    application.router.add_get("/healthz", _report_health)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, address, port).start()
    except OSError as error:
        raise StowplanError(
            f"cannot serve metrics on {address}:{port}: {error.strerror}; "
            "change --metrics-address or --metrics-port"
        ) from error
    try:
        yield
    finally:
        await runner.cleanup()


async def _report_health(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")
