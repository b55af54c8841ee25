"""The whole `stowplan` command, from the start of its process to the end."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.check import checked_cost
from benchmarks.distributions import gaussian_cases
from benchmarks.report import Report, Target, duration
from benchmarks.scope import Scope
from stowplan_solver import Pattern, Problem

_COMMAND = Path(sys.executable).with_name("stowplan")


def run(scope: Scope) -> Report:
    repeats = 1 if scope.smoke else 9
    problem = gaussian_cases(20, 1, seed=1)[0].problem
    with TemporaryDirectory() as folder:
        file = Path(folder) / "problem.json"
        file.write_text(json.dumps(_document(problem)))
        # This first run also fills the kernels' cache.
        checked_cost(problem, _patterns(_output(["solve", file, "-o", "json"])))
        solving = _target("`stowplan solve`, Gaussian K = 20", ["solve", file], 1.5, repeats)
    return Report([solving, _target("`stowplan --help`", ["--help"], 0.3, repeats)])


def _target(work: str, arguments: Sequence[str | Path], limit: float, repeats: int) -> Target:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        _output(arguments)
        times.append(time.perf_counter() - start)
    measured = f"{duration(median(times))} (median of {repeats}; longest {duration(max(times))})"
    return Target(work, f"under {duration(limit)}", measured, median(times) < limit)


def _output(arguments: Sequence[str | Path]) -> bytes:
    return subprocess.run([_COMMAND, *arguments], stdout=subprocess.PIPE, check=True).stdout


def _document(problem: Problem) -> dict[str, object]:
    return {
        "sigmas": problem.sigmas,
        "nodeTypes": [{"name": kind.name, "cpu": kind.cpu} for kind in problem.node_types],
        "services": [
            {
                "name": service.name,
                "replicas": service.replicas,
                "cpu": {"mean": service.cpu_mean, "std": service.cpu_std},
            }
            for service in problem.services
        ],
    }


def _patterns(output: bytes) -> list[Pattern]:
    return [
        Pattern(
            node_type=pattern["nodeType"],
            count=pattern["count"],
            replicas={each["name"]: each["replicas"] for each in pattern["services"]},
        )
        for pattern in json.loads(output)["patterns"]
    ]
