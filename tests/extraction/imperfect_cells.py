"""Light curves of cells that break the one-diode model, made with none of ivlab's code.

Each is explicit in the junction's voltage or in the current, and is then read off at even steps
of the terminal voltage.
"""

import numpy as np
from pvlib import pvsystem
from scipy import constants
from scipy.integrate import solve_ivp

from ivlab import IVCurve, SunsVocCurve
from tests.extraction.cells import TYPICAL, for_pvlib, log_uniform, one_diode, thermal

# The worked examples: a thin film, and a cell with a blocking contact.
THIN_FILM = one_diode(0.025, 1e-10, 1.6, 2.0, 5e3) | {
    "collection_ratio": 10.0,
    "flat_band_voltage": 0.9,
}
BLOCKED = one_diode(0.010, 1e-11, 1.5, 3.0, 5e3) | {
    "saturation_current_barrier": 1e-3,
    "ideality_barrier": 2.0,
    "resistance_barrier": 100.0,
}


class Dense:
    """A curve at very many points, from which sweeps and true figures are read."""

    def __init__(self, voltage, current):
        order = np.argsort(voltage)
        self.voltage, self.current = voltage[order], current[order]
        self.figures = {
            "i_sc": np.interp(0.0, self.voltage, self.current),
            "v_oc": np.interp(0.0, -self.current, self.voltage),
            "p_mp": (voltage * current).max(),
        }

    def sweep(self, points=100, start=-0.1, stop=1.03, noise=0.0, seed=0):
        """Return a sweep between two fractions of Voc, with noise as a fraction of Isc."""
        voltage = np.linspace(start, stop, points) * self.figures["v_oc"]
        scatter = noise * self.figures["i_sc"] * np.random.default_rng(seed).normal(size=points)
        return voltage, np.interp(voltage, self.voltage, self.current) + scatter


def imperfect(cell):
    """Return the curve of one diode with any of: Hecht's collection, a second diode, a barrier."""
    slope = cell["ideality"] * thermal()
    top = slope * np.log(30 * cell["photocurrent"] / cell["saturation_current"])
    junction = np.linspace(-0.7 * top, top, 40_001)
    collected = 1.0
    if "collection_ratio" in cell:
        x = cell["collection_ratio"] * (1 - junction / cell["flat_band_voltage"])
        collected = x * (1 - np.exp(-1 / np.abs(x)))
    current = cell["photocurrent"] * collected - junction / cell["resistance_shunt"]
    current -= cell["saturation_current"] * np.expm1(junction / slope)
    current -= cell.get("saturation_current_2", 0.0) * np.expm1(junction / (2 * thermal()))
    voltage = junction - current * cell["resistance_series"]
    if "resistance_barrier" in cell:
        across = np.linspace(-5, 2, 280_001)
        exponent = np.minimum(across / (cell["ideality_barrier"] * thermal()), 50)
        through = cell["saturation_current_barrier"] * np.expm1(exponent)
        voltage -= np.interp(current, through + across / cell["resistance_barrier"], across)
    return Dense(voltage, current)


def distributed(cell, strips=20):
    """Return the curve of a cell whose Rs is spread along a ladder of equal strips."""
    slope, step = cell["ideality"] * thermal(), 3 * cell["resistance_series"] / strips
    v_oc = slope * np.log(cell["photocurrent"] / cell["saturation_current"])
    voltage, current = np.linspace(-0.3, v_oc + 0.6 * slope, 20_001), 0.0
    for _ in range(strips):
        drawn = cell["saturation_current"] * np.expm1(np.minimum(voltage / slope, 60))
        current += (cell["photocurrent"] - drawn - voltage / cell["resistance_shunt"]) / strips
        voltage = voltage - step * current
    usable = current > -5 * cell["photocurrent"]
    return Dense(voltage[usable], current[usable])


