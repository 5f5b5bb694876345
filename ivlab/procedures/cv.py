"""Capacitance against bias."""

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.levels import evenly_spaced
from ivlab.procedures.parts.measurement import Plan
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.parts.small_signal import SmallSignal

_START, _STOP = -1.0, 0.1
_FREQUENCIES = (1e4, 4e4)


class CapacitanceVoltage(SmallSignal):
    """Sweep the dark cell's capacitance for its doping and built-in voltage."""

    kind = "cv"
    title = "C-V"

    start: float | None = common.voltage(
        "Start", "First bias. Automatic: -1 V, or the sample's limit if that is nearer."
    )
    stop: float | None = common.voltage("Stop", "Last bias. Automatic: 0.1 V.")
    points: int = common.points(31)
    frequencies: tuple[float, ...] | None = setting(
        "Frequencies",
        tuple,
        None,
        "One curve each. Automatic: 10 and 40 kHz, to show that they agree.",
        unit="Hz",
        minimum=1e-3,
        maximum=1e9,
    )
    delay: float = common.delay()

    def plan(self) -> Plan:
        for name, voltage in zip(("start", "stop"), self._ends(), strict=True):
            self.check_bias(voltage, name)
        if len(set(self._ends())) == 1:
            raise SettingError("start and stop are the same. Give the two ends of the sweep.")
        for frequency in self._frequencies():
            self.check_frequency(frequency)
        count, bench = len(self._frequencies()), self.bench
        each = count * bench.lcr.seconds_per_reading + 2 * bench.channels.seconds_per_reading
        return Plan("lcr", self.points * (each + self.delay), self.points * count)

    def execute(self) -> None:
        conditions = self.prepare()
        levels = evenly_spaced(*self._ends(), self.points)
        self.record_cv(levels, self._frequencies(), self.delay, conditions)

    def _ends(self) -> tuple[float, float]:
        clip = self.bench.limits.clip
        return (
            clip(_START) if self.start is None else self.start,
            clip(_STOP) if self.stop is None else self.stop,
        )

    def _frequencies(self) -> tuple[float, ...]:
        return self.frequencies or tuple(dict.fromkeys(map(self.nearest_frequency, _FREQUENCIES)))
