"""The type of a command-line option that takes a number, with a unit if the user likes."""

from typing import Any

import click

from ivlab.quantities import parse_quantity


class Quantity(click.ParamType):
    """A number in ``unit``, as the window and recipes read it: "0,09", "20 mA" or "8 h"."""

    name = "number"

    def __init__(self, unit: str = "") -> None:
        self.unit = unit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return parse_quantity(value, self.unit) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)
