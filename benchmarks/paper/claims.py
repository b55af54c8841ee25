"""Each conclusion of the paper, tried against our runs."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import fmean

from benchmarks.paper.experiments import Experiment, columns, last_stage_iterations, seconds
from benchmarks.paper.tables import GAUSSIAN, LINEAR
from benchmarks.report import Table

# The paper gives its shares as "nearly 70%" and "nearly 60%".
_NEARLY = 0.15

_Claim = tuple[str, str, bool]
"""What the paper says, what we measure, and whether they agree."""
_Figure = Callable[[str], float]


def claims(linear: Experiment, gaussian: Experiment) -> Table:
    rows = [
        [claim, measured, "yes" if agrees else "**no**"]
        for claim, measured, agrees in (*_linear(linear), *_gaussian(gaussian))
    ]
    return Table(["the paper finds", "we measure", "agrees"], rows)


def _linear(runs: Experiment) -> Iterator[_Claim]:
    def excess(variant: str) -> float:
        return fmean(runs.excess(variant))

    fifty, sixty = (min(runs.sizes, key=lambda size: abs(size - near)) for near in (50, 60))
    missed = 1 - runs.optimal("Baseline", fifty) / len(runs.of("Baseline", fifty))
    yield (
        "Linear: the baseline misses the LP's ceiling in nearly 70% of cases at K = 50",
        f"it misses the optimum in {missed:.0%} at K = {fifty}",
        abs(missed - 0.7) <= _NEARLY,
    )
    wins = runs.win_tie_lose("MP10", sixty)[0] / len(runs.of("MP10", sixty))
    yield (
        "At large K an ensemble beats the baseline in nearly 60% of cases",
        f"MP10 wins {wins:.0%} at K = {sixty}",
        abs(wins - 0.6) <= _NEARLY,
    )
    above = "nodes above the optimum"
    yield _falling("Columns help, paths help more, and both help most", above, LINEAR, excess)
    yield _falling("More columns a call give better packings", above, ("MC2", "MC3", "MC5"), excess)
    yield _falling("More paths give better packings", above, ("MP5", "MP10", "MP15"), excess)
    yield _falling(
        "More paths take longer",
        "seconds",
        ("MP15", "MP10", "MP5"),
        lambda variant: runs.mean(seconds, variant),
    )
    yield _falling(
        "Ensembles generate more columns",
        "columns",
        LINEAR[::-1],
        lambda variant: runs.mean(columns, variant),
    )
    yield _first_is_highest(
        "Ensembles converge in fewer iterations",
        "iterations after exploration",
        LINEAR,
        lambda variant: runs.mean(last_stage_iterations, variant),
    )
    yield _first_is_highest(
        "At K = 60 each ensemble is faster than the baseline",
        f"seconds at K = {sixty}",
        LINEAR,
        lambda variant: runs.mean(seconds, variant, sixty),
    )


def _gaussian(runs: Experiment) -> Iterator[_Claim]:
    def time(variant: str) -> float:
        return runs.mean(seconds, variant, largest)

    largest = runs.sizes[-1]
    unit = f"seconds at K = {largest}"
    yield _first_is_highest(
        "Gaussian: at K = 20 each ensemble is faster than the baseline", unit, GAUSSIAN[:4], time
    )
    fastest = [
        min(GAUSSIAN, key=lambda variant: runs.mean(seconds, variant, size)) for size in runs.sizes
    ]
    yield (
        "MC3 is the fastest at every K",
        ", ".join(f"K = {size}: {name}" for size, name in zip(runs.sizes, fastest, strict=True)),
        set(fastest) == {"MC3"},
    )
    yield (
        "Ensembles reach the optimum at least as often as the baseline",
        _listing("cases at the optimum", GAUSSIAN[:4], runs.optimal),
        all(runs.optimal(variant) >= runs.optimal("Baseline") for variant in GAUSSIAN[1:4]),
    )
    whole, stopped = pair = GAUSSIAN[3:]
    yield (
        "Stopping early saves time and loses no node",
        f"{_listing(unit, pair, time)}; {_listing('cases at the optimum', pair, runs.optimal)}",
        time(stopped) < time(whole) and sum(runs.excess(stopped)) <= sum(runs.excess(whole)),
    )


def _falling(claim: str, unit: str, variants: Sequence[str], figure: _Figure) -> _Claim:
    """Ties are allowed along the way, but not from first to last."""
    values = [figure(variant) for variant in variants]
    agrees = values[0] > values[-1] and all(a >= b for a, b in pairwise(values))
    return claim, _listing(unit, variants, figure), agrees


def _first_is_highest(claim: str, unit: str, variants: Sequence[str], figure: _Figure) -> _Claim:
    agrees = figure(variants[0]) > max(map(figure, variants[1:]))
    return claim, _listing(unit, variants, figure), agrees


def _listing(unit: str, variants: Sequence[str], figure: _Figure) -> str:
    return f"{unit}: " + ", ".join(f"{variant}: {figure(variant):.3g}" for variant in variants)
