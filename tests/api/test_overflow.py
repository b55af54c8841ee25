import json
import random

import pytest

from stowplan.api.overflow import MAX_STATUS_BYTES, join, split
from stowplan.errors import ClusterError


def status_with(seed, **lengths):
    draw = random.Random(seed)
    lists = {name: [draw.randbytes(20).hex() for _ in range(n)] for name, n in lengths.items()}
    return {"summary": {"cost": 1}, "conditions": [{"type": "Ready"}], **lists}


def stored(status):
    kept, parts = split(status)
    names = [f"part-{place}" for place in range(len(parts))]
    pointer = {"overflow": {"configMaps": names}} if parts else {}
    return kept | pointer, dict(zip(names, parts, strict=True))


@pytest.mark.parametrize("seed", range(6))
def test_any_status_is_stored_small_and_comes_back_whole(seed):
    draw = random.Random(seed)
    lengths = {name: draw.choice([0, 10, 6_000, 40_000]) for name in ("services", "moves", "drain")}
    status = status_with(seed, **lengths)
    kept, parts = stored(status)
    assert len(json.dumps(kept)) < MAX_STATUS_BYTES
    assert all(len(part) < 2**20 for part in parts.values())
    assert join(kept, parts) == status


def test_only_the_lists_that_must_go_do():
    assert split(status_with(0, services=100, moves=40_000))[0].keys() == {
        "summary",
        "conditions",
        "services",
    }


@pytest.mark.parametrize(
    "spoil", [lambda parts: parts.popitem(), lambda parts: parts.update({"part-0": b"x"})]
)
def test_a_missing_or_changed_part_is_an_error(spoil):
    kept, parts = stored(status_with(0, moves=40_000))
    spoil(parts)
    with pytest.raises(ClusterError, match="missing or has been changed"):
        join(kept, parts)
