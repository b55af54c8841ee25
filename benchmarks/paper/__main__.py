"""python -m benchmarks.paper: run the paper's experiments and write docs/paper.md."""

import argparse
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks import pages
from benchmarks.paper.claims import claims
from benchmarks.paper.experiments import AUTO, SIZES, Experiment, run_experiments
from benchmarks.paper.plots import draw
from benchmarks.paper.tables import tables
from benchmarks.report import duration


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.paper", description="Run the paper's experiments again."
    )
    parser.add_argument("--size", choices=SIZES, default="quick")
    parser.add_argument(
        "--docs", type=Path, default=pages.DOCS, help="the folder whose paper.md gets the figures"
    )
    given = parser.parse_args(arguments)
    if not (page := given.docs / "paper.md").is_file():
        parser.error(f"{page} is missing")

    conditions, start = pages.conditions(), time.perf_counter()
    linear, gaussian = run_experiments(SIZES[given.size])
    took = f"*Took {time.perf_counter() - start:.0f} s; {conditions}. {pages.versions()}.*"
    sections = {
        "size": f"{_what_ran(given.size, linear, gaussian)}\n\n{took}",
        "claims": claims(linear, gaussian),
        **tables(linear, gaussian),
    }
    for name, section in sections.items():
        print(f"## {name}\n\n{section}\n")
        pages.write_section(page, name, str(section))
    draw(linear, gaussian, given.docs / "images")


def _what_ran(name: str, *experiments: Experiment) -> str:
    size = SIZES[name]
    runs = [run for each in experiments for group in each.runs.values() for run in group]
    cut = sum(
        run.result.statistics.stage_seconds.get("integer_master", 0) >= 0.99 * limit
        for run in runs
        if (limit := run.options.csp_time_limit)
    )
    references = [run for each in experiments for run in each.of(AUTO)]
    return (
        f"These figures are of the **{name}** size. Linear cases: {_counts(size.linear)}. "
        f"Gaussian cases: {_counts(size.gaussian)}. Of {len(runs):,} solves, "
        f"{sum(run.capped for run in runs)} reached the budget of {size.budget:,g} s and {cut} the "
        f"integer master's limit of {duration(size.integer_master_seconds)}. `Auto` proved the "
        f"optimum of {sum(run.result.optimal for run in references)} of {len(references)} cases."
    )


def _counts(cases: Mapping[int, int]) -> str:
    if len(counts := set(cases.values())) == 1:
        return f"{counts.pop()} each at K = {', '.join(map(str, cases))}"
    return ", ".join(f"{count} at K = {services}" for services, count in cases.items())


if __name__ == "__main__":
    main()
