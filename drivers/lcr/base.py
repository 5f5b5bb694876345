"""The base class of LCR meters: their frequencies and bias steps."""

import math
from collections.abc import Sequence

from drivers.bus.base import Driver

NO_IMPEDANCE = complex(math.nan, math.nan)


class LcrDriver(Driver):
    spot_frequencies: tuple[float, ...] | None
    min_frequency: float
    max_frequency: float
    max_bias: float
    bias_steps: Sequence[tuple[float, int]]  # (below this many volts, the step in millivolts)

    def available_frequency(self, frequency: float) -> float:
        """Return the frequency, or refuse one that the meter would silently round."""
        self.require_range("the frequency", frequency, self.min_frequency, self.max_frequency, "Hz")
        if self.spot_frequencies is None:
            return frequency
        nearest = min(self.spot_frequencies, key=lambda spot: abs(math.log(spot / frequency)))
        if not math.isclose(nearest, frequency, rel_tol=1e-6):
            raise self.refusal(f"it has no {frequency:g} Hz; the nearest is {nearest:g} Hz.")
        return nearest

    def bias_millivolts(self, voltage: float) -> int:
        """Round a bias towards zero, so that it never passes a limit."""
        self.require_range("the bias", voltage, -self.max_bias, self.max_bias, "V")
        step = next(step for top, step in self.bias_steps if abs(voltage) < top)
        # Rounded first: 0.29 * 1000 is 289.99999999999994.
        return math.trunc(round(voltage * 1000 / step, 6)) * step
