"""The light on the cell: a lamp set against a reference cell, or an operator's hand."""

import math
from collections.abc import Callable

from drivers.roles import Supply
from ivlab.bench.clock import BenchClock
from ivlab.bench.config.bench_file import LightSection
from ivlab.bench.controls.operator import Operator
from ivlab.bench.safety.interlock import Interlock
from ivlab.errors import BenchError

Reference = Callable[[], float]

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


class Lamp:
    def __init__(
        self,
        supply: Supply,
        section: LightSection,
        reference: Reference,
        interlock: Interlock,
        clock: BenchClock,
    ) -> None:
        self._supply, self._section, self._reference = supply, section, reference
        self._interlock, self._clock = interlock, clock
        self._rated_current = section.rated_current or 0.0
        self._current = self._level = 0.0
        self._exponent = _STEEPEST

    @property
    def seconds_to_set(self) -> float:
        return 6 * self._section.settle

    @property
    def seconds_to_warm(self) -> float:
        return self._section.warm_up

    def set_suns(self, suns: float) -> float:
        if suns == 0:
            was_on = "light" in self._interlock.live
            self._interlock.switch_off(["light"], also_idle=True)
            self._clock.sleep(self._section.settle if was_on else 0)
            return 0.0
        if "light" not in self._interlock.live:
            self._warm_up(suns)
        reached = self._regulate(suns, _TOLERANCE)
        if abs(reached - suns) > _ACCEPTABLE * suns + _NOISE_SUNS:
            raise self._out_of_range(suns)
        return reached

    def _warm_up(self, suns: float) -> None:
        self._current, self._level = _FIRST_CURRENT * self._rated_current, 0.0
        self._exponent = _STEEPEST
        self._interlock.arm("light")
        self._supply.switch_on(self._section.rated_voltage or 0.0, self._current)
        self._clock.sleep(self._section.settle)
        # A cold lamp brightens as it warms, so it waits somewhat below the level.
        if self._regulate(0.9 * suns, _ACCEPTABLE) < 0.5 * suns - _NOISE_SUNS:
            raise self._out_of_range(suns)
        self._clock.sleep(self._section.warm_up)

    def _regulate(self, target: float, tolerance: float) -> float:
        """Secant steps on log light against log current, which is nearly a straight line."""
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


class ManualLight:
    """A lamp, filter or shutter that the operator sets. A reference cell checks it, if wired."""

    seconds_to_set = 0.0
    seconds_to_warm = 0.0

    def __init__(self, operator: Operator, reference: Reference | None) -> None:
        self._operator, self._reference = operator, reference
        self._level: float | None = None

    def set_suns(self, suns: float) -> float:
        if suns != self._level:
            self._level = None
            dark = "Put the cell in the dark: close the shutter or cover it."
            message = f"Set the light to {suns:.3g} suns." if suns else dark
            self._operator.request(message, f"SUNS {suns!r}")
            self._level = suns
        if not suns or self._reference is None:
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
