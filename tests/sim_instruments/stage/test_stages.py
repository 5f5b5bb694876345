import pytest
from pyvisa.constants import Parity

from tests.sim_instruments.racks import Bench, no_answer


def lake_shore():
    bench = Bench(models={"stage": "lakeshore335"})
    framing = {"baud_rate": 57600, "data_bits": 7, "parity": Parity.odd}
    port = bench.open("stage", read_termination="\r\n", **framing)

    def ask(message, then_wait=0.05):
        reply = port.query(f"{message};*OPC?").rpartition(";")[0]
        bench.wait(then_wait)
        return reply

    return bench, port, ask


def test_the_ted4015_cools_with_a_lag_and_the_cell_follows_later():
    bench = Bench()
    bench.stage.write("UNIT:TEMP K;:SOUR:TEMP 15C;:OUTP ON")
    bench.wait(20)
    stage_c = float(bench.stage.query("MEAS:TEMP?")) - 273.15
    assert stage_c == pytest.approx(15 + 10 / 2.718, abs=0.02)
    assert bench.rack.temperature_c > stage_c + 0.5
    bench.wait(600)
    assert bench.channel(3) == pytest.approx(0.15, rel=1e-3)
    assert bench.rack.live_sources() == ["stage"]
    bench.do("SENSOR STAGE OPEN")
    assert bench.stage.query("OUTP?") == "0"
    bench.wait(2000)
    assert bench.rack.temperature_c == 25


def test_the_lake_shore_needs_its_framing_and_a_pause():
    bench, port, ask = lake_shore()
    assert ask("*IDN?", then_wait=0).startswith("LSCI,MODEL335,")
    with no_answer():
        ask("KRDG? A")
    port.data_bits = 8
    with no_answer():
        ask("KRDG? A")
    assert bench.rack.faults.exchanges == 2


@pytest.mark.parametrize(
    ("setup", "celsius"),
    [("SETP 1,330", 25), ("SETP 1,330;RANGE 1,2", 56.85), ("SETP 1,280;RANGE 1,2", 25)],
)
def test_the_lake_shore_only_heats_and_only_with_a_range(setup, celsius):
    _, _, ask = lake_shore()
    ask(setup, then_wait=900)
    assert float(ask("CRDG? A")) == pytest.approx(celsius, abs=0.02)


@pytest.mark.parametrize(("limit", "hottest"), [(0, 298), (350, 350 - 273.15)])
def test_kelvin_sent_to_a_celsius_input_overheats_unless_the_limit_trips(limit, hottest):
    bench, _, ask = lake_shore()
    bench.do("SET STAGE UNITS CELSIUS")
    ask(f"TLIMIT A,{limit};SETP 1,298;RANGE 1,3", then_wait=900)
    assert bench.rack.stress.max_temperature_c == pytest.approx(hottest, abs=8)  # the cell lags
    assert ask("RANGE? 1") == ("0" if limit else "3")


def test_a_ramp_starts_from_the_old_set_point():
    _, _, ask = lake_shore()
    ask("RAMP 1,1,10;SETP 1,320;RANGE 1,2", then_wait=60)
    set_point, ramping = ask("SETP? 1;RAMPST? 1").split(";")
    assert (float(set_point), ramping) == (pytest.approx(10, abs=0.01), "1")


def test_a_faulty_sensor_reads_zero_and_errors_show_only_in_the_event_register():
    bench, _, ask = lake_shore()
    assert ask("RDGST? A;*ESR?") == "000;000"
    bench.do("SENSOR STAGE OPEN")
    assert ask("KRDG? A;RDGST? A") == "+000.000;128"
    assert ask("RANGE 1,7;*ESR?;SETP 3,300;*ESR?") == "016;032"
