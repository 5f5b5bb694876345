"""The stages of Hallam et al. (2017). Letters in the docstrings are those of its section IV."""

import math
from collections.abc import Callable

import numpy as np

from ivlab.curves import FloatArray
from ivlab.extraction.fitting.parameters import Parameters
from ivlab.models.circuit import Circuit
from ivlab.models.constants import thermal_voltage
from ivlab.models.diode import Diode

Bounds = dict[str, tuple[float | None, float | None]]

_FLOATING = {"one-diode": "1", "two-diode": "2", "three-diode": "h"}  # the diode of free ideality


class Stages:
    """A dark curve with its dI/dV, and the estimates that can be read off them."""

    def __init__(
        self, voltage: FloatArray, current: FloatArray, slopes: FloatArray, conditions: Parameters
    ) -> None:
        self.voltage, self.current, self.slopes = voltage, current, slopes
        self.conditions = conditions
        cells = conditions["cells_in_series"]
        self.unit = cells * thermal_voltage(conditions["temperature_c"])
        self.reverse = (voltage >= -0.6 * cells) & (voltage <= -0.2 * cells)
        self.reaches_reverse = np.count_nonzero(self.reverse) >= 2
        if not self.reaches_reverse:
            self.reverse = np.arange(len(voltage)) < 3
        # The very last derivatives are one-sided, and so the noisiest.
        self.top = slice(-5, -1)
        self.top_slope = max(float(slopes[self.top].mean()), 1e-30)

    def first_estimates(self, model: str) -> tuple[Parameters, Bounds]:
        """Run stages A to D, and return their estimates and the bounds found on the way."""
        most = 1 / max(self.top_slope, float(self.slopes[-2:].mean()))
        bounds: Bounds = {"resistance_series": (self._least_series(), most)}
        shunt = max(float(self.slopes[self.reverse].mean()), 1e-30)
        base = {"resistance_series": most, "resistance_shunt": 1 / shunt, **self.conditions}
        if model == "one-diode":
            base["resistance_series"] = bounds["resistance_series"][0] or 0.0
            return self._with_floating_diode(base, "1", steepest=True), bounds
        base["resistance_series"] = self._series_with_strong_diode(base)
        bounds["resistance_series"] = (bounds["resistance_series"][0], base["resistance_series"])
        found = dict(base)
        for key in "12" if model == "three-diode" else "1":
            name = f"saturation_current_{key}"
            found[name], found[f"ideality_{key}"] = self._largest_saturation(base, key), float(key)
            bounds[name] = (None, found[name])
        found["resistance_series"] = self._matched_series(found)
        if model == "two-diode":
            return self._with_floating_diode(found, "2", steepest=False), bounds
        found = self._with_floating_diode(found, "h", steepest=False)
        found["resistance_h"] = self._least_resistance_h(found)
        return found, bounds

    def refined(self, parameters: Parameters, model: str) -> Parameters:
        """E: read each parameter again where it dominates, with the other parts taken away."""
        found = dict(parameters)
        found["resistance_series"] = self._matched_series(found)
        junction, slopes = self.corrected(found["resistance_series"])
        diodes = sum(diode.forward(junction)[1] for diode in Circuit(**found).diodes)
        shunt = float((slopes - diodes)[self.reverse].mean())  # eq. 13
        found["resistance_shunt"] = 1 / shunt if shunt > 0 else math.inf
        for place in range(len(Circuit(**found).diodes)):
            diode = Circuit(**found).diodes[place]
            found |= self._refined_diode(found, diode, floating=diode.key == _FLOATING[model])
        if model == "three-diode":
            found["resistance_h"] = self._matched_resistance_h(found)
        return found

    def saturation_h_bounds(self, parameters: Parameters, bounds: Bounds) -> Bounds:
        """D: what flows in reverse bias beyond the shunt is the sum of the saturation currents."""
        if not self.reaches_reverse or "saturation_current_h" not in parameters:
            return {}
        beyond = self.voltage / parameters["resistance_shunt"] - self.current
        total = float(beyond[self.reverse].mean())
        others = sum(bounds[f"saturation_current_{key}"][1] or 0.0 for key in "12")
        return {"saturation_current_h": (total - others, total)}

    def corrected(self, series: float) -> tuple[FloatArray, FloatArray]:
        """Return the junction's voltage (eq. 6) and dI/dV, NaN where Rs leaves it nothing."""
        left = 1 - self.slopes * series
        return self.voltage - self.current * series, self.slopes / np.where(left > 0, left, np.nan)

    def _least_series(self) -> float:
        """B: the gap in voltage between the curve and the steepest tangent to ln I."""
        steepness = self.slopes / self.current
        usable = np.flatnonzero((self.current > 1e-4 * self.current[-1]) & (self.slopes > 0))
        usable = usable[steepness[usable] * self.voltage[usable] > 3]
        if not len(usable):
            return 0.0
        best = usable[steepness[usable].argmax()]
        tangent = (
            self.voltage[best] + np.log(self.current[-1] / self.current[best]) / steepness[best]
        )
        return _positive((self.voltage[-1] - tangent) / self.current[-1], 0.0)

    def _series_with_strong_diode(self, base: Parameters) -> float:
        """B: a tighter upper limit, from the top of dI/dV with I01 grossly overestimated."""
        strong = {**base, "saturation_current_1": 1e3 * self._largest_saturation(base, "1")}

        def is_too_high(series: float) -> bool:
            circuit = Circuit(**{**strong, "resistance_series": series})
            return bool(circuit.conductance(self.voltage[self.top]).mean() < self.top_slope)

        return _threshold(is_too_high, 1e-3 * base["resistance_series"], base["resistance_series"])

    def _matched_series(self, parameters: Parameters) -> float:
        """B: the Rs for which the model's dI/dV meets the measured one at the highest currents."""
        junction = Circuit(**{**parameters, "resistance_series": 0.0})
        inner = junction.conductance(junction.voltage(-np.abs(self.current[self.top])))
        return _positive(np.mean(1 / self.slopes[self.top] - 1 / inner), 0.0)

    def _largest_saturation(self, base: Parameters, key: str) -> float:
        """C: the largest I0 of one diode alone for which dI/dV stays below the measured one."""
        forward = self.voltage > 0.4 * min(self.voltage[-1], self.conditions["cells_in_series"])

        def exceeds(saturation: float) -> bool:
            return self._exceeds({**base, f"saturation_current_{key}": saturation}, forward)

        return _threshold(exceeds, 1e-60, 1.0)

    def _least_resistance_h(self, parameters: Parameters) -> float:
        """D: the least RH for which this diode's dI/dV stays below the measured one."""
        alone = {**parameters, "saturation_current_1": 0.0, "saturation_current_2": 0.0}
        forward = self.voltage > 6 * self.unit

        def is_enough(resistance: float) -> bool:
            return not self._exceeds({**alone, "resistance_h": resistance}, forward)

        return _threshold(is_enough, 1e-6, 1e12)

    def _exceeds(self, parameters: Parameters, where: np.ndarray) -> bool:
        # Where the shunt or Rs has the slope to itself, noise alone would decide the comparison.
        measured = self.slopes[where]
        telling = (measured > 3 / parameters["resistance_shunt"]) & (
            measured < 0.8 * self.top_slope
        )
        modelled = Circuit(**parameters).conductance(self.voltage[where])
        return bool((modelled > measured)[telling if telling.any() else slice(None)].any())

    def _with_floating_diode(self, known: Parameters, key: str, *, steepest: bool) -> Parameters:
        """D: a diode's ideality from the ratio of the corrected curve's first two derivatives."""
        junction, slopes = self.corrected(known["resistance_series"])
        own = slopes - 1 / known["resistance_shunt"]
        clear = (junction >= 0) & (own > 0.3 * slopes) & (self.slopes < 0.5 * self.top_slope)
        points = np.flatnonzero(clear)
        if not steepest and len(points):
            points = points[: max(3, np.count_nonzero(junction[points] < 4 * self.unit))]
        slope, saturation = 2 * self.unit, 1e-3 * abs(self.current[-1]) * math.exp(-15)
        if len(points) >= 2:
            steepness, intercept = np.polyfit(junction[points], np.log(own[points]), 1)
            if 0 < steepness * self.voltage[-1] < 300:
                slope = float(1 / steepness)
                saturation = _positive(slope * np.exp(intercept), saturation)
        return {
            **known,
            f"saturation_current_{key}": saturation,
            f"ideality_{key}": slope / self.unit,
        }

    def _own_part(
        self, parameters: Parameters, diode: Diode
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Return a diode's modelled current and slope, its measured slope, and its share of dV."""
        series = parameters["resistance_series"]
        junction, slopes = self.corrected(series)
        total = Circuit(**{**parameters, "resistance_series": 0.0}).conductance(junction)
        current, modelled = diode.forward(junction)
        measured = slopes - (total - modelled)
        share = modelled / total / (1 + total * series)
        usable = (measured > 0) & np.isfinite(measured) & np.isfinite(share)
        return current, modelled, np.where(usable, measured, modelled), np.where(usable, share, 0)

    def _refined_diode(self, parameters: Parameters, diode: Diode, *, floating: bool) -> Parameters:
        """Scale I0 to the diode's part of dI/dV (as eq. 16 does), and tilt it if n is free."""
        current, modelled, measured, share = self._own_part(parameters, diode)
        unresisted = 1 - modelled * diode.resistance
        weights = (share * unresisted) ** 4 + 1e-300  # a diode that shows nowhere stays as it is
        weights /= weights.sum()
        inner = self.corrected(parameters["resistance_series"])[0] - current * diode.resistance
        gap = np.log(measured / modelled) / np.maximum(unresisted, 0.1)
        gap = np.clip(np.nan_to_num(gap), -1, 1)
        centre, factor = float(weights @ inner), 1.0
        if floating:
            tilt = float(weights @ (gap * (inner - centre)) / (weights @ (inner - centre) ** 2))
            factor = min(max(_positive(1 + tilt * diode.slope, 1.0), 0.8), 1.25)
        shift = (
            math.exp(min(float(weights @ gap) - (factor - 1) * centre / diode.slope, 50.0)) / factor
        )
        return {
            f"saturation_current_{diode.key}": max(diode.saturation_current * shift, 1e-150),
            f"ideality_{diode.key}": min(
                max(diode.slope / factor, self.voltage[-1] / 300), self.voltage[-1]
            )
            / self.unit,
        }

    def _matched_resistance_h(self, parameters: Parameters) -> float:
        """E: the RH that meets dI/dV where that resistance matters most."""
        diode = Circuit(**parameters).diodes[-1]
        _, modelled, measured, share = self._own_part(parameters, diode)
        weights = (share * modelled * diode.resistance) ** 4
        change = weights @ (1 / measured - 1 / modelled) / weights.sum()
        factor = _positive(1 + change / diode.resistance, 1.0)
        return diode.resistance * min(max(factor, 0.5), 2.0)


def _threshold(is_above: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect, on a logarithmic scale, for the value at which a test turns true."""
    while high > 1.001 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return low


def _positive(value: float, otherwise: float) -> float:
    return float(value) if 0 < value < math.inf else otherwise
