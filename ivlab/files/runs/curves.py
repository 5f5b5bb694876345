"""Turn a run's points into curves, from its file or as they stream in."""

import math
import os
from array import array
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ivlab.curves import (
    ONE_SUN,
    ComplexArray,
    Curve,
    CVCurve,
    FloatArray,
    ImpedanceCurve,
    IVCurve,
    SunsVocCurve,
    TimeCurve,
)
from ivlab.errors import ReadError, SettingError
from ivlab.files.runs.amendments import amended
from ivlab.files.runs.format import (
    BAD_PIXEL_CODES,
    FINISHED,
    NUMBER_TITLES,
    PIXEL_IN_LABEL,
    SAMPLE_KEYS,
    Point,
)
from ivlab.files.runs.parser import RunFile, parse_number
from ivlab.kinds import KINDS, LIGHT_IV, kind_of
from ivlab.notices import Notice
from ivlab.sample import Sample


class CurveBuilder:
    """Collects one curve. Past ``most_points`` it keeps every second point, to bound memory."""

    def __init__(self, kind: str, label: str, most_points: int | None = None) -> None:
        self.kind, self.label = kind, label
        self.pixel = ""
        if named := PIXEL_IN_LABEL.fullmatch(label):
            self.pixel, self.label = named[1], f"pixel {named[1]} {named[2]}".strip()
        self.stride = 1
        self._most_points = most_points
        self._seen = 0
        self._columns = {name: array("d") for name in NUMBER_TITLES}
        self._flags: list[str] = []

    def add(self, point: Point) -> None:
        self._seen += 1
        if (self._seen - 1) % self.stride:
            return
        for name, column in self._columns.items():
            column.append(getattr(point, name))
        self._flags.append("|".join(point.flags))
        if self._most_points and len(self._flags) > self._most_points:
            self._columns = {name: column[::2] for name, column in self._columns.items()}
            self._flags = self._flags[::2]
            self.stride *= 2

    def build(self, **facts: Any) -> Curve:
        """Return the curve so far. ``facts`` are fields of Curve; measured ones take precedence."""
        curve_class = kind_of(self.kind).curve
        if curve_class is None or curve_class not in _FIELDS:
            raise ReadError(f"This ivlab knows no run of kind {self.kind!r}. Upgrade ivlab.")
        facts |= {"kind": self.kind, "label": self.label}
        facts["flags"] = tuple(self._flags) if any(self._flags) else ()
        if (temperature := self._typical("temperature_c")) is not None:
            facts["temperature_c"] = temperature
        if curve_class is IVCurve:
            facts["route"] = facts.get("header", {}).get("Route")
        return curve_class(**facts | _FIELDS[curve_class](self))

    def _sweep(self) -> dict[str, Any]:
        direction = self._word_in_label("forward", "reverse")
        return self._direct_current() | {"direction": direction, "time": self._if_any("time")}

    def _in_time(self) -> dict[str, Any]:
        held = self._word_in_label("voc", "isc", "bias")
        return self._direct_current() | {"held": held, "time": self._column("time")}

    def _direct_current(self) -> dict[str, Any]:
        light = self._column("irradiance")
        # One value in every row was read or set once, and says nothing about each point.
        read_often = np.unique(light[np.isfinite(light)]).size > 1
        return {
            "voltage": self._column("voltage"),
            "current": self._column("current"),
            "irradiance": self._typical("irradiance") or None,
            "light": light if read_often else None,
        }

    def _suns_voc(self) -> dict[str, Any]:
        light = self._if_any("irradiance")
        return {
            "voltage": self._column("voltage"),
            "current": self._if_any("current"),
            "suns": None if light is None else light / ONE_SUN,
        }

    def _spectrum(self) -> dict[str, Any]:
        return {
            "frequency": self._column("frequency"),
            "impedance": self._impedance(),
            "bias": self._typical("voltage"),
            "bias_current": self._typical("current"),
        }

    def _capacitance(self) -> dict[str, Any]:
        impedance = self._impedance()
        with np.errstate(divide="ignore", invalid="ignore"):
            capacitance = (1 / impedance).imag / (2 * math.pi * self._column("frequency"))
        return {
            "voltage": self._column("voltage"),
            "capacitance": capacitance,
            "frequency": self._typical("frequency"),
            "impedance": impedance,
        }

    def _impedance(self) -> ComplexArray:
        impedance = self._column("resistance").astype(complex)
        impedance.imag = self._column("reactance")
        return impedance

    def _if_any(self, name: str) -> FloatArray | None:
        column = self._column(name)
        return column if np.isfinite(column).any() else None

    def _column(self, name: str) -> FloatArray:
        return np.array(self._columns[name])

    def _typical(self, name: str) -> float | None:
        column = self._column(name)
        finite = column[np.isfinite(column)]
        return float(np.median(finite)) if finite.size else None

    def _word_in_label(self, *words: str) -> str | None:
        return next(
            (
                word
                for word in words
                if word in self.label.removeprefix(f"pixel {self.pixel}").split()
            ),
            None,
        )


