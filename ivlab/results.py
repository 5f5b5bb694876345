"""The result of an analysis: its values, warnings, verdict, tables and derived curves."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from ivlab.curves import ComplexArray, Curve, FloatArray
from ivlab.notices import Notice
from ivlab.wording.rounding import format_number

JSON_FORMAT = 1

Cell = float | str | bool | None
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and its unit.

    ``float(estimate)`` gives the value, and ``print(estimate)`` shows it with error and unit.

    Attributes
    ----------
    value
        The value, in ``unit``.
    stderr
        The standard error, in ``unit``, from the scatter of the readings and any doubt about the
        model. It holds no error of calibration. None if the data cannot tell.
    unit
        The unit, such as "V" or "Ω". It is empty for a pure number or a fraction.
    extrapolated
        True if the value lies outside the range that was measured.
    held
        True if the value was not fitted: it was given, or it rests on a bound.
    uncertainty
        The expanded uncertainty (k = 2) from the uncertainty budget, in ``unit``. None if there
        is no budget.

    Examples
    --------
    >>> v_oc = ivlab.Estimate(0.6568, 0.0004, "V")
    >>> float(v_oc)
    0.6568
    >>> print(v_oc)
    656.8 ± 0.4 mV
    """

    value: float
    stderr: float | None = None
    unit: str = ""
    extrapolated: bool = False
    held: bool = False
    uncertainty: float | None = None

    # Written out because a fit makes some twenty, and the generated one takes twice as long.
    def __init__(
        self,
        value: float,
        stderr: float | None = None,
        unit: str = "",
        extrapolated: bool = False,
        held: bool = False,
        uncertainty: float | None = None,
    ) -> None:
        fields = self.__dict__
        fields["value"], fields["stderr"], fields["unit"] = value, stderr, unit
        fields["extrapolated"], fields["held"], fields["uncertainty"] = (
            extrapolated,
            held,
            uncertainty,
        )

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return format_number(self.value, self.uncertainty or self.stderr, self.unit, 4)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


@dataclass(frozen=True, eq=False)
class Series:
    """A derived curve for plotting. Labels carry their unit, as in "Voltage (V)"."""

    x: FloatArray
    y: FloatArray
    x_label: str
    y_label: str


@dataclass(frozen=True)
class Table:
    """A small table. ``columns`` are stable keys, with one entry of ``units`` each."""

    title: str
    columns: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]


@dataclass(frozen=True)
class Judgement:
    """A verdict on a fit, with its reason in one line."""

    verdict: Literal["good", "approximate", "unfit"]
    reason: str


