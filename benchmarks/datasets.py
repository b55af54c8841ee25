"""Readers for the public cases in the folder that STOWPLAN_DATA names."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from stowplan_solver import NodeType, Problem, Service, sigmas_for


@dataclass(frozen=True, kw_only=True)
class Case:
    family: str
    name: str
    problem: Problem
    best_known: int | None = None
    """The nodes of a packing that is known to exist."""
    published: int | None = None
    """A published figure to show beside ours; its meaning depends on the data set."""
    altered: bool = False
    """It was made harder to be read at all, so `best_known` may be out of reach."""


def paper_cases(data: Path) -> Iterator[Case]:
    for row in _rows(data / "paper/expected.csv"):
        document = yaml.safe_load((data / "paper" / f"{row['name']}.yaml").read_text())
        problem = Problem(
            sigmas=sigmas_for(document["confidence"]),
            node_types=[NodeType(**node_type) for node_type in document["nodeTypes"]],
            services=[
                Service(
                    name=service["name"],
                    replicas=service["replicas"],
                    cpu_mean=service["cpu"]["mean"],
                    cpu_std=service["cpu"]["std"],
                )
                for service in document["services"]
            ],
        )
        family = row["name"].rsplit("-", 1)[0]
        yield Case(family=family, name=row["name"], problem=problem, best_known=int(row["optimum"]))


def bpplib_cases(data: Path) -> Iterator[Case]:
    for row in _rows(data / "bpplib/optima.csv"):
        text = (data / "bpplib" / row["set"] / f"{row['name']}.txt").read_text()
        _, capacity, *numbers = map(int, text.split())
        services = [
            Service(name=f"s{index}", replicas=demand, cpu_mean=size)
            for index, (size, demand) in enumerate(zip(numbers[::2], numbers[1::2], strict=True))
        ]
        problem = Problem(services=services, node_types=[NodeType(name="bin", cpu=capacity)])
        yield Case(
            family=row["set"], name=row["name"], problem=problem, best_known=int(row["optimum"])
        )


def chance_cases(data: Path) -> Iterator[Case]:
    """`published` is the authors' lower bound."""
    for row in _rows(data / "chance-packing/published.csv"):
        text = (data / "chance-packing" / row["set"] / f"{row['name']}.cbp").read_text()
        header, sigmas, means, variances = text.strip().splitlines()
        services = [
            Service(
                name=f"s{index}", replicas=1, cpu_mean=float(mean), cpu_std=float(variance) ** 0.5
            )
            for index, (mean, variance) in enumerate(
                zip(means.split(), variances.split(), strict=True)
            )
        ]
        node_type = NodeType(name="bin", cpu=float(header.split()[1]))
        yield Case(
            family=row["set"],
            name=row["name"],
            problem=Problem(services=services, node_types=[node_type], sigmas=float(sigmas)),
            best_known=int(row["best_primal"]),
            published=int(row["lb"]),
        )


def vector_cases(data: Path) -> Iterator[Case]:
    """`published` is the best published heuristic's packing. Negative sizes are read as 0."""
    for row in _rows(data / "vector-packing/optima.csv"):
        text = (data / "vector-packing" / row["set"] / f"{row['name']}.vbp").read_text()
        _, (cpu, *capacities), _, *items = (
            list(map(int, line.split())) for line in text.strip().splitlines()
        )
        services = [
            Service(
                name=f"s{index}", replicas=demand, cpu_mean=max(size, 0), resources=_named(further)
            )
            for index, (size, *further, demand) in enumerate(items)
        ]
        node_type = NodeType(name="bin", cpu=cpu, resources=_named(capacities))
        yield Case(
            family=row["set"],
            name=row["name"],
            problem=Problem(services=services, node_types=[node_type]),
            best_known=int(row["optimum"]),
            published=int(row["best_heuristic"]),
            altered=min(map(min, items)) < 0,
        )


def _named(amounts: list[int]) -> dict[str, float]:
    return {f"r{index}": max(amount, 0) for index, amount in enumerate(amounts)}


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))
