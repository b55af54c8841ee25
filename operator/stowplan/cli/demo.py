"""`stowplan demo`."""

from typing import Annotated

import typer

from stowplan.cli.output import Format, FormatOption, announce_compiling, print_plan, say


def demo(
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other usage.")] = 0,
    output: FormatOption = Format.TABLE,
) -> None:
    """Plan a synthetic cluster. Needs no cluster and no files."""
    from stowplan import planning
    from stowplan.demo import synthetic_history, synthetic_inventory, synthetic_plan

    packing_plan = synthetic_plan()
    inventory = synthetic_inventory()
    history = synthetic_history(inventory, packing_plan.spec.usage, seed=seed)
    say(
        f"A synthetic web shop: {len(inventory.pods)} pods on {len(inventory.nodes)} nodes, "
        "with a week of generated usage."
    )
    announce_compiling()
    print_plan(packing_plan, planning.plan(packing_plan.spec, inventory, history), output)
