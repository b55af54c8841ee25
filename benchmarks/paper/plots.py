"""The pictures of docs/paper.md."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.paper import published
from benchmarks.paper.experiments import AUTO, Experiment, seconds
from benchmarks.paper.tables import GAUSSIAN, LINEAR

_SMALLEST_GAP = 0.01
_OUTCOMES = (("win", "#2a9d8f"), ("tie", "#c8c8c8"), ("lose", "#e76f51"))


def draw(linear: Experiment, gaussian: Experiment, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # Text stays text, which keeps the files small; the salt keeps their ids the same between runs.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "-", "font.size": 9}):
        figures = {
            "convergence": _convergence(linear, gaussian),
            "run-time": _run_time(linear, gaussian),
            "wins": _wins(linear),
        }
        for name, figure in figures.items():
            figure.savefig(folder / f"paper-{name}.svg", metadata={"Date": None})


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    return figure, [figure.add_subplot(1, count, place + 1) for place in range(count)]


def _legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _convergence(linear: Experiment, gaussian: Experiment) -> Figure:
    figure, (left, right) = _panels(2)
    _trace(left, "Linear", linear, min(linear.sizes[-1], 60), LINEAR)
    _trace(right, "Gaussian", gaussian, gaussian.sizes[-1], GAUSSIAN[:4])
    return figure


def _trace(axes: Axes, kind: str, runs: Experiment, size: int, variants: Sequence[str]) -> None:
    traces = {variant: runs.of(variant, size)[0].result.trace for variant in variants}
    optimum = min(point.lp_value for trace in traces.values() for point in trace)
    for variant, trace in traces.items():
        iterations = [point.iteration for point in trace]
        (line,) = axes.plot(iterations, [each.lp_value - optimum for each in trace], label=variant)
        bounds = [point.lower_bound - optimum for point in trace]
        axes.plot(iterations, bounds, ":", color=line.get_color())
    axes.set_yscale("symlog", linthresh=_SMALLEST_GAP)
    axes.set(
        title=f"{kind}, K = {size}; dotted: bound",
        xlabel="iteration after exploration",
        ylabel="nodes from the LP's optimum",
    )
    _legend_beside(axes)


def _run_time(linear: Experiment, gaussian: Experiment) -> Figure:
    figure, (left, right) = _panels(2)
    _times(left, "Linear", linear, LINEAR, published.LINEAR_SECONDS)
    _times(right, "Gaussian", gaussian, GAUSSIAN[:4], published.GAUSSIAN_SECONDS)
    return figure


def _times(
    axes: Axes, kind: str, runs: Experiment, variants: Sequence[str], theirs: published.Figures
) -> None:
    for variant in (*variants, AUTO):
        times = [runs.mean(seconds, variant, size) for size in runs.sizes]
        (line,) = axes.plot(runs.sizes, times, marker=".", label=variant)
        if known := theirs.get(variant):
            axes.plot(list(known), list(known.values()), ":", color=line.get_color())
    axes.set(title=f"{kind}; dotted: the paper", xlabel="K", ylabel="seconds", yscale="log")
    axes.set_xticks(runs.sizes)
    _legend_beside(axes)


def _wins(linear: Experiment) -> Figure:
    figure, panels = _panels(len(LINEAR))
    labels = [str(size) for size in linear.sizes]
    for axes, variant in zip(panels, (*LINEAR[1:], AUTO), strict=True):
        counts = [linear.win_tie_lose(variant, size) for size in linear.sizes]
        for place, (outcome, colour) in enumerate(_OUTCOMES):
            heights = [each[place] / sum(each) for each in counts]
            below = [sum(each[:place]) / sum(each) for each in counts]
            axes.bar(labels, heights, bottom=below, color=colour, label=outcome)
        axes.set(title=variant, xlabel="K", ylim=(0, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend_beside(panels[-1])
    figure.suptitle("Against Baseline")
    return figure
