"""`stowplan show`."""

from pathlib import Path
from typing import Annotated

import typer

from stowplan.cli.output import Format, FormatOption, print_document, say
from stowplan.errors import StowplanError


def show(
    name: Annotated[str, typer.Argument(help="The PackingPlan's name.")],
    kubeconfig: Annotated[Path | None, typer.Option(help="As for kubectl.")] = None,
    context: Annotated[str | None, typer.Option(help="As for kubectl.")] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Print a live PackingPlan with its whole status, however large."""
    from stowplan.api import READY, PackingPlanStatus, parse_spec
    from stowplan.cluster import connect
    from stowplan.cluster.plans import read_whole_plan
    from stowplan.report.terminal import show_plan

    with connect(kubeconfig, context) as api_client:
        plan = read_whole_plan(api_client, name)
    if output is not Format.TABLE:
        plan["metadata"].pop("managedFields", None)
        print_document(plan, output)
        return
    status = PackingPlanStatus.model_validate(plan["status"])
    trouble = [
        each.message for each in status.conditions if each.type == READY and each.status != "True"
    ]
    if status.summary is None:
        raise StowplanError(" ".join(["the plan has no recommendation yet.", *trouble]))
    for warning in (
        *(f"This is the last good result. {each}" for each in trouble),
        *status.warnings,
    ):
        say(f"warning: {warning}")
    show_plan(parse_spec(plan.get("spec") or {}), status)
