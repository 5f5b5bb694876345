"""Check the types of what a script passes to the open bench."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, cast

import numpy as np

from ivlab.arguments import as_instance, check_callback, wrong_type
from ivlab.quantities import parse_quantity
from ivlab.sample import Sample


def check_sample(sample: object) -> None:
    if sample is not None:
        as_instance("sample", sample, Sample, "ivlab.Sample(name=...)")


def check_analysis(analysis: object) -> None:
    if not (analysis is None or isinstance(analysis, Mapping)):
        raise wrong_type("analysis", analysis, "a dict of the options of ivlab.analyze")


def check_callbacks(**callbacks: object) -> None:
    for name, callback in callbacks.items():
        check_callback(name, callback)


def as_switch(name: str, value: Any) -> bool:
    if value is not None and not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def as_number(name: str, value: Any, unit: str, wanted: str) -> float:
    """Return a number that is not negative, from a number or from text such as "20 mA"."""
    number = math.nan
    with suppress(ValueError, OverflowError):
        if isinstance(value, str):
            number = parse_quantity(value, unit)
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
    if not number >= 0:
        raise wrong_type(name, value, wanted)
    return number


def as_pixel(pixel: Any) -> str | None:
    is_number = isinstance(pixel, Real) and abs(cast(float, pixel)) < 1e6
    if not (pixel is None or isinstance(pixel, str) or is_number):
        raise wrong_type("pixel", pixel, 'the name of a pixel, such as "a"')
    return None if pixel is None else str(pixel)
