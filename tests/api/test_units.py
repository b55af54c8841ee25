import math
import random

import pytest
from kubernetes.utils import parse_quantity as reference_quantity

from stowplan.units import format_duration, parse_duration, parse_quantity


def test_quantities_agree_with_the_kubernetes_client():
    rng = random.Random(0)
    suffixes = ["", "n", "u", "m", "k", "M", "G", "T", "E", "Ki", "Mi", "Gi", "Ei", "e3", "E-2"]
    for _ in range(500):
        text = f"{rng.uniform(0, 5_000):.{rng.randrange(4)}f}{rng.choice(suffixes)}"
        assert parse_quantity(text) == pytest.approx(float(reference_quantity(text)), rel=1e-15)


@pytest.mark.parametrize(
    "value", [-1, "-1", math.nan, math.inf, "NaN", "1e999", 10**400, True, None, "", "1GB", "1,5"]
)
def test_what_is_no_quantity_is_refused(value):
    with pytest.raises(ValueError, match="quantity"):
        parse_quantity(value)


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("1h30m", 5_400), ("7d", 604_800), (".5m", 30), (30, 30)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("value", ["", "-1s", "1y", "s", "nan", True, None, "111s" * 15 + "x"])
def test_what_is_no_duration_is_refused(value):
    with pytest.raises(ValueError, match="duration"):
        parse_duration(value)


def test_a_formatted_duration_parses_back():
    rng = random.Random(0)
    for _ in range(500):
        seconds = rng.randrange(1_000) * rng.choice([0.001, 1, 60, 3_600, 86_400])
        assert parse_duration(format_duration(seconds)) == pytest.approx(seconds)
