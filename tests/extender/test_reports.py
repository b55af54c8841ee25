"""When `status.steering` is written, and that the operator keeps it."""

import pytest

from stowplan.extender.loads import Following
from stowplan.extender.precedence import Verdict
from stowplan.extender.reporting import Written, describe, is_due


def report(reason="Steering", on_plan=1, generation=1):
    return describe(Verdict("Prefer", reason, ""), Following(on_plan, 0, 0), generation)


@pytest.mark.parametrize(
    ("stored", "wanted", "seconds", "expected"),
    [
        (report(), report(), 999, False),
        (report(), report(on_plan=2), 59, False),
        (report(), report(on_plan=2), 60, True),
        (report(), report("Stale"), 0, True),
        (report(), report(generation=2), 0, True),
        (report(), None, 0, True),
        # As under a CRD that lacks the field.
        (None, report(), 59, False),
        (None, report(), 60, True),
    ],
)
def test_only_a_new_verdict_is_written_before_the_interval_is_over(
    stored, wanted, seconds, expected
):
    assert is_due(stored, wanted, Written(report(), 0), now=seconds, interval=60) == expected
