"""Settings that several measurements share."""

from typing import Any

from ivlab.procedures.parts.settings import setting


def suns() -> Any:
    description = "Light level. Automatic: one sun, or the light as it is if the bench has no lamp."
    return setting("Light", float, None, description, unit="suns", minimum=1e-6, maximum=1e4)


def voltage(label: str, description: str) -> Any:
    return setting(label, float, None, description, unit="V")


def points(default: int, description: str = "Readings in one sweep.") -> Any:
    return setting("Points", int, default, description, minimum=2, maximum=1_000_000)


def seconds(label: str, default: float | None, description: str, **details: Any) -> Any:
    details = {"unit": "s", "minimum": 0, "maximum": 1e8} | details
    return setting(label, float, default, description, **details)


def delay(default: float | None = 0.0) -> Any:
    description = "Wait between setting a point and reading it."
    automatic = " Automatic: as long as the cell needs to settle." * (default is None)
    return seconds("Delay", default, description + automatic, short_time=True)


def route(*choices: str) -> Any:
    description = "The instruments to measure with. Automatic: the first that the bench has."
    return setting("Route", str, None, description, choices=choices, advanced=True)


def contact_check() -> Any:
    description = "First make sure that the cell is not open, shorted, reversed or wrongly lit."
    return setting("Contact check", bool, True, description, advanced=True)
