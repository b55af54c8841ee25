"""The solver's patterns on the cluster's own nodes, under the user's own type names."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice

from stowplan.api import PatternService, PatternStatus
from stowplan.planning.capacity import NodeGroup
from stowplan_solver.result import Pattern

_Layout = tuple[str, tuple[tuple[str, int], ...]]
"""A type name, and the replicas of each service."""


def lay_out(groups: Sequence[NodeGroup], patterns: Iterable[Pattern]) -> list[PatternStatus]:
    """A pinned node that the solver left unused appears with no services: it is not saved."""
    patterns_on: dict[str, list[Pattern]] = defaultdict(list)
    for pattern in patterns:
        patterns_on[pattern.node_type].append(pattern)

    counts: Counter[_Layout] = Counter()
    nodes: dict[_Layout, list[str]] = defaultdict(list)
    for group in groups:
        unused = iter(group.nodes or ())
        for pattern in patterns_on[group.node_type.name] if group.node_type else ():
            layout = (group.type_name, tuple(sorted(pattern.replicas.items())))
            counts[layout] += pattern.count
            nodes[layout] += islice(unused, pattern.count)
        if group.pinned and (idle := list(unused)):
            counts[group.type_name, ()] += len(idle)
            nodes[group.type_name, ()] += idle

    return [
        PatternStatus(
            node_type=type_name,
            count=count,
            nodes=sorted(nodes[type_name, held]) or None,
            services=[PatternService(name=name, replicas=replicas) for name, replicas in held],
        )
        for (type_name, held), count in counts.most_common()
    ]
