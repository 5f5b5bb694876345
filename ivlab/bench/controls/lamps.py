"""The kinds of lamp: on a supply, set in suns, always on, or set by the operator.

Each has ``set_suns``, which returns the level as far as the lamp knows it.
"""

import math
from collections.abc import Callable

from drivers.roles import SolarSimulator, Supply
from ivlab.bench.clock import BenchClock
from ivlab.bench.config.instruments import LightSection
from ivlab.bench.controls.operator import Operator
from ivlab.bench.failures import OutageError
from ivlab.bench.safety.interlock import Interlock
from ivlab.errors import BenchError, SettingError

Reference = Callable[[], float]
Wait = Callable[[float], None]  # waits for a warm-up, with the shutter closed if there is one

_TOLERANCE = 3e-4  # of the level
_NOISE_SUNS = 3e-6  # what a reference cell can resolve
_ACCEPTABLE = 0.05  # the level reached is recorded, so a near miss is still a true number
_ATTEMPTS = 25
_FIRST_CURRENT = 0.2  # of the rating: low, so that the level is approached from below
_STEEPEST, _FLATTEST = 12.0, 0.8  # exponent of light against current, filament to LED
_MUST_GLOW = 0.55  # of the rating: from here on, more current must show as more light
_LEAST_RISE = 0.4  # as an exponent
_WELL_LIT = 0.05  # suns; far above any change in the room's light
_MOST_MISSED = 5.0  # the factor by which a level set by hand may differ from the one asked for
_CHECK = "Check the lamp, the shutter, and that the reference cell is plugged in and not shaded."
_LEAST_SECONDS_LEFT = 90.0  # a track looks at its light once a minute
_COVER = "Put the cell in the dark: close the shutter or cover it."
_WENT_OUT = "The light has gone out: check the lamp's power."


class Lamp:
    """The base class of lamps. A subclass overrides the methods that its lamp needs."""

    seconds_to_set = 0.0
    seconds_to_warm = 0.0

    def check(self, suns: float) -> None:
        """Refuse a level above zero that this lamp cannot give."""

    def set_suns(self, suns: float) -> float:
        raise NotImplementedError

    def trim(self, suns: float) -> None:
        """Correct a slow drift from this level."""

    def faults(self) -> tuple[str, ...]:
        """Ask what is wrong with a lamp that should be on."""
        return ()

    def require_lit(self) -> None:
        if "off" in self.faults():
            raise OutageError(_WENT_OUT, _WENT_OUT)

    def put_out_if_unfit(self, seconds_needed: float) -> None:
        """Have the next ``set_suns`` start afresh if the lamp is out, or would not last."""


class _SwitchedLamp(Lamp):
    """A lamp that ivlab switches on and off."""

    def __init__(
        self, section: LightSection, interlock: Interlock, clock: BenchClock, wait_warm: Wait
    ) -> None:
        self._section, self._interlock, self._clock = section, interlock, clock
        self._wait_warm = wait_warm
        self.seconds_to_warm = section.warm_up
        self._warm = False

    @property
    def _is_on(self) -> bool:
        return "light" in self._interlock.live

    def put_out_if_unfit(self, seconds_needed: float) -> None:
        if self._is_on and (not self._warm or "off" in self.faults()):
            self._interlock.switch_off(["light"])

    def _put_out(self) -> float:
        was_on = self._is_on
        self._interlock.switch_off(["light"], also_idle=True)
        self._clock.sleep(self._section.settle if was_on else 0)
        return 0.0


