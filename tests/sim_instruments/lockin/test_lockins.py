import cmath
import math

import pytest

from tests.sim_instruments.racks import (
    CAPACITANCE,
    dark_bench,
    numbers,
)


@pytest.mark.parametrize(
    ("model", "setup", "query", "too_sensitive", "overload"),
    [
        ("ithaco362a", "BRM2;BSS9;BTC4;OSS1;ODS47,4", "?ODT", "BSS3", "?OVR"),
        ("sr830", "FMOD 0;SENS21;OFLT8;OFSL3", "SNAP? 1,2", "SENS9", "LIAS?2"),
    ],
)
def test_a_lock_in_settles_on_the_impedance(model, setup, query, too_sensitive, overload):
    bench = dark_bench(models={"lockin": model})
    bench.lcr.write("F21BI-100E-02V")
    bench.lockin.write(setup)

    def signal(channel, wait):
        bench.scanner.write(f"AC{channel}")
        bench.rack.clock.sleep(wait)
        return complex(*numbers(bench.lockin.query(query))[:2])

    unsettled, voltage, shunt = signal(0, 0.05), signal(0, 3), signal(5, 3)
    expected = 1 + 1 / (1e-5 + 1j * math.tau * 1e5 * CAPACITANCE)
    assert 10 * voltage / shunt == pytest.approx(expected, rel=2e-3)
    assert abs(unsettled) < 0.5 * abs(voltage)
    true_shunt = 0.02 * 10 / (110.08 + expected)
    assert abs(cmath.phase(shunt / true_shunt)) > 0.05  # one channel alone is not to be trusted
    assert int(bench.lockin.query(overload)) == 0
    bench.lockin.write(too_sensitive)
    assert int(bench.lockin.query(overload)) == 1
