"""The rate at which a timed sweep was made."""

import numpy as np

from ivlab.curves import IVCurve
from ivlab.results import Estimate


def scan_rate(curve: IVCurve) -> dict[str, Estimate]:
    """Return the mean rate of a sweep that has times and runs one way, always positive. [V/s]"""
    if curve.time is None:
        return {}
    timed = np.isfinite(curve.time) & np.isfinite(curve.voltage)
    time, voltage = curve.time[timed], curve.voltage[timed]
    if len(time) < 2 or not time[-1] > time[0]:
        return {}
    span = abs(float(voltage[-1] - voltage[0]))
    if span < 0.8 * np.ptp(voltage):  # it turned back, so it has no single rate
        return {}
    return {"scan_rate": Estimate(span / float(time[-1] - time[0]), None, "V/s")}
