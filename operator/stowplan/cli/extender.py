"""`stowplan extender`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stowplan.cli.output import start_logging
from stowplan.errors import InvalidInputError
from stowplan.units import parse_duration


def _option(variable: str, meaning: str, **options: Any) -> Any:
    return typer.Option(envvar=f"STOWPLAN_{variable}", help=meaning, **options)


def extender(
    address: Annotated[
        str, _option("EXTENDER_ADDRESS", "Where /filter and /prioritize listen, with no login.")
    ] = "127.0.0.1",
    port: Annotated[int, _option("EXTENDER_PORT", "Their port.", min=1, max=65535)] = 8888,
    metrics_address: Annotated[
        str, _option("METRICS_ADDRESS", "Where /metrics and /healthz listen.")
    ] = "127.0.0.1",
    metrics_port: Annotated[int, _option("METRICS_PORT", "Their port.", min=1, max=65535)] = 8081,
    kubeconfig: Annotated[
        Path | None,
        _option(
            "KUBECONFIG", "By default $KUBECONFIG, else the pod's own account, else ~/.kube/config."
        ),
    ] = None,
    context: Annotated[str | None, _option("CONTEXT", "The kubeconfig's context.")] = None,
    hold: Annotated[
        str, _option("HOLD", "How long a slot is kept for a pod that is not yet bound.")
    ] = "30s",
    report_interval: Annotated[
        str, _option("REPORT_INTERVAL", "The least time between new counts in a plan's status.")
    ] = "1m",
) -> None:
    """Steer kube-scheduler to the nodes that the PackingPlans name, until stopped."""
    hold_seconds = _seconds("--hold", hold)
    report_seconds = _seconds("--report-interval", report_interval)

    from stowplan.extender.running import ExtenderConfig, run_extender

    start_logging("stowplan")
    run_extender(
        ExtenderConfig(
            kubeconfig=kubeconfig,
            context=context,
            address=address,
            port=port,
            metrics_address=metrics_address,
            metrics_port=metrics_port,
            hold_seconds=hold_seconds,
            report_seconds=report_seconds,
        )
    )


def _seconds(flag: str, text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InvalidInputError(f"{flag} {error}") from None
    if seconds < 1:
        raise InvalidInputError(f"{flag} must be at least 1s")
    return seconds
