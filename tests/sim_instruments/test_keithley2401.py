import struct

import numpy as np
import pvlib
import pytest
from hypothesis import given, strategies as st
from pyvisa import VisaIOError
from scipy.optimize import curve_fit

from sim_instruments import Cell
from tests.sim_instruments.racks import (
    SOURCE_VOLTAGE,
    Bench,
    numbers,
    pvlib_arguments,
    pvlib_current,
    pvlib_figures,
)


def sweep(bench, stop, points=101):
    bench.smu.write(f":SOUR:VOLT:MODE SWE;STAR 0;STOP {stop};:SOUR:SWE:POIN {points}")
    reply = bench.smu.query(f":FORM:ELEM CURR,VOLT;:TRIG:COUN {points};:READ?")
    voltage, current = np.reshape(numbers(reply), (-1, 2)).T
    return voltage, -current


@pytest.mark.parametrize(
    "command",
    [
        ":SOUR:VOLT 0.25",
        "sour:volt:lev 2.5e-1",
        ":SOURCE1:VOLTAGE:LEVEL:IMMEDIATE:AMPLITUDE +.25",
        ":SOUR:VOLT:RANG 2;LEV 0.25;",
        ":SOUR:FUNC VOLT;*CLS;VOLT 0.25",
    ],
)
def test_every_spelling_sets_the_level(command):
    bench = Bench()
    bench.smu.write(command)
    assert bench.smu.query(":SOUR:VOLT?;:SYST:ERR?") == '+2.500000E-01;0,"No error"'


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (":SOURC:VOLT 1", -113),
        (":SOUR:VOLT 1;OUTP ON", -113),
        (":SOUR:VOLT", -109),
        (":OUTP ON,OFF", -108),
        (":SOUR:VOLT nan", -104),
        (":SOUR:VOLT 21.1", -222),
        (":SOUR:VOLT:RANG 0.2;LEV 0.22", -222),
        (":SENS:CURR:PROT 1e-10", -222),
        (":SOUR:LIST:VOLT " + ",".join(["0"] * 101), -223),
        (":FETC?", -230),
        (":READ?", 803),
        (":SENS:CURR:PROT 1;RANG 1;PROT 1e-4", 822),
        (":SENS:VOLT:RANG 2", 823),
        (":SENS:CURR:RANG 0.1", 824),
        (":SENS:FUNC 'RES';:RES:MODE AUTO;:SOUR:VOLT 1", 825),
        (":OUTP ON;:TRAC:FEED:CONT NEXT;:INIT;:TRAC:FEED SENS", 800),
    ],
)
def test_bad_commands_queue_their_error(command, code):
    bench = Bench()
    bench.smu.write(command)
    assert [bench.error(), bench.error()] == [code, 0]


def test_the_error_queue_holds_ten():
    bench = Bench()
    for _ in range(12):
        bench.smu.write("NONSENSE")
    assert [bench.error() for _ in range(11)] == [-113] * 9 + [-350, 0]


def test_a_new_message_interrupts_an_unread_reply():
    bench = Bench()
    bench.smu.write("*IDN?")
    assert bench.error() == -410


@given(st.data())
def test_no_text_breaks_an_instrument(data):
    words = ":SOUR :VOLT :CURR :FREQ :TRAC :CONF :INP AI DW4, BI E OUTP? SNAP? ?ODT BSS FIXTURE "
    pieces = st.sampled_from([*words.split(), *" ,;:?*'\"-.\xb50189", "1e999"])
    bench = Bench(models=data.draw(st.sampled_from([{}, {"lcr": "e4980a", "lockin": "sr830"}])))
    for role in bench.rack.models:
        text = "".join(data.draw(st.lists(pieces, max_size=7)))
        bench.open(role).write_raw(text.encode("latin-1"))
    bench.rack.clock.sleep(100)
    bench.smu.clear()
    assert "MODEL 2401,SIMULATED" in bench.smu.query("*IDN?")


def test_measure_switches_on_and_resets_the_compliance():
    bench = Bench()
    bench.smu.write(":SENS:CURR:PROT 0.1")
    voltage, current, resistance, _, status = numbers(bench.smu.query(":MEAS:CURR?"))
    assert current == pytest.approx(-105e-6, rel=1e-3)
    assert (voltage, resistance) == (0, 9.91e37)  # programmed, and not measured
    assert int(status) & 8
    assert bench.smu.query(":SENS:CURR:PROT:TRIP?") == "1"
    assert bench.rack.live_sources() == ["smu"]


def test_a_fixed_range_limits_the_current_and_the_voltage_overflows():
    bench = Bench()
    reply = bench.smu.query(f"{SOURCE_VOLTAGE};:SOUR:VOLT:RANG 0.2;:SENS:CURR:RANG 0.01;:READ?")
    voltage, current, _, _, status = numbers(reply)
    assert (voltage, current) == (9.9e37, pytest.approx(-0.0105, rel=1e-3))
    assert int(status) & (1 | 8 | 65536) == 1 | 65536


