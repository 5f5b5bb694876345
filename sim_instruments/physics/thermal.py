"""The temperature of the stage, and of the cell that lies on it."""

import math
from collections.abc import Callable
from typing import NamedTuple

ZERO_CELSIUS = 273.15
UNREGULATED_LAG = 60.0  # s
CELL_LAG = 5.0
LONGEST_STEP = 1.0
SETTLED = 1e-5  # K


class Regulation(NamedTuple):
    """What a controller does to the stage."""

    target_c: Callable[[float], float]  # by time
    lag: float
    ramp_end: float = -math.inf
    limit_c: float = math.inf
    on_limit: Callable[[], None] = lambda: None


class Thermal:
    """The stage follows its target with one lag, and the cell follows the stage with another."""

    def __init__(self, ambient_c: float) -> None:
        self.ambient_c = self.stage_c = self.cell_c = ambient_c
        self.regulation: Regulation | None = None

    def advance(self, time: float, end: float) -> float:
        """Let time pass, and return the highest temperature that the cell had in it."""
        hottest_c = self.cell_c
        while time < end:
            rule = self.regulation
            target = rule.target_c(time) if rule else self.ambient_c
            if rule and self.stage_c > rule.limit_c:
                self.regulation = None
                rule.on_limit()
                continue
            distance = abs(self.stage_c - target) + abs(self.cell_c - target)
            if distance < SETTLED and not (rule and time < rule.ramp_end):
                self.stage_c = self.cell_c = target
                break
            step = min(end - time, LONGEST_STEP)
            lag = rule.lag if rule else UNREGULATED_LAG
            self.stage_c += (self.stage_c - target) * math.expm1(-step / lag)
            self.cell_c += (self.cell_c - self.stage_c) * math.expm1(-step / CELL_LAG)
            hottest_c = max(hottest_c, self.cell_c)
            time += LONGEST_STEP
        return hottest_c
