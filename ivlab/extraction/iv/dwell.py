"""Find the readings that a curve tracer goes on logging after it has reached open circuit."""

import numpy as np
from numpy.typing import NDArray

from ivlab.curves import FloatArray

_NEAR_ZERO, _NEAR_KNEE = 0.03, 0.3  # of Isc
_FEWEST = 4


def dwell_points(voltage: FloatArray, current: FloatArray) -> NDArray[np.intp]:
    """Return the places of the dwell in a light curve of either sign, given in measured order."""
    none = np.empty(0, dtype=np.intp)
    size = np.abs(current)
    i_sc = float(np.median(size[np.argsort(np.abs(voltage))[:5]]))
    places = np.flatnonzero(size < _NEAR_ZERO * i_sc)
    if len(places) < _FEWEST:
        return none
    swept_through = np.count_nonzero(size < _NEAR_KNEE * i_sc) - len(places)
    for values, least in ((current, 0.002 * i_sc), (voltage, 0.002 * np.abs(voltage).max())):
        off = np.abs(values[places] - np.median(values[places]))
        places = places[off <= max(7 * np.median(off), least)]
    # A sweep that merely passes open circuit leaves far fewer points there, and so do repeats.
    if len(places) < _FEWEST + 0.7 * swept_through or np.mean(np.diff(places) == 1) < 0.6:
        return none
    # An instrument that cannot sink current reads zero too, but its voltage goes on stepping.
    steps = np.diff(voltage[places])
    sweeping = abs(np.mean(np.sign(steps))) > 0.9
    if sweeping and np.median(np.abs(steps)) > 0.25 * np.ptp(voltage) / len(voltage):
        return none
    return places if np.std(voltage[places]) < 0.05 * abs(np.mean(voltage[places])) else none
