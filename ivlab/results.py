"""What an analysis says about a curve, a run or a sample."""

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
    """A value with its standard error, which is None where the data cannot tell."""

    value: float
    stderr: float | None = None
    unit: str = ""
    extrapolated: bool = False  # lies outside what was measured
    held: bool = False  # given, or resting on a bound, rather than fitted
    uncertainty: float | None = None  # expanded (k = 2), from the uncertainty budget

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


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of one analysis.

    ``values`` holds only what the data determines; ``warnings`` say why anything is missing.
    ``parameters`` is the complete fitted model, undetermined parts included, with
    ``temperature_c`` and ``cells_in_series``. It is for drawing and export, not for quoting.
    """

    kind: str
    model: str | None = None
    method: str | None = None
    values: Mapping[str, Estimate] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    rmse: float | None = None
    points: int = 0
    error: str | None = None  # why there is no result, where one failure must not stop the rest
    file: str | None = None
    label: str = ""
    simulated: bool = False
    assumptions: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()  # conclusions in words
    citation: str = ""
    validity: str = ""  # when the method applies
    parameters: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # Measured minus model at each point of ``curve``; NaN where a point was left out.
    residuals: FloatArray | ComplexArray | None = None
    tables: Mapping[str, Table] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    curve: Curve | None = None  # as analysed: signs put right and options applied
    judgement: Judgement | None = None

    @property
    def verdict(self) -> str | None:
        """How far the fit can be trusted: "good", "approximate" or "unfit". None: no fit."""
        return self.judgement.verdict if self.judgement else None

    @property
    def verdict_reason(self) -> str:
        """The reason for the verdict, in one line."""
        return self.judgement.reason if self.judgement else ""

    def to_json(self) -> dict[str, Any]:
        """Return this result as strict JSON data, without its arrays."""
        return {
            "file": self.file,
            "label": self.label,
            "kind": self.kind,
            "points": int(self.points),
            "model": self.model,
            "method": self.method,
            "verdict": self.verdict,
            "verdict_reason": self.verdict_reason,
            "rmse": _strict(self.rmse),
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
                name: {other: _strict(r) for other, r in row.items()}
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


def json_document(results: Iterable[Result]) -> dict[str, Any]:
    """Return what ``--json`` prints for these results."""
    return {"format": JSON_FORMAT, "results": [result.to_json() for result in results]}


def _estimate_json(estimate: Estimate) -> dict[str, Any]:
    marks: dict[str, Cell] = {
        mark: True for mark in ("extrapolated", "held") if getattr(estimate, mark)
    }
    if estimate.uncertainty is not None:
        marks["uncertainty"] = _strict(estimate.uncertainty)
    value, stderr = float(estimate.value), _strict(estimate.stderr)
    return {"value": value, "stderr": stderr, "unit": estimate.unit, **marks}


def _table_json(table: Table) -> dict[str, Any]:
    return {
        "title": table.title,
        "units": dict(zip(table.columns, table.units, strict=True)),
        "rows": [dict(zip(table.columns, map(_strict, row), strict=True)) for row in table.rows],
    }


def _strict(cell: Any) -> Cell:
    plain = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
