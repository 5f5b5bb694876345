"""Fit one diode to each of many light curves, as from an outdoor test bed or a production line."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray
from ivlab.errors import AnalysisError
from ivlab.extraction.light.analysis import fit_light_iv
from ivlab.extraction.light.clean_fit import FEWEST_POINTS
from ivlab.extraction.many.inputs import Rows, for_each_curve, parts
from ivlab.extraction.many.together import fit_together
from ivlab.models.constants import STANDARD_TEMPERATURE_C, thermal_voltage

if TYPE_CHECKING:
    import pandas

_WITH_ERRORS = (
    *("v_oc", "i_sc", "p_mp", "fill_factor"),
    *("photocurrent", "saturation_current", "ideality", "resistance_series", "resistance_shunt"),
)
_WITHOUT_ERRORS = ("v_mp", "i_mp", "resistance_series_upper_bound", "resistance_shunt_lower_bound")
_COLUMNS = (
    *(name + ending for name in _WITH_ERRORS for ending in ("", "_stderr")),
    *_WITHOUT_ERRORS,
    "rmse",
)
_VERDICTS = ("good", "approximate", "unfit")
_POINTS_IN_CACHE = 25_000


def fit_many_light_iv(
    voltage: Any, current: Any, *, temperature_c: Any = None, cells_in_series: Any = None
) -> "pandas.DataFrame":
    """Fit one diode to each of many light curves, with the same answers as ``fit_light_iv``.

    Curves that one diode follows closely are solved together, which is many times quicker. Each
    other curve is passed to ``fit_light_iv``. A curve that fails does not stop the rest.

    Parameters
    ----------
    voltage, current
        2-D arrays with one row for each curve, or lists of arrays of any lengths. [V, A] NaN pads
        a short row. All curves may share one row of voltages. The arrays are read a part at a
        time, so they may be memory-mapped.
    temperature_c
        One temperature, or one for each curve. [°C] If it is not given, 25 °C is assumed.
    cells_in_series
        One number of cells, or one for each curve. If it is not given, 1 is assumed.

    Returns
    -------
    pandas.DataFrame
        One row for each curve, in order. The columns are the figures of merit and the five
        parameters, each with NAME_stderr; the limits on resistances that the data cannot fix;
        ``rmse``; ``verdict``; and ``error``, which is None or says why there are no parameters.
        NaN marks a value that the data does not determine.

    Raises
    ------
    SettingError
        An argument has the wrong type, or a temperature or a number of cells is impossible.
    AnalysisError
        The arguments are for different numbers of curves.

    Examples
    --------
    >>> voltage = np.linspace(0, 0.7, 100)
    >>> cells = [ivlab.Circuit(photocurrent=i, saturation_current_1=1e-12) for i in (0.02, 0.04)]
    >>> table = ivlab.fit_many_light_iv(voltage, [cell.current(voltage) for cell in cells])
    >>> table["i_sc"].round(3).tolist(), table["error"].tolist()
    ([0.02, 0.04], [None, None])
    """
    voltages, currents = Rows("voltage", voltage), Rows("current", current)
    count = currents.count
    if not voltages.shared and voltages.count != count:
        raise AnalysisError(
            f"There are {voltages.count} rows of voltage and {count} of current. Give one row of "
            "each for every curve, or one row of voltage for all."
        )
    table = _Table(
        for_each_curve("temperature_c", temperature_c, STANDARD_TEMPERATURE_C, count),
        for_each_curve("cells_in_series", cells_in_series, 1, count),
    )
    for start, stop in parts(voltages, currents):
        (volts, length), (amperes, other) = voltages.part(start, stop), currents.part(start, stop)
        rows = np.arange(start, stop)
        table.errors[rows[length != other]] = "The voltage and the current differ in length."
        table.errors[rows[np.minimum(length, other) < 0]] = (
            "The readings are not a list of numbers."
        )
        whole = (length == other) & (length >= 0)
        width = min(volts.shape[1], amperes.shape[1])
        table.fit(rows[whole], volts[whole, :width], amperes[whole, :width])
    return table.to_frame()


class _Table:
    """The columns of the answer, filled a part at a time."""

    def __init__(self, temperature_c: FloatArray, cells: FloatArray) -> None:
        self._temperature_c, self._cells = temperature_c, cells
        self._numbers = np.full((len(_COLUMNS), len(cells)), np.nan)
        self._columns = dict(zip(_COLUMNS, self._numbers, strict=True))
        self._verdicts = np.full(len(cells), -1, dtype=np.int8)
        self._reasons: dict[str, str] = {}  # so that the curves that fail alike share one string
        self.errors = np.full(len(cells), None, dtype=object)

    def fit(self, rows: NDArray[np.intp], voltage: FloatArray, current: FloatArray) -> None:
        """Fit the ordinary curves of each length together, and the others one by one."""
        finite = np.isfinite(voltage) & np.isfinite(current)
        if not finite.all():
            first = np.argsort(~finite, axis=1, kind="stable")
            voltage, current = (np.take_along_axis(each, first, 1) for each in (voltage, current))
        lengths = finite.sum(axis=1)
        for length in np.unique(lengths[lengths >= FEWEST_POINTS]).tolist():
            alike = np.flatnonzero(lengths == length)
            for block in np.array_split(
                alike, min(len(alike) * length // _POINTS_IN_CACHE + 1, len(alike))
            ):
                self._fit_together(rows[block], voltage[block, :length], current[block, :length])
        for place in np.flatnonzero(self._verdicts[rows] < 0).tolist():
            length = lengths[place]
            self._fit_alone(rows[place], voltage[place, :length], current[place, :length])

    def to_frame(self) -> "pandas.DataFrame":
        import pandas  # slow to import, and nothing else in an analysis needs it

        frame = pandas.DataFrame(self._numbers.T, columns=list(_COLUMNS), copy=False)
        frame["verdict"] = pandas.Categorical.from_codes(self._verdicts, list(_VERDICTS))
        frame["error"] = pandas.Series(self.errors, dtype=object, copy=False)
        return frame

    def _fit_together(
        self, rows: NDArray[np.intp], voltage: FloatArray, current: FloatArray
    ) -> None:
        cells = self._cells[rows]
        unit = cells * thermal_voltage(self._temperature_c[rows])  # type: ignore[arg-type]
        columns, clean, doubtful = fit_together(voltage, current, unit, cells)
        for name, values in columns.items():
            self._columns[name][rows[clean]] = values[clean]
        self._verdicts[rows[clean]] = doubtful[clean]

    def _fit_alone(self, row: int, voltage: FloatArray, current: FloatArray) -> None:
        temperature_c, cells = float(self._temperature_c[row]), float(self._cells[row])
        try:
            if np.isnan(temperature_c + cells):
                raise AnalysisError("The temperature or the number of cells is missing.")
            result = fit_light_iv(
                voltage, current, temperature_c=temperature_c, cells_in_series=int(cells)
            )
        except AnalysisError as error:
            self._fail(row, str(error))
            return
        for name, estimate in result.values.items():
            if name in self._columns:
                self._columns[name][row] = estimate.value
            if name in _WITH_ERRORS and estimate.stderr is not None:
                self._columns[f"{name}_stderr"][row] = estimate.stderr
        self._columns["rmse"][row] = np.nan if result.rmse is None else result.rmse
        self._verdicts[row] = _VERDICTS.index(str(result.verdict))
        if result.unfit:
            self._fail(row, result.verdict_reason)

    def _fail(self, row: int, reason: str) -> None:
        self.errors[row] = self._reasons.setdefault(reason, reason)
