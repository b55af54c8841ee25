"""Usage on one time axis, whatever its source."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stowplan.errors import InvalidInputError

MAX_CELLS = 250_000_000


class Series(NamedTuple):
    """Whose usage a column holds. A source may know the workload, the pod or both.

    `workload` is a name or `kind/name`. A series without a pod stands for each replica of its
    workload.
    """

    namespace: str
    workload: str = ""
    pod: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    end: float
    """Unix time at which the last step ends."""
    step: float
    series: Sequence[Series]
    cpu: NDArray[np.float64]
    """[step, series]: the peak in cores, oldest step first, NaN where there is no sample."""
    memory: NDArray[np.float64] | None = None
    """[series]: the peak in bytes over the window, NaN where it is unknown."""
    warnings: tuple[str, ...] = ()


def blank_samples(steps: int, series: int) -> NDArray[np.float64]:
    if steps * series > MAX_CELLS:
        raise InvalidInputError(
            f"{series:,} series of {steps:,} steps pass the limit of {MAX_CELLS:,} samples; "
            "shorten usage.window, lengthen usage.step or plan fewer namespaces"
        )
    return np.full((steps, series), np.nan)
