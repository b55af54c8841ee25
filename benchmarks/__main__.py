"""python -m benchmarks [SUITE...]: measure each target, and say whether it is met."""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks import pages
from benchmarks.registry import SUITES, load
from benchmarks.report import Target, target_table
from benchmarks.scope import MissingDataError, Scope


def main(arguments: Sequence[str] | None = None) -> None:
    given = _parse(arguments)
    scope, page = Scope(data_folder=given.data, smoke=given.smoke), pages.DOCS / "benchmarks.md"
    conditions = pages.conditions()
    targets: list[Target] = []
    for name in given.suites or SUITES:
        print(f"## {name}\n", flush=True)
        start = time.perf_counter()
        try:
            report = load(name)(scope)
        except MissingDataError as error:
            print(f"Skipped: {error}.\n")
            continue
        text = f"{report}\n\n*Took {time.perf_counter() - start:.0f} s; {conditions}.*"
        print(f"{text}\n", flush=True)
        targets += report.targets
        if given.write_docs:
            pages.write_section(page, name, text)
            pages.write_section(page, "versions", f"{pages.versions()}.")
    if targets and len(given.suites) != 1:
        print(f"## All targets\n\n{target_table(targets)}")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Measure each target, and say whether it is met."
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of: {', '.join(SUITES)}")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("STOWPLAN_DATA") or None,
        help="the folder of public data (default: STOWPLAN_DATA)",
    )
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument("--smoke", action="store_true", help="only see that the suites work")
    purpose.add_argument("--write-docs", action="store_true", help="update docs/benchmarks.md")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}; choose from {', '.join(SUITES)}")
    if given.data and not given.data.is_dir():
        parser.error(f"{given.data} is not a folder")
    return given


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
