"""The parts from which options are built."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from ivlab.quantities import parse_quantity

Command = TypeVar("Command", bound=Callable[..., Any])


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


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Return one decorator that adds these options in this order."""

    def apply(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def number_option(
    flag: str, name: str, unit: str, metavar: str, words: str
) -> Callable[[Command], Command]:
    return click.option(flag, name, type=Quantity(unit), metavar=metavar, help=words)
