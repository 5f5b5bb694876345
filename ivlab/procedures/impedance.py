"""Impedance against frequency and bias."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.roles import ComplexReading
from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.levels import evenly_spaced
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.small_signal import SmallSignal

_FREQUENCY = {"unit": "Hz", "minimum": 1e-3, "maximum": 1e9}
_LOWEST, _HIGHEST = 100.0, 1e6
_BIAS_TOLERANCE = 2e-3
_STEADY, _STEADY_SECONDS = 1e-3, 0.5
_CV_START, _CV_POINTS, _CV_FREQUENCIES = -1.0, 11, (1e4, 4e4)
# The automatic bias is the lowest at which diffusion, not depletion or the shunt, sets the arc.
_DIFFUSION_RULES, _DIODE_RULES = 6.0, 200.0
_DIODE_SHOWS = 1.2
_SEARCH_FREQUENCY, _SEARCH_STEP, _SEARCH_READINGS = 1e4, 0.05, 15
_MOST_CURRENT, _MOST_DENSITY = 0.03, 0.02  # A; A/cm²


class Impedance(SmallSignal):
    """Take the dark cell's spectrum for rs, rj, capacitance and the minority-carrier lifetime."""

    kind = "impedance"
    title = "Impedance"

    bias: tuple[float, ...] | None = setting(
        "Bias",
        tuple,
        None,
        "Voltages across the cell, one spectrum each. Automatic: one where the lifetime shows.",
        unit="V",
    )
    start: float | None = setting(
        "Start", float, None, "First frequency. Automatic: 100 Hz.", **_FREQUENCY
    )
    stop: float | None = setting(
        "Stop", float, None, "Last frequency. Automatic: the highest, up to 1 MHz.", **_FREQUENCY
    )
    points: int = common.points(41, "Frequencies. A meter with spot frequencies uses its own.")
    delay: float = common.delay()
    route: str | None = common.route("lcr", "lockin")
    settle: float = common.seconds(
        "Longest settling", 60.0, "Most time to wait at each bias for a slow cell.", advanced=True
    )
    quick_cv: bool = setting(
        "Quick C-V",
        bool,
        True,
        "First take a short reverse-bias C-V, which the lifetime needs.",
        advanced=True,
    )
    junction_capacitance: float | None = setting(
        "Junction capacitance",
        float,
        None,
        "Depletion capacitance at the bias, if known. It replaces the quick C-V.",
        unit="F",
        minimum=0,
        maximum=1,
        advanced=True,
    )

    def plan(self) -> Plan:
        lcr, frequencies = self.bench.lcr, self._frequencies()
        for voltage in self.bias or ():
            self.check_bias(voltage, "bias")
        each = [lcr.seconds_per_reading + self.delay] * len(frequencies)
        if self.route == "lockin":
            self.bench.channels.require("voltage", "lcr")
            each = [2 * self.bench.lockin.seconds_to_settle(f) + self.delay for f in frequencies]
        spectra = len(self.bias or [None])
        cv_points = len(self._cv_levels()) * len(self._cv_frequencies())
        other = (cv_points + (0 if self.bias else _SEARCH_READINGS)) * lcr.seconds_per_reading
        points = spectra * len(frequencies) + cv_points
        return Plan(self.route or "lcr", spectra * sum(each) + other, points)

    def analysis_options(self) -> dict[str, float]:
        known = self.junction_capacitance
        return {} if known is None else {"junction_capacitance": known}

    def execute(self) -> None:
        conditions = self.prepare()
        if levels := self._cv_levels():
            self.record_cv(levels, self._cv_frequencies(), 0.0, conditions)
        for _ in self._each_bias():
            self._wait_until_steady()
            curve = self.recorder.new_curve("impedance", f"{self.cell.voltage:.3f} V", **conditions)
            for frequency in self._frequencies():
                self.bench.lcr.set_frequency(frequency)
                self.bench.clock.sleep(self.delay)
                self.record(curve, frequency, self._read(frequency))

    def _wait_until_steady(self) -> None:
        """Wait for a slow cell. If it drifted during the spectrum, no circuit would fit that."""
        clock = self.bench.clock
        end, last = clock.now() + self.settle, None
        while clock.now() < end:
            now = self.admittance(_LOWEST)
            if now is None or (last and abs(now / last - 1) < _STEADY):
                break
            last = now
            clock.sleep(_STEADY_SECONDS)
        self.cell.refresh()

    def _read(self, frequency: float) -> ComplexReading:
        if self.route != "lockin":
            return self.bench.lcr.measure()
        # The scanner's common bus feeds the lock-in. Its gain and phase errors cancel here.
        self.bench.lockin.tune(frequency)
        voltage, drop = map(self._signal, ("voltage", "lcr"))
        flags = tuple(dict.fromkeys(voltage.flags + drop.flags))
        if not drop.value or not cmath.isfinite(voltage.value + drop.value):
            return ComplexReading(complex(math.nan, math.nan), flags or ("no-signal",))
        shunt = self.bench.config.wiring.lcr_shunt or 1.0
        return ComplexReading(shunt * voltage.value / drop.value, flags)

    def _signal(self, channel: str) -> ComplexReading:
        self.bench.channels.read(channel)
        return self.bench.lockin.measure()

    def _each_bias(self) -> Iterator[None]:
        if self.bias is None:
            self._find_bias()
            yield None
        for voltage in self.bias or ():
            if not self.cell.reach(voltage, _BIAS_TOLERANCE):
                self.warn_out_of_reach(voltage)
            yield None

    def _find_bias(self) -> None:
        self.recorder.say("Finding a forward bias")
        cell = self.cell
        cell.walk_to(0.0)
        at_zero = self.admittance(_SEARCH_FREQUENCY)
        most = min(_MOST_CURRENT, _MOST_DENSITY * (self.bench.sample.area_cm2 or 1.0))
        now = at_zero
        while at_zero and now and cell.can_rise and cell.current < most:
            before = cell.setting
            cell.walk_to(before + max(_SEARCH_STEP, 0.5 * (before - cell.voltage)))
            now = self.admittance(_SEARCH_FREQUENCY)
            if now is None or cell.setting == before:
                break
            if (
                now.imag > _DIFFUSION_RULES * at_zero.imag
                and now.real > _DIODE_RULES * at_zero.real
            ):
                break
        if at_zero and now and now.real < _DIODE_SHOWS * at_zero.real:
            self.recorder.warn(
                "forward-bias-low",
                f"The meter's bias reached only {cell.voltage:.3g} V, at {cell.current:.3g} A, "
                "where the shunt still carries the current. A lifetime needs the diode to "
                "conduct: use a smaller piece of the cell, or wider limits if they stop the bias.",
            )

    def _frequencies(self) -> list[float]:
        meters: list[Any] = [
            self.bench.lcr,
            *([self.bench.lockin] if self.route == "lockin" else []),
        ]
        lowest, highest = max(m.min_frequency for m in meters), min(m.max_frequency for m in meters)
        first, last = self.start or max(_LOWEST, lowest), self.stop or min(_HIGHEST, highest)
        low, high = sorted((first, last))
        if spots := self.bench.lcr.spot_frequencies:
            chosen = sorted((f for f in spots if low <= f <= high), reverse=first > last)
        else:
            chosen = [float(f"{f:.4g}") for f in np.geomspace(first, last, self.points)]
        if not lowest <= low < high <= highest or len(chosen) < 2:
            raise SettingError(
                f"{first:g} Hz to {last:g} Hz holds too few of this bench's frequencies, or passes "
                f"them. Give start and stop well apart, within {lowest:g} Hz to {highest:g} Hz."
            )
        return chosen

    def _cv_levels(self) -> list[float]:
        if not self.quick_cv or self.junction_capacitance is not None:
            return []
        start = self.bench.limits.clip(_CV_START)
        return evenly_spaced(start, self.bench.limits.clip(max(start + 0.3, 0.0)), _CV_POINTS)

    def _cv_frequencies(self) -> list[float]:
        return list(dict.fromkeys(map(self.nearest_frequency, _CV_FREQUENCIES)))