class RegulatedLamp(_SwitchedLamp):
    """A filament or LED lamp on a supply, whose current is set against a reference cell."""

    def __init__(
        self,
        supply: Supply,
        reference: Reference,
        section: LightSection,
        interlock: Interlock,
        clock: BenchClock,
        wait_warm: Wait,
    ) -> None:
        super().__init__(section, interlock, clock, wait_warm)
        self._supply, self._reference = supply, reference
        self._rated_current = section.rated_current or 0.0
        self._current = self._level = 0.0
        self._exponent = _STEEPEST
        self.seconds_to_set = 6 * section.settle

    def faults(self) -> tuple[str, ...]:
        return ("off",) if self._supply.is_live() is False else ()

    def trim(self, suns: float) -> None:
        # A large change is a shadow or a fault, which more current must not make up for.
        if abs(self._reference() - suns) <= _ACCEPTABLE * suns:
            self._regulate(suns, _TOLERANCE)

    def set_suns(self, suns: float) -> float:
        if suns == 0:
            return self._put_out()
        if not self._is_on:
            self._warm_up(suns)
        reached = self._regulate(suns, _TOLERANCE)
        if abs(reached - suns) > _ACCEPTABLE * suns + _NOISE_SUNS:
            raise self._out_of_range(suns)
        return reached

    def _warm_up(self, suns: float) -> None:
        self._current, self._level = _FIRST_CURRENT * self._rated_current, 0.0
        self._exponent, self._warm = _STEEPEST, False
        # The lamp is not lit unless its reference and its supply answer.
        self._reference()
        self._supply.is_live()
        self._interlock.arm("light")
        self._supply.switch_on(self._section.rated_voltage or 0.0, self._current)
        self._clock.sleep(self._section.settle)
        # A cold lamp brightens as it warms, so it waits somewhat below the level.
        if self._regulate(0.9 * suns, _ACCEPTABLE) < 0.5 * suns - _NOISE_SUNS:
            raise self._out_of_range(suns)
        self._wait_warm(self._section.warm_up)
        self._warm = True

    def _regulate(self, target: float, tolerance: float) -> float:
        """Change the current until the reference shows the target, and return what it shows.

        The steps are secants of log light against log current, which is nearly a straight line.
        """
        previous, self._level = self._level, self._reference()
        if previous > _WELL_LIT and self._level < min(previous / 2, target):
            raise BenchError(
                f"The light on the reference cell fell from {previous:.3g} to {self._level:.3g} "
                f"suns at the same lamp current, so the lamp is not turned up. {_CHECK}"
            )
        for _ in range(_ATTEMPTS):
            if abs(self._level - target) <= tolerance * target + _NOISE_SUNS:
                break
            ratio = (target / max(self._level, _NOISE_SUNS)) ** (1 / self._exponent)
            current = min(self._current * min(max(ratio, 0.5), 1.25), self._rated_current)
            if current == self._current:
                break
            self._step_to(current)
        return self._level

    def _step_to(self, current: float) -> None:
        self._supply.set_current(current)
        step, self._current = math.log(current / self._current), current
        previous, self._level = self._level, 0.0  # not known, should the wait be stopped
        self._clock.sleep(self._section.settle)
        self._level = self._reference()
        lit = min(previous, self._level) > 10 * _NOISE_SUNS
        exponent = math.log(self._level / previous) / step if lit else 0.0
        # A loop that cannot see its lamp would take it to full power over the cell.
        if step > 0.05 and current > _MUST_GLOW * self._rated_current and exponent < _LEAST_RISE:
            raise BenchError(
                f"The reference cell does not follow the lamp: it reads {self._level:.3g} suns at "
                f"{current:.3g} A, so the lamp is turned up no further. {_CHECK}"
            )
        if lit and abs(step) > 1e-3:
            self._exponent = min(max(exponent, _FLATTEST), _STEEPEST)

    def _out_of_range(self, suns: float) -> BenchError:
        return BenchError(
            f"The lamp gives {self._level:.4g} suns at {self._current:.4g} A, not the {suns:g} "
            f"asked for. {_CHECK} Or ask for a level within the lamp's range."
        )


