"""What a suite found, as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    work: str
    target: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        lines = [f"| {' | '.join(map(str, row))} |" for row in (self.header, *self.rows)]
        lines.insert(1, "|" + "---|" * len(self.header))
        return "\n".join(lines)


@dataclass(frozen=True)
class Report:
    targets: Sequence[Target]
    details: Sequence[Table | str] = ()
    """Tables, and paragraphs of Markdown."""

    def __str__(self) -> str:
        verdicts = [target_table(self.targets)] if self.targets else []
        return "\n\n".join(map(str, [*verdicts, *self.details]))


def target_table(targets: Sequence[Target]) -> Table:
    return Table(
        ["work", "target", "measured", "met"],
        [[row.work, row.target, row.measured, "yes" if row.met else "**no**"] for row in targets],
    )


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if abs(seconds) < 0.9995 else f"{seconds:.3g} s"


def share(part: int, whole: int) -> str:
    return f"{part} of {whole}" + (f" ({part / whole:.1%})" if part < whole else "")
