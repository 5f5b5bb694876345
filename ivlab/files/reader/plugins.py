"""Readers that a lab adds for files of its own. They are asked before the general reader."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, TypeVar

from ivlab.arguments import wrong_type
from ivlab.curves import Curve
from ivlab.errors import IvlabError, ReadError, SettingError
from ivlab.installed import READERS, load_additions
from ivlab.notices import Notice

START_LENGTH = 4096


class FileReader(ABC):
    """The base class of a reader for one layout of file.

    Attributes
    ----------
    name
        Names the layout in messages and in each curve's ``evidence``.

    Examples
    --------
    >>> from ivlab.plugins import FileReader
    >>> class TracerReader(FileReader):
    ...     name = "our tracer"
    ...
    ...     def recognises(self, path, start):
    ...         return start.startswith(b"OUR TRACER")
    ...
    ...     def read(self, path):
    ...         millivolts, milliamperes = np.loadtxt(path, skiprows=1, unpack=True)
    ...         return [ivlab.IVCurve(voltage=millivolts / 1e3, current=milliamperes / 1e3)]
    """

    name: ClassVar[str]

    @abstractmethod
    def recognises(self, path: Path, start: bytes) -> bool:
        """Tell whether the file is certainly in this layout. ``start`` is its first 4096 bytes."""

    @abstractmethod
    def read(self, path: Path) -> list[Curve]:
        """Return the file's curves, in SI units and with ivlab's signs, or raise ReadError."""


Reader = TypeVar("Reader", bound=type[FileReader])
_READERS: dict[str, type[FileReader]] = {}


def register(reader: Reader) -> Reader:
    """Have ``ivlab.read`` ask a reader about each file. It replaces a reader of the same name.

    Parameters
    ----------
    reader
        A subclass of ``FileReader``.

    Returns
    -------
    The same class, so that this also serves as a decorator.

    Examples
    --------
    >>> from ivlab.files.reader import FileReader, register
    >>> @register
    ... class Nothing(FileReader):
    ...     name = "no layout"
    ...     recognises = lambda self, path, start: False
    ...     read = lambda self, path: []
    """
    if not (isinstance(reader, type) and issubclass(reader, FileReader)):
        raise wrong_type("A reader", reader, "a subclass of FileReader")
    name = getattr(reader, "name", None)
    if not isinstance(name, str) or not name or reader.__abstractmethods__:
        raise SettingError(
            f"The reader {reader.__name__} is incomplete. Give it a name, and the methods "
            "recognises and read."
        )
    _READERS[name] = reader
    return reader


def registered() -> tuple[type[FileReader], ...]:
    """Return the added readers, in the order in which they were added."""
    load_additions(READERS, register)
    return tuple(_READERS.values())


def reader_for(name: str, warnings: list[Notice]) -> FileReader | None:
    """Return the first reader that recognises a file. One that fails adds a warning instead."""
    if not (readers := registered()) or not os.path.isfile(name):  # noqa: PTH113 (never raises)
        return None
    try:
        with Path(name).open("rb") as file:
            start = file.read(START_LENGTH)
    except OSError:
        return None  # the general reader says why
    for kind in readers:
        try:
            if (reader := kind()).recognises(Path(name), start):
                return reader
        except Exception as error:  # one faulty plug-in must not stop all reading
            message = f"The added reader '{kind.name}' failed ({error!r}) and was skipped."
            warnings.append(Notice("reader-failed", message))
    return None


def curves_from(reader: FileReader, name: str) -> list[Curve]:
    """Return the curves that an added reader finds in a file."""
    try:
        curves = list(reader.read(Path(name)))
    except IvlabError:
        raise
    except Exception as error:
        raise ReadError(
            f"The added reader '{reader.name}' failed ({error!r}). Tell its author, or set the "
            "columns option to read the file without it."
        ) from error
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise ReadError(
            f"The added reader '{reader.name}' gave no list of curves. Tell its author."
        )
    return curves
