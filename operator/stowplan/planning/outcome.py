"""What one run of the pipeline yields."""

from collections.abc import Mapping
from dataclasses import dataclass

from stowplan.api import PackingPlanStatus
from stowplan_solver.result import Result


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Picklable, so that a child process can hand it back."""

    status: PackingPlanStatus
    result: Result
    """The solver's own answer, in which a node that stays anyway costs nothing."""
    stage_seconds: Mapping[str, float]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.status.warnings)
