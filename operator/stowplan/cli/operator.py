"""`stowplan operator`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from stowplan.cli import prometheus_options as options
from stowplan.cli.output import start_logging


def operator(
    prometheus: Annotated[
        str | None,
        typer.Option(
            envvar=options.ADDRESS_VARIABLE,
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
    namespace: Annotated[
        str,
        typer.Option(envvar="STOWPLAN_NAMESPACE", help="For the ConfigMaps of large statuses."),
    ] = "stowplan",
    verbose: Annotated[
        bool, typer.Option("--verbose", envvar="STOWPLAN_VERBOSE", help="Write debug logs.")
    ] = False,
    prometheus_matchers: options.Matchers = "",
    prometheus_tenant: options.Tenant = "",
    prometheus_headers: options.Headers = None,
    prometheus_token_file: options.TokenFile = None,
    prometheus_user: options.User = None,
    prometheus_password_file: options.PasswordFile = None,
    prometheus_ca_file: options.CaFile = None,
    prometheus_insecure: options.Insecure = False,
    prometheus_timeout: options.Timeout = options.DEFAULT_TIMEOUT,
    prometheus_concurrency: options.Concurrency = options.DEFAULT_CONCURRENCY,
    prometheus_cache: options.Cache = None,
) -> None:
    """Answer the cluster's PackingPlans in their status, until stopped."""
    flags = dict(locals())

    from stowplan.controller.config import OperatorConfig
    from stowplan.controller.running import run_operator

    _configure_logging(verbose=verbose)
    run_operator(
        OperatorConfig(
            kubeconfig=kubeconfig,
            context=context,
            prometheus=options.prometheus_config(prometheus, flags) if prometheus else None,
            metrics_address=metrics_address,
            metrics_port=metrics_port,
            concurrency=concurrency,
            namespace=namespace,
        )
    )


def _configure_logging(*, verbose: bool) -> None:
    start_logging("stowplan", "kopf", verbose=verbose)
    # At INFO, Kopf logs a line for every event that it handles.
    logging.getLogger("kopf.objects").setLevel(logging.DEBUG if verbose else logging.WARNING)
    # Its retries end in one error, which the operator explains.
    logging.getLogger("urllib3").setLevel(logging.ERROR)
