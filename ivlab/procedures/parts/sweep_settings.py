"""The settings of an I-V sweep, and the levels that they stand for."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ivlab.errors import SettingError
from ivlab.procedures.parts import common_settings as common
from ivlab.procedures.parts.electrical import DirectCurrent
from ivlab.procedures.parts.levels import direction_of, evenly_spaced, in_equal_ratios
from ivlab.procedures.parts.settings import setting
from ivlab.procedures.routes.smu import SmuRoute

_FIRST_IN_RATIOS = 0.01  # of the last voltage
_CURRENTS = ("start_current", "stop_current", "current_levels")
_VOLTAGE_ONLY = ("start", "stop", "levels", "scan_rate", "pre_bias")


def _advanced(label: str, kind: type, default: Any, description: str, **details: Any) -> Any:
    return setting(label, kind, default, description, advanced=True, **details)


class SweepSettings(DirectCurrent):
    """Declares the settings of a sweep, and refuses those that contradict each other."""

    lit: ClassVar[bool]
    start: float | None
    stop: float | None

    points: int = common.points(101)
    direction: str | None = setting(
        "Direction",
        str,
        None,
        "Forward is rising voltage. Automatic: from start to stop.",
        choices=("forward", "reverse", "both"),
    )
    delay: float | None = common.delay(None)
    scan_rate: float | None = _advanced(
        "Scan rate",
        float,
        None,
        "Sets the delay so that the voltage moves at this rate.",
        unit="V/s",
        minimum=1e-6,
        maximum=1e4,
    )
    spacing: str = _advanced(
        "Spacing", str, "linear", "Equal steps, or equal ratios.", choices=("linear", "log")
    )
    levels: tuple[float, ...] | None = _advanced(
        "Levels", tuple, None, "Voltages in the order given, in place of start and stop.", unit="V"
    )
    stop_at_compliance: bool = _advanced(
        "Stop at the compliance", bool, False, "End a sweep when it reaches the compliance."
    )
    pre_bias: float | None = _advanced(
        "Pre-bias", float, None, "A voltage to hold just before the sweep.", unit="V"
    )
    pre_bias_time: float = common.seconds(
        "Pre-bias time", 0.0, "How long to hold the pre-bias.", advanced=True
    )
    start_current: float | None = _advanced(
        "Start current", float, None, "Source current from here. Its sign is the curve's.", unit="A"
    )
    stop_current: float | None = _advanced(
        "Stop current", float, None, "The last current to source.", unit="A"
    )
    current_levels: tuple[float, ...] | None = _advanced(
        "Current levels", tuple, None, "Currents to source, in the order given.", unit="A"
    )

    @property
    def sources_current(self) -> bool:
        return bool(self._given(*_CURRENTS))

    @property
    def has_even_steps(self) -> bool:
        return self.spacing == "linear" and not self.levels

    def needs_source_meter(self) -> bool:
        return self.sources_current

    def automatic_start(self, usual: float, stop: float) -> float:
        return stop * _FIRST_IN_RATIOS if self.spacing == "log" else usual

    def spaced(self, first: float, last: float) -> list[float]:
        space = in_equal_ratios if self.spacing == "log" else evenly_spaced
        return space(first, last, self.points)

    def stated_levels(self) -> list[float]:
        """Return the levels if the settings fix them, and none if an end is automatic."""
        if self.sources_current:
            return self.stated_currents()
        if self.start is None or self.stop is None:
            return list(self.levels or ())
        return self.spaced(self.start, self.stop)

    def stated_currents(self) -> list[float]:
        """Return the currents to source, positive into the cell as for the drivers."""
        currents = self.current_levels or self.spaced(
            self.start_current or 0, self.stop_current or 0
        )
        return [0.0 - current if self.lit else current for current in currents]

    def passes(self, levels: Sequence[float]) -> list[list[float]]:
        """Return the levels of each pass, in the order of measuring."""
        first = list(levels)
        if not self.path.follows_levels:
            return [sorted(first)]
        if self.direction in ("forward", "reverse"):
            return [sorted(first, reverse=self.direction == "reverse")]
        if not (self.levels or self.sources_current):
            falling = self.start is not None and self.stop is not None and self.start > self.stop
            # A load starts from open circuit, where it draws nothing.
            first.sort(reverse=falling or not self.path.drives)
        return [first, first[::-1]] if self.direction == "both" else [first]

    def check_sweep_settings(self) -> None:
        self._refuse_together(("scan_rate",), ("delay",) * bool(self.delay), "set the pace")
        self._refuse_together(_CURRENTS, _VOLTAGE_ONLY, "say what is sourced")
        self._refuse_together(("levels",), ("start", "stop"), "set the voltages")
        self._refuse_together(("current_levels",), _CURRENTS[:2], "set the currents")
        if (self.pre_bias is None) != (self.pre_bias_time == 0):
            raise SettingError("A pre-bias needs both pre_bias and pre_bias_time. Give both.")
        if listed := self.levels or self.current_levels:
            self._check_list(listed)
        by_hand = self._given("levels", "pre_bias") + ["spacing"] * (self.spacing == "log")
        if by_hand and not self.path.follows_levels:
            raise SettingError(
                f"On the {self.path.name} route ivlab does not set the voltage, so {by_hand[0]} "
                "cannot be used. Leave it out, or choose another route."
            )
        if self.sources_current:
            self._check_currents()
            return
        self.check_ends(self.start, self.stop, self.delay or 0.0)
        for name, voltages in (("A level", self.levels or ()), ("pre_bias", [self.pre_bias or 0])):
            for voltage in voltages:
                self.bench.limits.check_voltage(voltage, name)
            self.path.check_levels([*voltages, 0.0], 0.0)
        if self.spacing == "log" and 0 in (self.start, self.stop):
            self.spaced(self.start or 0.0, self.stop or 0.0)  # raises the error that explains it

    def _check_list(self, listed: Sequence[float]) -> None:
        if self.spacing == "log":
            raise SettingError("A list of levels has its own spacing. Leave spacing out.")
        if self.direction in ("forward", "reverse") and not direction_of(listed):
            raise SettingError("These levels neither only rise nor only fall. Leave direction out.")

    def _check_currents(self) -> None:
        if not isinstance(self.path, SmuRoute):
            raise SettingError("Only a source-meter can source a current. Choose the smu route.")
        ends = (self.start_current, self.stop_current)
        if not self.current_levels and (None in ends or ends[0] == ends[1]):
            raise SettingError("Give start_current and stop_current, the two ends of the sweep.")
        self.path.check_currents(self.stated_currents(), self.delay or 0.0)

    def _refuse_together(self, these: Sequence[str], those: Sequence[str], doing: str) -> None:
        if (one := self._given(*these)) and (other := self._given(*those)):
            raise SettingError(f"Both {other[0]} and {one[0]} {doing}. Give only one.")

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]
