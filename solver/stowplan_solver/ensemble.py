"""The exploration stage of the paper's multi-path method."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from stowplan_solver.bounds import Prices
from stowplan_solver.generation import Generation
from stowplan_solver.master import Master
from stowplan_solver.patterns import Patterns
from stowplan_solver.run import Run

# Paths of one wave sample from the same columns, so the number of threads changes nothing.
_WAVE = 4


def explore(root: Generation) -> None:
    """Walk short paths from samples of the master's columns, and give it all that they find."""
    run, master = root.run, root.master
    if not (paths := range(run.settings.num_path)):
        return
    # The first path walks alone: before it there is nothing to sample.
    waves = [paths[:1], *(paths[first : first + _WAVE] for first in paths[1::_WAVE])]
    initial = len(master.patterns)
    with ThreadPoolExecutor(min(run.threads, _WAVE)) as threads:
        for wave in waves:
            if run.deadline.expired:
                return
            walk = partial(_walk, run, master.patterns, initial, root.proof)
            for patterns, proof in list(threads.map(walk, wave)):
                master.add(patterns)
                if proof.value(run.instance) > root.bound:
                    root.proof = root.centre = proof
            run.raise_bound(root.bound)


def _walk(
    run: Run, known: Patterns, initial: int, proof: Prices, path: int
) -> tuple[Patterns, Prices]:
    master = Master(run.instance, run.engine)
    # The initial columns keep each sample feasible.
    master.add(known[:initial])
    generated = known[initial:]
    master.add(
        generated[run.random(0, path).permutation(len(generated))[: len(run.instance.demand)]]
    )
    generation = Generation(run, master, run.engine.pricer(), proof)
    for _ in range(run.settings.depth):
        if not generation.solve_master() or not len(generation.add_columns()):
            break
    return master.patterns, generation.proof
