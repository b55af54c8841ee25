"""One generation of one PackingPlan: the unit that is planned, and that a result belongs to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True, kw_only=True)
class Revision:
    name: str
    uid: str
    generation: int
    spec: Mapping[str, Any]

    @classmethod
    def of(cls, plan: Mapping[str, Any]) -> Self:
        metadata = plan["metadata"]
        return cls(
            name=metadata["name"],
            uid=metadata["uid"],
            generation=metadata["generation"],
            spec=plan.get("spec") or {},
        )

    def __str__(self) -> str:
        return f"{self.name} (generation {self.generation})"
