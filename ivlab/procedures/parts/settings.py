"""A measurement's declared settings. Its options, its form and its recipe keys come from these."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from pymeasure.experiment import Parameter

from ivlab.arguments import wrong_type
from ivlab.errors import SettingError
from ivlab.quantities import AmbiguousNumberError, parse_quantity, split_quantities

AUTO = "auto"
_LONGEST_LIST = 50_000
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Setting(Parameter):
    """One setting. ``kind`` is float, int, bool, str (one of ``choices``), tuple (of floats) or
    list (of names).

    A default of None means automatic, and makes None and "auto" valid values. ``short_time``
    marks a time that is never minutes long, so that "20m" can only be 20 ms.
    """

    def __init__(
        self,
        label: str,
        kind: type,
        default: Any,
        description: str,
        *,
        unit: str = "",
        minimum: float = -math.inf,
        maximum: float = math.inf,
        choices: tuple[str, ...] = (),
        advanced: bool = False,
        short_time: bool = False,
    ) -> None:
        if kind is str and not choices:
            raise SettingError(
                f"The setting {label!r} is a word, so it needs its choices, as in "
                'choices=("low", "high").'
            )
        self.label, self.kind, self.unit = label, kind, unit
        self.minimum, self.maximum, self.choices = minimum, maximum, choices
        self.optional, self.advanced = default is None, advanced
        self.short_time = short_time
        super().__init__(label, default=default, description=description)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @property
    def value(self) -> Any:
        return self._value

    @value.setter
    def value(self, given: Any) -> None:
        self._value = self.convert(given)

    def convert(self, given: Any) -> Any:
        """Return a value of this setting's kind from one typed or passed, or raise SettingError."""
        text = given.strip().lower() if isinstance(given, str) else None
        if self.optional and (given is None or text in ("", AUTO)):
            return None
        try:
            if self.kind is bool:
                return bool(given) if isinstance(given, bool | np.bool_) else _SWITCHES[text or ""]
            if self.kind is str:
                return self.choices[self.choices.index(text or str(given))]
            if self.kind is list:
                return _names(given)
            return self._numbers(given) if self.kind is tuple else self._number(given)
        except AmbiguousNumberError as error:
            raise SettingError(f"{self.name}: {error}") from None
        except (KeyError, ValueError, TypeError, OverflowError, RecursionError):
            raise wrong_type(self.name, given, self.allowed) from None

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return f"one of {', '.join(self.choices)}"
        if self.kind is list:
            return "a list of names"
        what = {int: "a whole number", float: "a number", tuple: "a list of numbers"}[self.kind]
        span = f" from {self.minimum:g} to {self.maximum:g}" if self.maximum < math.inf else ""
        return f"{what}{span}{f' in {self.unit}' if self.unit else ''}"

    def text(self, value: Any) -> str:
        """Return a value at full precision, in a form that ``convert`` reads."""
        if value is None:
            return AUTO
        if self.kind is list:
            return ", ".join(value)
        plain = " ".join(map(repr, value)) if self.kind is tuple else str(value)
        return f"{plain} {self.unit}".strip()

    def __str__(self) -> str:
        return self.text(self._value)

    def _numbers(self, given: Any) -> tuple[float, ...]:
        if isinstance(given, str):
            given = split_quantities(given.strip(" []()"))
        return tuple(map(self._number, _items(given)))

    def _number(self, given: Any) -> float:
        number = given
        if isinstance(given, str):
            number = parse_quantity(given, self.unit, short_time=self.short_time)
        if isinstance(number, bool) or not isinstance(number, Real):
            raise ValueError
        number = float(number)
        if not math.isfinite(number) or not self.minimum <= number <= self.maximum:
            raise ValueError
        if self.kind is int and not number.is_integer():
            raise ValueError
        return int(number) if self.kind is int else number


def _items(given: Any) -> list[Any]:
    if isinstance(given, Mapping | bytes | bytearray | Set):
        raise TypeError
    items = list(islice(given, _LONGEST_LIST + 1)) if isinstance(given, Iterable) else [given]
    if not 0 < len(items) <= _LONGEST_LIST:
        raise ValueError
    return items


def _names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        given = re.split("[,;]", given) if re.search("[,;]", given) else given.split()
    items = _items(given)
    if not all(type(item) in (str, int) and str(item).strip() for item in items):
        raise ValueError
    return tuple(str(item).strip() for item in items)


def setting(label: str, kind: type, default: Any, description: str, **details: Any) -> Any:
    """Declare a setting of a measurement, as an attribute of its class.

    The setting becomes an option of the command, a field of the form and a key of recipes. In
    ``plan`` and ``execute`` the attribute holds its checked value.

    Parameters
    ----------
    label
        Its name in the window.
    kind
        float, int, bool, str (one of ``choices``), tuple (of numbers) or list (of names).
    default
        Its usual value. None means automatic, and lets users give "auto".
    description
        One sentence for the help text.
    **details
        ``unit``, such as "V" or "s"; ``minimum`` and ``maximum``, in that unit; ``choices``, a
        tuple of lower-case words; ``advanced``, to fold it away in the window; and ``short_time``,
        for a time in which "20m" can only mean 20 ms.

    Returns
    -------
    Setting
        The declaration.

    Examples
    --------
    >>> from ivlab.plugins import setting
    >>> setting("Time", float, 60.0, "How long to soak.", unit="s").convert("2 min")
    120.0
    """
    return Setting(label, kind, default, description, **details)
