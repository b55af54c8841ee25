"""The paper's column selection: the columns of a few successive LP optima."""

from stowplan_solver.greedy import single_service_patterns
from stowplan_solver.master import Master
from stowplan_solver.patterns import Patterns
from stowplan_solver.run import Run


def select_columns(run: Run, patterns: Patterns) -> Patterns:
    rounds = run.settings.options.selection_times
    if not rounds:
        return patterns
    master = Master(run.instance, run.engine)
    master.add(patterns)
    auxiliary = single_service_patterns(run.instance)
    selected = []
    with run.timing("selection"):
        for _ in range(rounds):
            master.add(auxiliary)
            if master.solve(run.deadline) is None:
                break
            used = master.usage() > 1e-9
            selected.append(master.patterns[used])
            master.remove(used)
    return Patterns.join(selected).distinct()
