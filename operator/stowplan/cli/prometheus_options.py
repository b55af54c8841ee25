"""The flags with which `plan` and `operator` reach Prometheus."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stowplan.cli.values import seconds
from stowplan.errors import InvalidInputError

if TYPE_CHECKING:
    from stowplan.usage import PrometheusConfig

ADDRESS_VARIABLE = "STOWPLAN_PROMETHEUS"
_HEADERS_VARIABLE = f"{ADDRESS_VARIABLE}_HEADERS"
_TENANT_HEADER = "X-Scope-OrgID"


def _option(name: str, meaning: str, metavar: str | None = None, **settings: Any) -> Any:
    return typer.Option(
        f"--prometheus-{name}",
        envvar=f"{ADDRESS_VARIABLE}_{name.upper().replace('-', '_')}",
        help=meaning,
        metavar=metavar,
        **settings,
    )


Matchers = Annotated[
    str, _option("matchers", 'Labels that pick one cluster, like cluster="eu-1".', "LABELS")
]
Tenant = Annotated[str, _option("tenant", f"Sent as {_TENANT_HEADER}.", "NAME")]
Headers = Annotated[
    list[str] | None,
    # The library would split the variable at every space.
    typer.Option(
        "--prometheus-header",
        metavar="'NAME: VALUE'",
        help=f"Repeatable; or one on each line of ${_HEADERS_VARIABLE}.",
    ),
]
TokenFile = Annotated[Path | None, _option("token-file", "A bearer token, which may rotate.")]
User = Annotated[str | None, _option("user", "For basic authentication.", "NAME")]
PasswordFile = Annotated[Path | None, _option("password-file", "That user's password.")]
CaFile = Annotated[Path | None, _option("ca-file", "The only CAs to trust, in PEM.")]
Insecure = Annotated[bool, _option("insecure", "Do not verify the server's certificate.")]
Timeout = Annotated[float, _option("timeout", "For one query.", "DURATION", parser=seconds)]
Concurrency = Annotated[int, _option("concurrency", "A plan's queries at once.", "N")]
Cache = Annotated[
    Path | None, _option("cache", "Keeps the history, to fetch only what is new.", "FOLDER")
]

DEFAULT_TIMEOUT: Any = "2m"
DEFAULT_CONCURRENCY = 4


def prometheus_config(url: str, flags: Mapping[str, Any]) -> "PrometheusConfig":
    """From a command's `prometheus_*` parameters. A file that cannot be used fails at once."""
    from stowplan.usage import PrometheusConfig
    from stowplan.usage.promql import parse_matchers

    config = PrometheusConfig(
        url=url.strip(),
        matchers=parse_matchers(flags["prometheus_matchers"]),
        headers=_headers(flags["prometheus_headers"], flags["prometheus_tenant"].strip()),
        token_file=flags["prometheus_token_file"],
        username=flags["prometheus_user"],
        password_file=flags["prometheus_password_file"],
        ca_file=flags["prometheus_ca_file"],
        verify_tls=not flags["prometheus_insecure"],
        timeout_seconds=flags["prometheus_timeout"],
        concurrency=flags["prometheus_concurrency"],
        cache_folder=flags["prometheus_cache"],
    )
    config.check_files()
    return config


def _headers(given: list[str] | None, tenant: str) -> dict[str, str]:
    lines = given or os.environ.get(_HEADERS_VARIABLE, "").splitlines()
    pairs = [line.partition(":")[::2] for line in lines if line.strip()]
    pairs += [(_TENANT_HEADER, tenant)] if tenant else []
    headers = {name.strip().lower(): value.strip() for name, value in pairs}
    if len(headers) < len(pairs):
        raise InvalidInputError(
            f"a header for Prometheus is given twice; --prometheus-tenant sets {_TENANT_HEADER}"
        )
    return headers
