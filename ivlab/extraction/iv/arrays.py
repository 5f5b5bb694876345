"""Make an I-V curve of the arrays that a script passes."""

from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ivlab.curves import FloatArray, IVCurve
from ivlab.errors import AnalysisError


def curve_from_arrays(kind: str, voltage: ArrayLike, current: ArrayLike, **details: Any) -> IVCurve:
    """Make a curve of two columns, or of repeats: 2-D arrays or lists of arrays."""
    if _is_column(voltage) and _is_column(current):
        if voltage.dtype == current.dtype == float and len(voltage) == len(current):
            return _with_columns(_blank_curve(kind, **details), voltage.copy(), current.copy())
        return IVCurve(kind=kind, voltage=voltage, current=current, **details)
    voltages, currents = _repeats("voltage", voltage), _repeats("current", current)
    if len(voltages) == 1 and len(currents) > 1:
        if len(currents) == len(voltages[0]) != len(currents[0]):
            currents = _repeats("current", np.transpose(current))
        voltages = voltages * len(currents)
    if len(currents) > 1 and [len(each) for each in voltages] != [len(each) for each in currents]:
        raise AnalysisError(
            "The repeats of voltage and current differ in length. Give one current a voltage."
        )
    voltage, current = np.concatenate(voltages), np.concatenate(currents)
    return IVCurve(kind=kind, voltage=voltage, current=current, **details)


@lru_cache(maxsize=64, typed=True)
def _blank_curve(kind: str, **details: Any) -> IVCurve:
    return IVCurve(kind=kind, voltage=np.empty(0), current=np.empty(0), **details)


def _with_columns(blank: IVCurve, voltage: FloatArray, current: FloatArray) -> IVCurve:
    """Fill a copy of a checked curve. Checking its details again takes a twentieth of a fit."""
    voltage.setflags(write=False)
    current.setflags(write=False)
    curve = object.__new__(IVCurve)
    vars(curve).update(vars(blank), voltage=voltage, current=current, header={})
    return curve


def _is_column(values: ArrayLike) -> TypeGuard[FloatArray]:
    return type(values) is np.ndarray and values.ndim == 1


def _repeats(name: str, values: Any) -> list[FloatArray]:
    try:
        if isinstance(values, list | tuple) and values and np.ndim(values[0]) == 1:
            rows = [np.asarray(row, dtype=float) for row in values]
        else:
            array = np.asarray(values, dtype=float)
            rows = list(array) if array.ndim == 2 else [array]
    except (TypeError, ValueError, OverflowError) as error:
        raise AnalysisError(f"The {name} must be a list of numbers: {error}.") from None
    if not rows or any(row.ndim != 1 for row in rows):
        raise AnalysisError(f"The {name} must be a list of numbers, or one list for each repeat.")
    return [np.concatenate(rows)] if len(rows[0]) == 1 else rows
