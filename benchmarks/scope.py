"""How much of a suite to run, and on which data."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.datasets import Case

_SMOKE_SPEED_UP = 20


class MissingDataError(Exception):
    pass


@dataclass(frozen=True, kw_only=True)
class Scope:
    data_folder: Path | None = None
    smoke: bool = False
    """One case of each family and a twentieth of the time: enough to see that a suite works."""

    @property
    def data(self) -> Path:
        """The public data. Without it, the suite that asks is skipped."""
        if self.data_folder is None:
            raise MissingDataError("STOWPLAN_DATA does not name a folder of public data")
        return self.data_folder

    def seconds(self, in_full: float) -> float:
        return in_full / _SMOKE_SPEED_UP if self.smoke else in_full

    def cases(self, in_full: Iterable[Case]) -> list[Case]:
        return list({case.family: case for case in in_full}.values() if self.smoke else in_full)
