"""Our figures in the shape of the paper's tables, with the paper's in brackets."""

from collections.abc import Callable, Sequence
from statistics import fmean

from benchmarks.measure import Measurement
from benchmarks.paper import published
from benchmarks.paper.experiments import AUTO, Experiment, columns, seconds
from benchmarks.report import Table

LINEAR = ("Baseline", "MC3", "MP10", "MP10 MC3")
GAUSSIAN = ("Baseline", "MC3", "MP4", "MP4 MC3", "MP4 MC3 ES")
HYPER_PARAMETERS = ("MC2", "MC3", "MC5", "MP5", "MP10", "MP15")

_Cell = Callable[[str, int], str]


def tables(linear: Experiment, gaussian: Experiment) -> dict[str, Table]:
    """By the name of their section in docs/paper.md."""
    linear_seconds = _mean(linear, seconds, published.LINEAR_SECONDS)
    return {
        "linear-seconds": _table(linear, (*LINEAR, AUTO), linear_seconds),
        "linear-columns": _table(
            linear, (*LINEAR, AUTO), _mean(linear, columns, published.LINEAR_COLUMNS)
        ),
        "linear-wins": _table(
            linear,
            (*LINEAR[1:], AUTO),
            lambda variant, size: " / ".join(map(str, linear.win_tie_lose(variant, size))),
        ),
        "linear-optimal": _table(linear, (*LINEAR, AUTO), _optimal(linear, {})),
        "hyper-seconds": _table(linear, HYPER_PARAMETERS, linear_seconds),
        "hyper-excess": _table(
            linear,
            ("Baseline", *HYPER_PARAMETERS),
            lambda variant, size: f"{fmean(linear.excess(variant, size)):.2f}",
        ),
        "gaussian-seconds": _table(
            gaussian, (*GAUSSIAN, AUTO), _mean(gaussian, seconds, published.GAUSSIAN_SECONDS)
        ),
        "gaussian-optimal": _table(
            gaussian, (*GAUSSIAN, AUTO), _optimal(gaussian, published.GAUSSIAN_OPTIMAL_OF_NINE)
        ),
    }


def _table(experiment: Experiment, variants: Sequence[str], cell: _Cell) -> Table:
    rows = [[size, *(cell(variant, size) for variant in variants)] for size in experiment.sizes]
    return Table(["K", *variants], rows)


def _mean(
    experiment: Experiment, figure: Callable[[Measurement], float], theirs: published.Figures
) -> _Cell:
    def cell(variant: str, size: int) -> str:
        ours = _number(experiment.mean(figure, variant, size))
        known = theirs.get(variant, {}).get(size)
        return ours if known is None else f"{ours} ({_number(known)})"

    return cell


def _optimal(experiment: Experiment, of_nine: published.Figures) -> _Cell:
    def cell(variant: str, size: int) -> str:
        ours = f"{experiment.optimal(variant, size)}/{len(experiment.of(variant, size))}"
        known = of_nine.get(variant, {}).get(size)
        return ours if known is None else f"{ours} ({known}/9)"

    return cell


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
