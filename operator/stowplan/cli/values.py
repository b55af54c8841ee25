"""Parsers for the values of flags."""

import typer

from stowplan.units import parse_duration


def seconds(text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
