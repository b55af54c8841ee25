"""How a plan's stored status changes when an attempt starts, succeeds or fails."""

from datetime import UTC, datetime
from typing import Any

from stowplan.api import READY, Condition, PackingPlanStatus, set_condition
from stowplan.errors import StowplanError

# Plain JSON, so that a recommendation from another version of the operator is kept as it is.
Status = dict[str, Any]

RECOMMENDED = "Recommended"
_LONGEST_MESSAGE = 8_192


def ready_condition(status: Status) -> Condition | None:
    return next((each for each in _conditions(status) if each.type == READY), None)


def started(stored: Status, *, generation: int) -> Status:
    """A new spec makes the old verdict void. Planning the same spec again leaves it."""
    ready = ready_condition(stored)
    if ready and ready.observed_generation == generation:
        return stored
    conditions = set_condition(
        _conditions(stored),
        type=READY,
        status="Unknown",
        reason="Planning",
        message=f"Planning generation {generation}.",
        observed_generation=generation,
    )
    return _with_conditions(stored, conditions)


def succeeded(stored: Status, *, generation: int, planned: PackingPlanStatus) -> Status:
    # A failure leaves this condition alone, so it dates the recommendation that is kept.
    reported = set_condition(
        planned.conditions,
        type=RECOMMENDED,
        status=True,
        reason="Planned",
        message=f"The summary, services and patterns answer generation {generation}.",
    )
    types = {condition.type for condition in reported}
    conditions = [each for each in _conditions(stored) if each.type in types]
    for condition in reported:
        conditions = set_condition(
            conditions,
            type=condition.type,
            status=condition.status,
            reason=condition.reason,
            message=condition.message,
            observed_generation=generation,
        )
    planned_at = datetime.now(UTC).replace(microsecond=0)
    dated = planned.model_copy(update={"observed_generation": generation, "planned_at": planned_at})
    # The extender writes this field.
    kept = {"steering": stored["steering"]} if "steering" in stored else {}
    return _with_conditions(dated.to_json() | kept, conditions)


def failed(stored: Status, *, generation: int, error: StowplanError) -> Status:
    conditions = set_condition(
        _conditions(stored),
        type=READY,
        status=False,
        reason=error.reason,
        message=str(error)[:_LONGEST_MESSAGE],
        observed_generation=generation,
    )
    return _with_conditions(stored | {"observedGeneration": generation}, conditions)


def _conditions(status: Status) -> list[Condition]:
    return [Condition.model_validate(each) for each in status.get("conditions", [])]


def _with_conditions(status: Status, conditions: list[Condition]) -> Status:
    return status | {"conditions": [condition.to_json() for condition in conditions]}
