"""The order of the stages, for the paper's methods and for Auto."""

from itertools import count

from stowplan_solver.bounds import fractional_prices, sorted_fill_bound
from stowplan_solver.convergence import converge
from stowplan_solver.ensemble import explore
from stowplan_solver.generation import Generation
from stowplan_solver.greedy import greedy_packings, single_service_patterns
from stowplan_solver.integer_master import close_gap, cutoff_for, solve_over
from stowplan_solver.master import Master
from stowplan_solver.patterns import Packing
from stowplan_solver.rounding import dive
from stowplan_solver.run import Run, Steps, finish
from stowplan_solver.selection import select_columns


def search(run: Run) -> None:
    with run.timing("greedy"):
        packings = greedy_packings(run.instance, run.deadline)
        for packing in packings:
            run.offer(packing)
    with run.timing("bounds"):
        proof = fractional_prices(run.instance)
        run.raise_bound(max(proof.value(run.instance), sorted_fill_bound(run.instance)))
    if run.deadline.expired or (run.proved and (run.settings.is_auto or run.best is None)):
        return
    root = Generation(run, Master(run.instance, run.engine), run.engine.pricer(), proof)
    run.count_columns(root.master.add(single_service_patterns(run.instance)))
    finish(_auto(root, packings) if run.settings.is_auto else _paper(root))


def _paper(root: Generation) -> Steps[None]:
    run = root.run
    explore(root)
    yield from converge(root, to_the_end=True, prove=True)
    patterns = root.master.patterns
    if run.settings.diving:
        yield from dive(root, discrepancies=0, attempt=0)
        if run.over:
            return
    solve_over(run, select_columns(run, patterns))


def _auto(root: Generation, packings: list[Packing]) -> Steps[None]:
    run = root.run
    for packing in packings:
        run.count_columns(root.master.add(packing.patterns))
    if run.settings.num_path:
        explore(root)
    yield from converge(root, to_the_end=False, prove=False)
    for attempt in count():
        if run.settings.diving:
            yield from dive(root, discrepancies=min(attempt, 3), attempt=attempt)
        if not run.over and not run.stopped_early:
            yield from converge(root, to_the_end=False, prove=True)
        if not run.over and attempt:
            scale = 2 ** min(attempt, 6)
            yield from close_gap(
                run,
                root.proof,
                most_patterns=500 * scale,
                most_steps=10**6 * scale,
                nodes=200 * scale,
            )
        if not run.over and attempt == 2:
            solve_over(
                run, select_columns(run, root.master.patterns), cutoff=cutoff_for(run), nodes=200
            )
        if run.over:
            return