def shaded_string(lights, cells=1, cell=TYPICAL):
    """Return the curve of groups of cells in series, each with a bypass diode and its own light."""
    current = np.linspace(-2, 1.001, 45_001) * cell["photocurrent"] * max(lights)
    voltage = np.zeros_like(current)
    for light in lights:
        lit = cell | {"photocurrent": light * cell["photocurrent"]}
        voltage += np.maximum(cells * pvsystem.v_from_i(current, *for_pvlib(lit)), -0.4)
    return Dense(voltage, current)


def random_thin_film(rng):
    """Return a thin-film, organic or perovskite cell that collects less towards Voc."""
    v_oc, ideality = rng.uniform(0.6, 1.15), rng.uniform(1.2, 2.0)
    photocurrent = log_uniform(rng, 1e-3, 0.04)
    saturation = photocurrent * np.exp(-v_oc / (ideality * thermal()))
    scale = v_oc / photocurrent
    series, shunt = scale * rng.uniform(0.03, 0.12), scale * log_uniform(rng, 40, 400)
    return one_diode(photocurrent, saturation, ideality, series, shunt) | {
        "collection_ratio": log_uniform(rng, 5, 60),
        "flat_band_voltage": v_oc * rng.uniform(1.06, 1.35),
    }


def lagging(direction, rate, delay, cell=TYPICAL, depletion=1e-8):
    """Return a timed sweep of a cell with C = depletion + delay × the diode's conductance."""
    slope = cell["ideality"] * thermal()
    voltage = np.linspace(0, 1.02, 120) * imperfect(cell).figures["v_oc"]
    voltage = voltage if direction == "forward" else voltage[::-1]
    time = np.abs(voltage - voltage[0]) / rate

    def charging(now, junction):
        diode = cell["saturation_current"] * np.exp(junction / slope)
        out = (junction - np.interp(now, time, voltage)) / cell["resistance_series"]
        spare = cell["photocurrent"] - diode - junction / cell["resistance_shunt"] - out
        return spare / (depletion + delay * diode / slope)

    start = voltage[0] + cell["resistance_series"] * pvsystem.i_from_v(voltage[0], *for_pvlib(cell))
    solved = solve_ivp(charging, time[[0, -1]], [start], "LSODA", time, rtol=1e-8, atol=1e-10)
    current = (solved.y[0] - voltage) / cell["resistance_series"]
    return IVCurve(voltage=voltage, current=current, time=time, direction=direction)


def under_drifting_lamp(light, cell=TYPICAL, **facts):
    """Return a sweep in which the light, as a fraction of one sun, differs from point to point."""
    voltage = np.linspace(0, 0.67, len(light))
    current = pvsystem.i_from_v(voltage, light * cell["photocurrent"], *for_pvlib(cell)[1:])
    return IVCurve(
        voltage=voltage, current=current, **{"light": 1000 * light, "irradiance": 1000, **facts}
    )


WAFER = {"thickness_um": 180.0, "doping_cm3": 1e16}


def flash(decay, rise=0.0):
    """Return the flash of a 1 cm² wafer with J0 = 40 fA and Jsc = 38 mA, and its true Voc."""
    time = np.linspace(0, 7 * decay, 400)

    def suns(now):
        return 3 * np.exp(-now / decay) * (1 - np.exp(-now / rise) if rise else 1)

    def product(excess):
        return excess * (excess + 1e16) / 8.6e9**2

    def charging(now, excess):
        return (0.038 * suns(now) - 4e-14 * product(excess)) / (constants.e * 0.018)

    start = 1e10 if rise else (np.sqrt(1e32 + 4 * 8.6e9**2 * 3 * 0.038 / 4e-14) - 1e16) / 2
    excess = solve_ivp(charging, time[[0, -1]], [start], "LSODA", time, rtol=1e-8).y[0]
    columns = {"voltage": thermal() * np.log(product(excess)), "suns": suns(time), "time": time}
    curve = SunsVocCurve(**columns, one_sun_current=0.038, area_cm2=1.0, temperature_c=25.0)
    return curve, thermal() * np.log(0.038 / 4e-14)