class DeferredJudgement:
    """A verdict of "good" or "approximate" that is worked out when it is first read.

    A fit that is unfit is known to be so at once, because it must give no parameters. ``judge``
    must be picklable, so that results can pass between processes.
    """

    def __init__(self, judge: Callable[[], Judgement]) -> None:
        self._state: Judgement | Callable[[], Judgement] = judge

    @property
    def verdict(self) -> str:
        return self._settled().verdict

    @property
    def reason(self) -> str:
        return self._settled().reason

    def _settled(self) -> Judgement:
        state = self._state
        self._state = state = state if isinstance(state, Judgement) else state()
        return state


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of one analysis.

    Read ``verdict`` and ``warnings`` first, and quote from ``values``.

    Attributes
    ----------
    kind
        The kind of curve, such as "light-iv", or of a result of several curves, such as "sample".
    model, method
        The model that was fitted and the method that was used, or None.
    values
        An ``Estimate`` for each value that the data determines, by name. The warnings say why a
        value is missing.
    warnings
        Each is a ``Notice`` with a code, a level and a message.
    rmse
        The root mean square of the residuals, in the unit of the readings, or None.
    points
        The number of readings, including those that were left out.
    error
        Why there is no result, where one bad curve must not stop a batch. Otherwise None.
    file, label
        The file that the curve came from, and its name within that file.
    simulated
        True if the readings came from the simulator.
    assumptions
        Sentences on what was assumed because it was not stated.
    findings
        Conclusions in words.
    citation, validity
        The source of the method, and the conditions under which it holds.
    parameters
        The whole fitted model, with the parts that the data does not determine, and with
        ``temperature_c`` and ``cells_in_series``. Use it to draw and export, but do not quote it.
        It is empty if the verdict is "unfit".
    correlations
        The correlation of each pair of fitted parameters, as ``correlations[a][b]``.
    residuals
        Measured minus model at each point of ``curve``. NaN marks a point that was not fitted.
    tables
        Small tables by name. Each has ``title``, ``columns``, ``units`` and ``rows``.
    series
        Derived curves by name. Each has ``x``, ``y``, ``x_label`` and ``y_label``.
    curve
        The curve as it was analysed: with its signs put right, its corrections made and its bad
        readings flagged. None for a result of several curves.
    judgement
        Holds ``verdict`` and ``verdict_reason``.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> voltage = np.linspace(0, 0.66, 100)
    >>> result = ivlab.fit_light_iv(voltage, cell.current(voltage))
    >>> result.verdict, round(float(result.values["ideality"]), 2)
    ('good', 1.3)
    """

    kind: str
    model: str | None = None
    method: str | None = None
    values: Mapping[str, Estimate] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    rmse: float | None = None
    points: int = 0
    error: str | None = None
    file: str | None = None
    label: str = ""
    simulated: bool = False
    assumptions: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    citation: str = ""
    validity: str = ""
    parameters: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    residuals: FloatArray | ComplexArray | None = None
    tables: Mapping[str, Table] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    curve: Curve | None = None
    judgement: Judgement | DeferredJudgement | None = field(default=None, repr=False)

    @property
    def verdict(self) -> str | None:
        """How far the fit can be trusted: "good", "approximate" or "unfit". None: no fit."""
        return self.judgement.verdict if self.judgement else None

    @property
    def verdict_reason(self) -> str:
        """The reason for the verdict, in one line."""
        return self.judgement.reason if self.judgement else ""

    @property
    def unfit(self) -> bool:
        """Whether the verdict is "unfit". Unlike ``verdict``, this never takes time to find."""
        return isinstance(self.judgement, Judgement) and self.judgement.verdict == "unfit"

    def to_json(self) -> dict[str, Any]:
        """Return this result as strict JSON data, without its arrays.

        Returns
        -------
        dict
            Plain data that ``json.dumps`` accepts. A number that is not finite becomes None.

        Examples
        --------
        >>> ivlab.Result(kind="light-iv").to_json()["kind"]
        'light-iv'
        """
        return {
            "file": self.file,
            "label": self.label,
            "kind": self.kind,
            "points": int(self.points),
            "model": self.model,
            "method": self.method,
            "verdict": self.verdict,
            "verdict_reason": self.verdict_reason,
            "rmse": plain_cell(self.rmse),
            "error": self.error,
            "simulated": self.simulated,
            "values": {
                name: _estimate_json(estimate)
                for name, estimate in self.values.items()
                if math.isfinite(estimate.value)
            },
            "warnings": [
                {"code": w.code, "level": w.level, "message": w.message} for w in self.warnings
            ],
            "assumptions": list(self.assumptions),
            "findings": list(self.findings),
            "citation": self.citation,
            "validity": self.validity,
            "correlations": {
                name: {other: plain_cell(r) for other, r in row.items()}
                for name, row in self.correlations.items()
            },
            "tables": {name: _table_json(table) for name, table in self.tables.items()},
        }


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Sort results, or anything else, into groups, keeping their order."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def value_and_error(result: Result, name: str) -> tuple[float | None, float | None]:
    """Return two cells of a table, which are empty where the result has nothing to say."""
    estimate = result.values.get(name)
    return (estimate.value, estimate.stderr) if estimate else (None, None)


def is_excluded(result: Result) -> bool:
    """Say whether the user has excluded the run that this result comes from."""
    return bool(result.curve and result.curve.excluded)


def json_document(results: Iterable[Result]) -> dict[str, Any]:
    """Return what ``--json`` prints for these results."""
    return {"format": JSON_FORMAT, "results": [result.to_json() for result in results]}


def _estimate_json(estimate: Estimate) -> dict[str, Any]:
    marks: dict[str, Cell] = {
        mark: True for mark in ("extrapolated", "held") if getattr(estimate, mark)
    }
    if estimate.uncertainty is not None:
        marks["uncertainty"] = plain_cell(estimate.uncertainty)
    value, stderr = float(estimate.value), plain_cell(estimate.stderr)
    return {"value": value, "stderr": stderr, "unit": estimate.unit, **marks}


def _table_json(table: Table) -> dict[str, Any]:
    return {
        "title": table.title,
        "units": dict(zip(table.columns, table.units, strict=True)),
        "rows": [dict(zip(table.columns, map(plain_cell, row), strict=True)) for row in table.rows],
    }


def plain_cell(cell: Any) -> Cell:
    """Return a NumPy scalar as Python's own type, and None for a number that is not finite."""
    plain = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
