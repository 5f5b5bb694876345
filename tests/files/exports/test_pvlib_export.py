import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, singlediode

import ivlab

# A 60-cell module at 45 °C, where kT/q is 27.416 mV.
MODULE = {
    "photocurrent": 9.0,
    "saturation_current": 2e-9,
    "resistance_series": 0.3,
    "resistance_shunt": 400.0,
    "nNsVth": 1.1 * 60 * 0.027416,
}
VOLTAGE = np.linspace(0, 41, 80)


def fit(**options):
    current = i_from_v(VOLTAGE, **MODULE)
    return ivlab.fit_light_iv(VOLTAGE, current, temperature_c=45, cells_in_series=60, **options)


def test_pvlib_gets_its_own_module_back():
    result = fit()
    arguments = ivlab.to_pvlib(result)
    assert arguments == pytest.approx(MODULE, rel=1e-4, abs=0)
    assert singlediode(**arguments)["p_mp"] == pytest.approx(result.values["p_mp"].value, rel=1e-4)


def test_two_diodes_are_refused():
    with pytest.raises(ivlab.AnalysisError, match="one-diode"):
        ivlab.to_pvlib(fit(model="two-diode"))
