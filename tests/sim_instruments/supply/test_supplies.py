import pytest

from tests.sim_instruments.racks import (
    Bench,
    pvlib_current,
)


def test_the_lamp_takes_over_at_its_first_setting_and_warms_up():
    bench = Bench()
    assert (bench.light.query(":OUTP?"), bench.rack.suns) == ("0", 1)
    bench.light.write(":VOLT 24 V;:CURR 8")
    assert bench.rack.suns == 0
    bench.light.write(":OUTP 1")
    assert bench.rack.suns == pytest.approx(0.98 * 1.3)
    bench.rack.clock.sleep(5)
    assert bench.channel(2) == pytest.approx(1.3, rel=1e-4)
    assert bench.rack.live_sources() == ["light"]
    bench.rack.hands.ask("SUNS 0.5")
    assert bench.rack.suns == 0.5
    bench.light.write(":CURR 1.9")
    assert 1e-6 < bench.rack.suns < 1e-5


def test_the_bias_supply_drives_through_leads_and_shunt_up_to_its_limit():
    bench = Bench()
    bench.source.write("CURR 0.05;VOLT 0.6;OUTP 1")
    assert -bench.channel(4) == pytest.approx(pvlib_current(0.6, extra_resistance=1.05), rel=3e-4)
    bench.source.write("VOLT 5")
    assert bench.channel(4) == pytest.approx(0.05, rel=1e-4)
