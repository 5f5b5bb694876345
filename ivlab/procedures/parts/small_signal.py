"""What C-V and impedance share: the LCR meter, its fixture, its signal and its contact check."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from drivers.roles import ComplexReading
from ivlab.errors import BenchError, SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.cell_bias import CellBias
from ivlab.procedures.parts.measurement import Measurement
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes.faults import contact_fault

_LINEAR_SIGNAL = 0.05  # V rms; past about 2kT/q a diode's response is no longer linear
_OPEN_FARADS, _OPEN_SIEMENS, _SHORT_OHMS = 1e-11, 1e-7, 0.3
_LIT_VOLTAGE = 0.02
_CV_TOLERANCE = 5e-3
_ATTEMPTS = 3


class SmallSignal(Measurement):
    """The base class of measurements with the LCR meter."""

    numbers = (
        *("voltage", "current", "frequency", "resistance", "reactance"),
        *("time", "setpoint", "temperature_c"),
    )

    level: float = setting(
        "Test signal",
        float,
        0.02,
        "The AC level, rms. A 4274A comes only as near to it as its knob allows.",
        unit="V",
        minimum=5e-3,
        maximum=1,
        advanced=True,
    )
    zero: str = setting(
        "Zero the fixture",
        str,
        "once",
        "Open and short correction: once while the bench is open, before every run, or never.",
        choices=("once", "always", "never"),
        advanced=True,
    )
    contact_check: bool = common.contact_check()

    @cached_property
    def cell(self) -> CellBias:
        return CellBias(self.bench)

    def check_frequency(self, frequency: float) -> None:
        if frequency != self.nearest_frequency(frequency):
            lcr = self.bench.lcr
            spots = ", ".join(f"{spot:g}" for spot in lcr.spot_frequencies or ())
            allowed = spots or f"{lcr.min_frequency:g} to {lcr.max_frequency:g}"
            raise SettingError(f"The LCR meter has no {frequency:g} Hz. Choose from {allowed} Hz.")

    def nearest_frequency(self, wanted: float) -> float:
        lcr = self.bench.lcr
        if lcr.spot_frequencies:
            return min(lcr.spot_frequencies, key=lambda spot: abs(math.log(spot / wanted)))
        return min(max(wanted, lcr.min_frequency), lcr.max_frequency)

    def check_bias(self, voltage: float, name: str) -> None:
        self.bench.limits.check_voltage(voltage, name)
        if not self.bench.lcr.min_bias <= voltage <= self.bench.lcr.max_bias:
            raise SettingError(f"{name}, {voltage:g} V, is beyond the LCR meter's bias. Lower it.")

    def prepare(self) -> dict[str, float]:
        """Connect the meter to a dark cell at zero bias, and return the conditions."""
        bench = self.bench
        bench.connect("lcr")
        bench.set_light(0)
        bench.lcr.configure(self.level)
        bench.clock.check_stop()
        if self.zero == "always" or (self.zero == "once" and not bench.hardware.fixture_zeroed):
            self._zero_fixture()
        self._check_signal()
        self.cell.start()
        if self.contact_check:
            self._check_contact()
        if not self.cell.measured:
            self.recorder.warn(
                "bias-estimated",
                "No voltmeter is wired, so the cell's bias is inferred from the meter's setting.",
            )
        return {"temperature_c": bench.read_temperature()}

    def admittance(self, frequency: float) -> complex | None:
        """Take a reading that guides the run and is not part of it; None if it is out of range."""
        self.bench.lcr.set_frequency(self.nearest_frequency(frequency))
        for _ in range(_ATTEMPTS):
            self.bench.clock.check_stop()
            if not (reading := self.bench.lcr.measure()).flags:
                return 1 / (reading.value or 1e-9)
        return None

    def record(self, curve: Mapping[str, Any], frequency: float, reading: ComplexReading) -> None:
        row = {
            "voltage": self.cell.voltage,
            "current": self.cell.current,
            "setpoint": self.cell.setting,
            "frequency": frequency,
            "resistance": reading.value.real,
            "reactance": reading.value.imag,
            "flags": reading.flags,
        }
        self.recorder.record(curve, [row])

    def record_cv(
        self,
        levels: Sequence[float],
        frequencies: Sequence[float],
        delay: float,
        conditions: Mapping[str, float],
    ) -> None:
        """Take one C-V curve a frequency, visiting each bias once."""
        curves = [self.recorder.new_curve("cv", f"{f:g} Hz", **conditions) for f in frequencies]
        self.recorder.say("Measuring C-V")
        for level in levels:
            if not self.cell.reach(level, _CV_TOLERANCE):
                self.warn_out_of_reach(level)
            self.bench.clock.sleep(delay)
            for curve, frequency in zip(curves, frequencies, strict=True):
                self.bench.lcr.set_frequency(frequency)
                self.record(curve, frequency, self.bench.lcr.measure())

    def warn_out_of_reach(self, target: float) -> None:
        self.recorder.warn(
            "bias-out-of-reach",
            f"Within the limits the cell reached {self.cell.voltage:.3g} V, not {target:.3g} V. "
            "The voltage that it saw is the one recorded.",
        )

    def _zero_fixture(self) -> None:
        operator, lcr = self.bench.operator, self.bench.lcr
        self.recorder.say("Zeroing the fixture")
        operator.request("Take the cell off and leave the probes open.", "FIXTURE OPEN")
        try:
            lcr.zero("open")
            operator.request("Short the probes together.", "FIXTURE SHORT")
            lcr.zero("short")
        finally:
            operator.act("FIXTURE CELL")
        operator.request("Put the cell back.")
        self.bench.hardware.fixture_zeroed = True

    def _check_signal(self) -> None:
        signal = self.bench.lcr.signal_level()
        if not signal.flags and signal.value > max(2 * self.level, _LINEAR_SIGNAL):
            self.bench.operator.request(
                f"The test signal is {signal.value:.3g} V. Turn the meter's OSC LEVEL down to "
                f"about {self.level:g} V.",
                about="lcr",
            )
            signal = self.bench.lcr.signal_level()
        if signal.flags:
            self.recorder.warn("signal-unknown", "The meter did not report its test signal.")
            return
        if signal.value * math.sqrt(2) > self.bench.limits.max_voltage:
            raise BenchError(f"The test signal, {signal.value:.3g} V, is past the limit. Lower it.")
        self.recorder.facts["Test signal (V)"] = repr(signal.value)
        if signal.value > _LINEAR_SIGNAL:
            self.recorder.warn(
                "signal-large", f"At {signal.value:.3g} V rms a cell's response may not be linear."
            )

    def _check_contact(self) -> None:
        self.recorder.say("Checking the contact")
        if abs(self.cell.voltage) > _LIT_VOLTAGE:
            raise contact_fault(
                "lit", f"The cell is lit: it gives {self.cell.voltage:.3g} V. Cover it."
            )
        frequency = self.nearest_frequency(1e3)
        at_zero = self.admittance(frequency)
        open_susceptance = 2 * math.pi * frequency * _OPEN_FARADS
        if at_zero is None or (at_zero.imag < open_susceptance and at_zero.real < _OPEN_SIEMENS):
            raise contact_fault(
                "open", "The cell seems open: it has no capacitance. Check the probes."
            )
        if abs(at_zero) > 1 / _SHORT_OHMS:
            raise contact_fault(
                "shorted", "The cell seems shorted. Check that the probes do not touch."
            )
        self.cell.walk_to(-0.2)
        reverse = self.admittance(frequency)
        resolved = at_zero.imag > 0.05 * abs(at_zero)
        if reverse is not None and resolved and reverse.imag > 1.05 * at_zero.imag:
            raise contact_fault(
                "reversed",
                "The cell seems reversed: its capacitance rises with reverse bias. Swap its leads.",
            )
