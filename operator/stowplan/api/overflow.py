"""A status too large to store, split into a small one and parts for ConfigMaps.

A list moves out whole, so that nobody takes half of the patterns for all of them. The parts, in
order, are one gzipped JSON object with those lists.
"""

import gzip
import json
import zlib
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from stowplan.api.base import Model
from stowplan.errors import ClusterError

MAX_STATUS_BYTES = 512 * 1024
PART_KEY = "part"

# Leaves room for what is written later, such as a failure's message.
_ROOMY_BYTES = MAX_STATUS_BYTES - 64 * 1024
# A ConfigMap holds 1 MiB, and base64 adds a third on the way there.
_PART_BYTES = 700 * 1024


class Overflow(Model):
    """Where the lists are that would make the status too large. `stowplan show` joins them."""

    namespace: str = Field(description="The ConfigMaps' namespace.")
    config_maps: list[str] = Field(description="Their names, in order.")
    fields: list[str] = Field(description="The lists of the status that are there instead.")


def split(status: Mapping[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
    """The status without its largest lists, and those as parts; none if it is small enough."""
    sizes = {name: len(json.dumps(value)) for name, value in status.items()}
    lists = [name for name in status if isinstance(status[name], list) and name != "conditions"]
    kept, moved = dict(status), {}
    for name in sorted(lists, key=sizes.__getitem__, reverse=True):
        if sum(map(sizes.__getitem__, kept)) > _ROOMY_BYTES:
            moved[name] = kept.pop(name)
    if not moved:
        return kept, []
    packed = gzip.compress(json.dumps(moved, separators=(",", ":")).encode(), 6, mtime=0)
    return kept, [packed[at : at + _PART_BYTES] for at in range(0, len(packed), _PART_BYTES)]


def join(status: Mapping[str, Any], parts: Mapping[str, bytes]) -> dict[str, Any]:
    """The whole status again. `parts` has the content of each ConfigMap that it names."""
    whole = dict(status)
    if overflow := whole.pop("overflow", None):
        try:
            packed = b"".join(parts[name] for name in overflow["configMaps"])
            whole |= json.loads(gzip.decompress(packed))
        except (KeyError, OSError, EOFError, TypeError, ValueError, zlib.error) as error:
            raise ClusterError(
                "a ConfigMap with part of the plan's status is missing or has been changed; "
                "the next attempt to plan writes it again"
            ) from error
    return whole