_FIELDS: dict[type[Curve], Callable[[CurveBuilder], dict[str, Any]]] = {
    IVCurve: CurveBuilder._sweep,
    TimeCurve: CurveBuilder._in_time,
    SunsVocCurve: CurveBuilder._suns_voc,
    ImpedanceCurve: CurveBuilder._spectrum,
    CVCurve: CurveBuilder._capacitance,
}


def read_run_curves(
    path: str | os.PathLike[str], most_points: int | None = None, *, text: str | None = None
) -> list[Curve]:
    """Return the curves of a run file, each thinned to ``most_points`` if that is given.

    ``text`` is read in place of the file, as for the rows of a workbook.
    """
    run = RunFile(Path(path), text)
    builders: dict[int, CurveBuilder] = {}
    for point in run.points():
        if point.curve not in builders:
            builders[point.curve] = CurveBuilder(point.kind, point.label, most_points)
        builders[point.curve].add(point)
    if not builders and any(warning.code in BAD_PIXEL_CODES for warning in run.warnings):
        # A curve with no points lets a comparison count the pixel in its yield.
        builders[1] = CurveBuilder(LIGHT_IV.name, "")
    if not builders:
        reason = run.header.get("Reason", "")
        raise ReadError(
            f"{path} holds no readings: the run is {run.status}. {reason or 'Measure again.'}"
        )
    sample = _sample_of(run)
    curves = []
    for number, builder in builders.items():
        pixel = builder.pixel or run.header.get("Pixel", "")
        curve = builder.build(
            file=str(path),
            sample=" ".join(filter(None, (sample.name, pixel))),
            pixel=pixel,
            group=sample.group,
            area_cm2=sample.area_cm2,
            temperature_c=sample.temperature_c,
            cells_in_series=sample.cells_in_series,
            simulated=run.header.get("Simulated", "").lower() == "yes",
            warnings=(*_ending(run), *run.warnings_of(number), *_thinning(builder)),
            header=run.header_of(number),
        )
        curves.append(curve)
    return amended(curves, path)


def _sample_of(run: RunFile) -> Sample:
    texts = {field.name for field in fields(Sample) if field.type is str}
    try:
        stated: dict[str, Any] = {
            name: run.header[key] if name in texts else parse_number(run.header[key])
            for name, key in SAMPLE_KEYS.items()
            if key in run.header
        }
        return Sample(**stated)
    except (ValueError, SettingError) as error:
        raise ReadError(
            f"The sample's details in the header of {run.path} are damaged ({error}). "
            "Mend them in a copy, or use the original run file."
        ) from None


def _ending(run: RunFile) -> list[Notice]:
    if run.status == FINISHED:
        return []
    reason = run.header.get("Reason", "It is still going, or its process was killed.")
    return [Notice("run-incomplete", f"This run is incomplete ({run.status}). {reason}")]


def kinds_in_runs() -> list[str]:
    """Return the kinds of curve that a run file can hold."""
    return [name for name, kind in KINDS.items() if kind.curve in _FIELDS]


def _thinning(builder: CurveBuilder) -> list[Notice]:
    if builder.stride == 1:
        return []
    message = f"One point in {builder.stride} was analysed. The run file holds them all."
    return [Notice("thinned", message)]