@pytest.mark.parametrize("photocurrent", [1e-4, 2e-3, 0.035, 0.12, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_gives_the_cell_back(photocurrent, seed):
    cell = Cell(
        photocurrent=photocurrent,
        saturation_current=3e-9 * photocurrent,
        ideality=1.3,
        resistance_series=0.03 / photocurrent,
        resistance_shunt=300 / photocurrent,
    )
    bench, truth, expected = Bench(cell, seed=seed), pvlib_arguments(cell), pvlib_figures(cell)
    bench.smu.write(f"{SOURCE_VOLTAGE};:SENS:CURR:PROT 1.05")

    def model(voltage, *factors):
        return pvlib.pvsystem.i_from_v(voltage, *np.multiply(truth, factors)) / photocurrent

    voltage, current = sweep(bench, 1.02 * expected["v_oc"])
    factors = curve_fit(model, voltage, current / photocurrent, p0=np.ones(5))[0]
    found = pvlib.pvsystem.singlediode(*np.multiply(truth, factors))
    assert factors[[2, 4]] == pytest.approx([1, 1], rel=0.005)
    for name in ("v_oc", "i_sc", "p_mp"):
        assert found[name] == pytest.approx(expected[name], rel=3e-4)


@pytest.mark.parametrize(("sense", "seen"), [("ON", 0.3), ("OFF", 0.8)])
def test_leads_show_on_two_wires_and_a_planted_contact_on_both(sense, seen):
    bench = Bench(lead_resistance=0.5, route_resistance={"smu": 0.3, "load": 9})
    bench.smu.write(f"{SOURCE_VOLTAGE};:SYST:RSEN {sense};:OUTP ON")
    voltage, current = sweep(bench, 0.66, 12)
    assert current == pytest.approx(pvlib_current(voltage, extra_resistance=seen), abs=2e-5)


def test_changing_the_sense_switches_off():
    assert Bench().smu.query(":OUTP ON;:SYST:RSEN ON;:OUTP?") == "0"


def test_the_same_seed_gives_the_same_bytes():
    first, again, other = (Bench(seed=seed).smu.query(":MEAS:CURR?") for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("setup", "seconds"),
    [
        (':SENS:FUNC "VOLT";:SENS:CURR:NPLC 0.1', 11e-3),
        (':SENS:FUNC "VOLT"', 83e-3),
        (":SENS:CURR:NPLC 0.01", 3.0e-3),
        (":SYST:AZER OFF;:SENS:CURR:NPLC 0.1", 2.5e-3),
    ],
)
def test_a_point_takes_the_manuals_time(setup, seconds):
    bench = Bench()
    bench.smu.query(f"{setup};:SOUR:DEL 0;:TRIG:COUN 100;:OUTP ON;:READ?")
    assert bench.rack.smu.measuring_time == pytest.approx(100 * seconds, rel=0.02)
    assert bench.rack.clock.now() == pytest.approx(bench.rack.smu.measuring_time + 0.012)


def test_a_list_wraps_round_and_comes_in_binary():
    bench = Bench()
    bench.smu.write(":SOUR:LIST:VOLT 0.25,0.5;VOLT:APP 0.75;:SOUR:VOLT:MODE LIST;:TRIG:COUN 4")
    bench.smu.write(":FORM:ELEM VOLT;DATA REAL,32;BORD SWAP;:OUTP ON;:READ?")
    assert bench.smu.read_bytes(19) == b"#0" + struct.pack("<4f", 0.25, 0.5, 0.75, 0.25) + b"\n"


def test_a_sweep_can_abort_on_compliance():
    bench = Bench()
    bench.smu.write(f"{SOURCE_VOLTAGE};:SENS:CURR:PROT 0.05;:SOUR:SWE:CAB EARL")
    assert sweep(bench, 1.0, 11)[0][-1] == pytest.approx(0.7, abs=1e-3)


def test_only_device_clear_ends_a_pending_read_and_the_output_stays_on():
    bench = Bench()
    bench.smu.write(":TRIG:COUN 2500;:OUTP ON;:READ?")
    bench.smu.write(":ABOR")
    bench.smu.write(":OUTP OFF")
    with pytest.raises(VisaIOError, match="TMO"):
        bench.smu.query("*OPC?")
    assert bench.rack.clock.now() == pytest.approx(60)
    bench.smu.clear()
    assert bench.smu.query(":OUTP?") == "1"


@pytest.mark.parametrize("stop", [b":ABOR\n", b"\x03"])
def test_an_initiated_run_can_be_stopped(stop):
    bench = Bench()
    bench.smu.write(":TRIG:COUN 2500;:FORM:ELEM CURR;:OUTP ON;:INIT")
    bench.rack.clock.sleep(0.2)
    bench.smu.write_raw(stop)
    assert len(numbers(bench.smu.query(":FETC?"))) == 3


def test_a_bus_trigger_arms_the_run():
    bench = Bench()
    bench.smu.write(":ARM:SOUR BUS;:FORM:ELEM TIME;:OUTP ON;:INIT")
    bench.rack.clock.sleep(5)
    bench.smu.assert_trigger()
    assert float(bench.smu.query(":FETC?")) == pytest.approx(5.06, abs=0.01)


@pytest.mark.parametrize(
    ("state", "current"), [("NORM", 0.5e-3), ("ZERO", 0.035), ("GUAR", 0.035), ("HIMP", 0)]
)
def test_only_the_high_impedance_off_state_frees_a_lit_cell(state, current):
    bench = Bench()
    bench.smu.query(f"{SOURCE_VOLTAGE};:READ?;:OUTP:SMOD {state};STAT OFF;:SENS:VOLT:PROT 2")
    assert numbers(bench.rack.hands.ask("METER?"))[1] == pytest.approx(current, rel=0.01)
