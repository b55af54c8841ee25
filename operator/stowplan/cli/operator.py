"""`stowplan operator`."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def operator(
    prometheus: Annotated[
        str | None,
        typer.Option(
            envvar="STOWPLAN_PROMETHEUS",
            metavar="URL",
            help="The Prometheus that holds the usage. Without it, plans go by requests.",
        ),
    ] = None,
    kubeconfig: Annotated[
        Path | None,
        typer.Option(
            envvar="STOWPLAN_KUBECONFIG",
            help="By default $KUBECONFIG, else the pod's own account, else ~/.kube/config.",
        ),
    ] = None,
    context: Annotated[
        str | None, typer.Option(envvar="STOWPLAN_CONTEXT", help="The kubeconfig's context.")
    ] = None,
    metrics_address: Annotated[
        str,
        typer.Option(envvar="STOWPLAN_METRICS_ADDRESS", help="Where /metrics and /healthz listen."),
    ] = "127.0.0.1",
    metrics_port: Annotated[
        int, typer.Option(envvar="STOWPLAN_METRICS_PORT", min=1, max=65535, help="Their port.")
    ] = 8080,
    concurrency: Annotated[
        int, typer.Option(envvar="STOWPLAN_CONCURRENCY", min=1, help="Plans worked on at once.")
    ] = 2,
    verbose: Annotated[
        bool, typer.Option("--verbose", envvar="STOWPLAN_VERBOSE", help="Write debug logs.")
    ] = False,
) -> None:
    """Answer the cluster's PackingPlans in their status, until stopped."""
    from stowplan.controller.config import OperatorConfig
    from stowplan.controller.running import run_operator
    from stowplan.usage import PrometheusConfig

    _configure_logging(verbose=verbose)
    run_operator(
        OperatorConfig(
            kubeconfig=kubeconfig,
            context=context,
            prometheus=PrometheusConfig(url=prometheus) if prometheus else None,
            metrics_address=metrics_address,
            metrics_port=metrics_port,
            concurrency=concurrency,
        )
    )


def _configure_logging(*, verbose: bool) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    for name in ("stowplan", "kopf"):
        logging.getLogger(name).setLevel(logging.DEBUG if verbose else logging.INFO)
    # At INFO, Kopf logs a line for every event that it handles.
    logging.getLogger("kopf.objects").setLevel(logging.DEBUG if verbose else logging.WARNING)
    # Its retries end in one error, which the operator explains.
    logging.getLogger("urllib3").setLevel(logging.ERROR)
