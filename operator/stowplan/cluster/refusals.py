"""A failed call to the API server, as an error that says what was tried."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from kubernetes.client import ApiException
from urllib3.exceptions import HTTPError

from stowplan.errors import ClusterError

TIMEOUT_SECONDS = 30


@contextmanager
def explaining(action: str) -> Iterator[None]:
    try:
        yield
    except ApiException as error:
        raise ClusterError(f"cannot {action}: {_server_message(error)}") from error
    except HTTPError as error:
        cause = getattr(error, "reason", error)
        raise ClusterError(f"cannot {action}: the API server does not answer: {cause}") from error


def _server_message(error: ApiException) -> str:
    try:
        return str(json.loads(error.body)["message"])
    except (KeyError, TypeError, ValueError):
        return f"{error.status} {error.reason}"
