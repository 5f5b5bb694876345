"""Check the type of what a script passes to a public function, and say what to pass instead."""

import os
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ivlab.errors import SettingError

Wanted = TypeVar("Wanted")


def brief(value: object) -> str:
    """Return a short form of any value for a message, however large or deep it is."""
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return f"a very large {type(value).__name__}"


def wrong_type(name: str, value: object, wanted: str) -> SettingError:
    return SettingError(f"{name} cannot be {brief(value)}. Give {wanted}.")


def as_path(name: str, value: Any) -> Path:
    """Return the path of a file or folder, with a leading ~ made the user's home folder."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise wrong_type(name, value, "the path of a file or folder")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib raises for an unknown ~user)


def as_instance(name: str, value: Any, kind: type[Wanted], wanted: str) -> Wanted:
    if not isinstance(value, kind):
        raise wrong_type(name, value, wanted)
    return value


def as_list(name: str, values: Any, kind: type[Wanted], wanted: str) -> list[Wanted]:
    """Return a list of items of one type, from any iterable of them or from a single one."""
    if isinstance(values, kind):
        return [values]
    try:
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise TypeError
        items = iter(values)
    except TypeError:
        raise wrong_type(name, values, wanted) from None
    return [as_instance(f"An item of {name}", item, kind, wanted) for item in items]


def check_callback(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise wrong_type(name, value, "a function, or leave it out")
