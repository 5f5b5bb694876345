"""Turn a run's points into curves, from its file or as they stream in."""

import math
import os
from array import array
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ivlab.curves import (
    ONE_SUN,
    Curve,
    CVCurve,
    FloatArray,
    ImpedanceCurve,
    IVCurve,
    SunsVocCurve,
    TimeCurve,
)
from ivlab.errors import ReadError, SettingError
from ivlab.files.runs.format import FINISHED, NUMBER_TITLES, SAMPLE_KEYS, Point
from ivlab.files.runs.parser import RunFile
from ivlab.notices import Notice
from ivlab.sample import Sample


class CurveBuilder:
    """Collects one curve. Past ``most_points`` it keeps every second point, to bound memory."""

    def __init__(self, kind: str, label: str, most_points: int | None = None) -> None:
        self.kind, self.label = kind, label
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
        facts |= {"kind": self.kind, "label": self.label}
        facts["flags"] = tuple(self._flags) if any(self._flags) else ()
        if (temperature := self._typical("temperature_c")) is not None:
            facts["temperature_c"] = temperature
        if self.kind == "suns-voc":
            return self._suns_voc(facts)
        if self.kind in ("cv", "impedance"):
            return self._small_signal(facts)
        facts["irradiance"] = self._typical("irradiance") or None
        facts |= {"voltage": self._column("voltage"), "current": self._column("current")}
        if self.kind in ("light-iv", "dark-iv"):
            facts["direction"] = self._word_in_label("forward", "reverse")
            return IVCurve(route=facts.get("header", {}).get("Route"), **facts)
        if self.kind in ("mppt", "hold"):
            facts["held"] = self._word_in_label("voc", "isc", "bias")
            return TimeCurve(time=self._column("time"), **facts)
        raise ReadError(f"This ivlab knows no curve of kind {self.kind!r}. Upgrade ivlab.")

    def _suns_voc(self, facts: dict[str, Any]) -> Curve:
        current, suns = self._column("current"), self._column("irradiance") / ONE_SUN
        return SunsVocCurve(
            voltage=self._column("voltage"),
            current=current if np.isfinite(current).any() else None,
            suns=suns if np.isfinite(suns).any() else None,
            **facts,
        )

    def _small_signal(self, facts: dict[str, Any]) -> Curve:
        frequency = self._column("frequency")
        impedance = self._column("resistance").astype(complex)
        impedance.imag = self._column("reactance")
        if self.kind == "impedance":
            return ImpedanceCurve(
                frequency=frequency,
                impedance=impedance,
                bias=self._typical("voltage"),
                bias_current=self._typical("current"),
                **facts,
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            capacitance = (1 / impedance).imag / (2 * math.pi * frequency)
        return CVCurve(
            voltage=self._column("voltage"),
            capacitance=capacitance,
            frequency=self._typical("frequency"),
            impedance=impedance,
            **facts,
        )

    def _column(self, name: str) -> FloatArray:
        return np.array(self._columns[name])

    def _typical(self, name: str) -> float | None:
        column = self._column(name)
        finite = column[np.isfinite(column)]
        return float(np.median(finite)) if finite.size else None

    def _word_in_label(self, *words: str) -> str | None:
        return next((word for word in words if word in self.label.split()), None)


def read_run_curves(path: str | os.PathLike[str], most_points: int | None = None) -> list[Curve]:
    """Return the curves of a run file, each thinned to ``most_points`` if that is given."""
    run = RunFile(Path(path))
    builders: dict[int, CurveBuilder] = {}
    for point in run.points():
        if point.curve not in builders:
            builders[point.curve] = CurveBuilder(point.kind, point.label, most_points)
        builders[point.curve].add(point)
    if not builders:
        reason = run.header.get("Reason", "")
        raise ReadError(
            f"{path} holds no readings: the run is {run.status}. {reason or 'Measure again.'}"
        )
    sample = _sample_of(run)
    return [
        builder.build(
            file=str(path),
            sample=" ".join(filter(None, (sample.name, run.header.get("Pixel")))),
            area_cm2=sample.area_cm2,
            temperature_c=sample.temperature_c,
            cells_in_series=sample.cells_in_series,
            simulated=run.header.get("Simulated", "").lower() == "yes",
            warnings=(*_ending(run), *run.warnings, *_thinning(builder)),
            header=run.header,
        )
        for builder in builders.values()
    ]


def _sample_of(run: RunFile) -> Sample:
    header: Mapping[str, str] = run.header
    try:
        stated: dict[str, Any] = {
            name: header[key] if name in ("name", "notes") else float(header[key])
            for name, key in SAMPLE_KEYS.items()
            if key in header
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


def _thinning(builder: CurveBuilder) -> list[Notice]:
    if builder.stride == 1:
        return []
    message = f"One point in {builder.stride} was analysed. The run file holds them all."
    return [Notice("thinned", message)]