class SimulatorLamp(_SwitchedLamp):
    """A solar simulator that is set in suns. ``gain`` is its true level over its setting."""

    def __init__(
        self,
        simulator: SolarSimulator,
        gain: Callable[[], float],
        section: LightSection,
        interlock: Interlock,
        clock: BenchClock,
        wait_warm: Wait,
    ) -> None:
        super().__init__(section, interlock, clock, wait_warm)
        self._simulator, self._gain = simulator, gain
        self._setting = 0.0
        self.seconds_to_set = section.settle

    def check(self, suns: float) -> None:
        low, high = self._simulator.min_suns, self._simulator.max_suns
        if not low <= suns <= high:
            raise SettingError(
                f"This solar simulator gives {low:g} to {high:g} suns, not {suns:g}. "
                "Choose a level within that range."
            )

    def faults(self) -> tuple[str, ...]:
        return self._simulator.status()

    def require_lit(self) -> None:
        super().require_lit()
        if self._simulator.seconds_left() < _LEAST_SECONDS_LEFT:
            ending = "The solar simulator's recipe is about to end, so it must be started again."
            raise OutageError(ending, ending)

    def put_out_if_unfit(self, seconds_needed: float) -> None:
        super().put_out_if_unfit(seconds_needed)
        if self._is_on and self._simulator.seconds_left() < seconds_needed + _LEAST_SECONDS_LEFT:
            self._interlock.switch_off(["light"])

    def set_suns(self, suns: float) -> float:
        if suns == 0:
            return self._put_out()
        simulator, was_on = self._simulator, self._is_on
        setting = round(min(max(suns / self._gain(), simulator.min_suns), simulator.max_suns), 3)
        if not was_on or setting != self._setting:
            self._setting = 0.0
            simulator.is_live()  # one that does not answer is not noted as on
            self._interlock.arm("light")
            simulator.switch_on(setting)
            self._setting = setting
            self._clock.sleep(self._section.settle)
        # LEDs stay warm through a dark run, so the wait is for the first time only.
        if not self._warm and simulator.seconds_left() == math.inf:
            self._wait_warm(self._section.warm_up)
        self._warm = True
        return setting * self._gain()


class AlwaysOnLamp(Lamp):
    """A lamp at one level, which may not be known. Only a shutter makes it dark."""

    def __init__(self, suns: float | None, operator: Operator) -> None:
        self.suns, self._operator = suns, operator

    def check(self, suns: float) -> None:
        if not math.isclose(suns, self.suns or 1.0, rel_tol=_ACCEPTABLE):
            raise SettingError(
                f"This bench's lamp is always at {self.suns or 1:g} suns, so it cannot give "
                f'{suns:g}. Leave suns out or, to use filters, make the light "manual".'
            )

    def set_suns(self, suns: float) -> float:
        self._operator.act(f"SUNS {self.suns or 1.0!r}")
        return self.suns or math.nan


class ManualLamp(Lamp):
    """A lamp, filter or cover that the operator sets. A reference cell checks it, if wired."""

    def __init__(
        self, operator: Operator, reference: Reference, has_reference: Callable[[], bool]
    ) -> None:
        self._operator, self._reference, self._has_reference = operator, reference, has_reference
        self._level: float | None = None

    def set_suns(self, suns: float) -> float:
        if suns != self._level:
            self._level = None
            unit = "sun" if f"{suns:.3g}" == "1" else "suns"
            message = f"Set the light to {suns:.3g} {unit}." if suns else _COVER
            self._operator.request(message, f"SUNS {suns!r}")
            self._level = suns
        if not suns or not self._has_reference():
            return suns
        measured = self._reference()
        if not suns / _MOST_MISSED < measured < suns * _MOST_MISSED:
            self._operator.request(
                f"The reference cell reads {measured:.3g} suns, not {suns:.3g}. Put that right."
            )
            measured = self._reference()
        if not suns / _MOST_MISSED < measured < suns * _MOST_MISSED:
            self._level = None
            raise BenchError(f"The light reads {measured:.3g} suns, not {suns:.3g}. {_CHECK}")
        return measured
