"""The values in a usage file. Each parser raises ValueError with what it expected."""

import re
from datetime import UTC, datetime

from stowplan.api.spec import NAMESPACE_PATTERN
from stowplan.units import parse_quantity
from stowplan.usage.history import Series

MAX_CORES = 100_000

_NO_SAMPLE = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none"})
_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")
_YEAR_FIRST = re.compile(r"^([0-9]{4})/([0-9]{2})/")
# Unix seconds stay below this until the year 5138; milliseconds passed it in 1973.
_MOST_SECONDS = 1e11
# A spreadsheet's count of days would put a whole month into one step.
_SPREADSHEET_DAYS = range(36_526, 73_051)


def parse_timestamp(text: str) -> float:
    """Unix seconds from ISO 8601 (UTC unless it says otherwise), or from Unix time."""
    text = text.strip()
    if _NUMBER.fullmatch(text) and len(text) < 32:
        seconds = float(text.replace(",", "."))
        while seconds >= _MOST_SECONDS:
            seconds /= 1_000
        if int(seconds) in _SPREADSHEET_DAYS and not seconds.is_integer():
            raise ValueError("looks like a count of days; write it like 2026-03-02T10:05:00Z")
        return seconds
    iso = _YEAR_FIRST.sub(r"\1-\2-", text.upper().removesuffix("UTC").rstrip())
    try:
        moment = datetime.fromisoformat(iso)
    except ValueError:
        raise ValueError("must be like 2026-03-02T10:05:00Z, or Unix seconds") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def parse_series(namespace: str, workload: str, pod: str) -> Series:
    """In lower case, as all Kubernetes names are."""
    if not namespace or not (workload or pod):
        raise ValueError("needs a namespace, and a workload or a pod")
    if not re.fullmatch(NAMESPACE_PATTERN, namespace.lower()):
        raise ValueError(f"namespace {namespace[:70]!r} must be only letters, digits and dashes")
    return Series(namespace.lower(), workload.lower(), pod.lower())


def parse_cores(text: str, *, decimal_comma: bool) -> float | None:
    """None where the cell says that there is no sample."""
    try:
        cores = float(text)
    except ValueError:
        pass
    else:
        if 0 <= cores <= MAX_CORES:
            return cores
    if text.strip().lower() in _NO_SAMPLE:
        return None
    cores = parse_quantity(text.replace(",", ".") if decimal_comma else text)
    if cores > MAX_CORES:
        raise ValueError("is too large for one pod; give cores, such as 0.25 or 250m")
    return cores
