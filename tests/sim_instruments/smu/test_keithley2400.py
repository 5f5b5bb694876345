import struct

import numpy as np
import pvlib
import pytest
from pyvisa import VisaIOError, constants
from scipy.optimize import curve_fit

from sim_instruments import Cell
from tests.sim_instruments.racks import (
    SOURCE_VOLTAGE,
    V_OC,
    Bench,
    no_answer,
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


@pytest.mark.parametrize(
    ("model", "volts", "amps", "lowest_protection"),
    [
        ("2401", 21, 1.05, 20),
        ("2400", 210, 1.05, 20),
        ("2410", 1100, 1.05, 20),
        ("2420", 63, 3.15, 6),
        ("2425", 105, 3.15, 10),
        ("2430", 105, 3.15, 10),
        ("2440", 42, 5.25, 4),
    ],
)
def test_each_model_has_the_manuals_limits(model, volts, amps, lowest_protection):
    smu = Bench(models={"smu": f"keithley{model}"}).smu
    assert f",MODEL {model}," in smu.query("*IDN?")
    assert float(smu.query(":SOUR:VOLT MAX;VOLT?")) == volts
    assert float(smu.query(":SOUR:VOLT 0;:SENS:CURR:PROT MAX;PROT?")) == amps
    assert float(smu.query(":SOUR:VOLT:PROT 1;PROT?")) == lowest_protection
    assert smu.query(":OUTP:SMOD?") == ("GUAR" if model == "2410" else "NORM")
    smu.write(":SOUR:VOLT MAX")
    assert smu.query(":SYST:ERR:CODE?") == ("0" if model == "2401" else "826")


@pytest.mark.parametrize(("setting", "code"), [("REFUSED", -221), ("IGNORED", 0)])
def test_a_fixed_level_is_not_valid_in_list_mode(setting, code):
    bench = Bench()
    bench.do(f"SET SMU LEVEL_IN_LIST {setting}")
    bench.smu.write(":SOUR:VOLT 0.5;:SOUR:VOLT:MODE LIST;:SOUR:VOLT 0")
    assert (bench.error(), float(bench.smu.query(":SOUR:VOLT?"))) == (code, 0.5)
    assert float(bench.smu.query(":SOUR:VOLT:MODE FIX;:SOUR:VOLT 0;VOLT?")) == 0


@pytest.mark.parametrize(("ranging", "drawn"), [("RANG 0.2;RANG:AUTO ON", 0.035), ("RANG 2", 0)])
def test_voc_in_autorange_from_the_lowest_range_draws_the_cells_whole_current(ranging, drawn):
    bench = Bench()
    bench.smu.write(f':SOUR:FUNC CURR;:SENS:FUNC "VOLT";:SENS:VOLT:{ranging}')
    voltage, *_, status = numbers(bench.smu.query(":OUTP ON;:READ?"))
    assert (voltage, int(status) & (8 | 65536)) == (pytest.approx(V_OC, rel=1e-4), 0)
    assert bench.rack.stress.max_current == pytest.approx(drawn, abs=1e-4)


def test_each_change_of_range_repeats_the_delay():
    bench = Bench()
    bench.smu.write(":SENS:CURR:PROT 0.1;RANG 1e-6;RANG:AUTO ON;:SOUR:DEL 1;:OUTP ON")
    current = numbers(bench.smu.query(":READ?"))[1]
    assert current == pytest.approx(-0.035, rel=1e-3)
    assert int(bench.rack.clock.now()) == 3  # on 1 µA, 1 mA and 100 mA
    bench.smu.query(":READ?")
    assert int(bench.rack.clock.now()) == 4


def test_the_488_1_protocol_takes_a_query_only_alone_and_measures_on_an_idle_read():
    bench = Bench()
    assert bench.smu.query("*CLS;:SYST:MEP?") == "1"
    bench.do("SET SMU PROTOCOL 488.1", "POWER SMU OFF 0")
    assert bench.smu.query(":SYST:MEP?") == "0"
    with no_answer():
        bench.smu.query(":OUTP ON;*OPC?")
    bench.smu.write(":FORM:ELEM CURR;:OUTP ON")
    assert float(bench.smu.read()) == pytest.approx(-105e-6, rel=1e-3)


def test_a_point_in_its_own_exchange_takes_the_data_sheets_time():
    bench = Bench()
    bench.smu.query(":SYST:AZER OFF;:SOUR:DEL 0;:SENS:CURR:PROT 0.1;RANG 0.1;:OUTP ON;*OPC?")
    start = bench.rack.clock.now()
    bench.smu.query(":SOUR:VOLT 0.1;:READ?")
    assert bench.rack.clock.now() - start == pytest.approx(0.032, abs=0.001)


def test_the_panel_is_freed_by_go_to_local_on_gpib_and_by_a_command_on_rs_232():
    bench = Bench()
    bench.smu.write(":SYST:LOC")
    assert bench.rack.in_remote() == ["smu"]
    bench.smu.control_ren(constants.RENLineOperation.address_gtl)
    assert bench.rack.in_remote() == []
    serial = Bench(links={"smu": "serial"})
    serial.smu.write(":FORM:DATA REAL,32")
    assert (serial.error(), serial.rack.in_remote()) == (701, ["smu"])
    serial.smu.write(":SYST:LOC")
    assert serial.rack.in_remote() == []


def test_the_enable_line_switches_the_output_off_and_blocks_it():
    bench = Bench()
    bench.smu.write(":OUTP:ENAB ON;:OUTP ON")
    assert bench.smu.query(":OUTP?;:OUTP:ENAB:TRIP?") == "1;1"
    bench.do("SET SMU ENABLE_LINE OPEN")
    assert bench.smu.query(":OUTP ON;:OUTP?;:OUTP:ENAB:TRIP?;:SYST:ERR:CODE?") == "0;0;802"


@pytest.mark.parametrize(("state", "closings"), [("HIMP", 3), ("NORM", 0)])
def test_closings_of_the_output_relay_are_counted(state, closings):
    bench = Bench()
    bench.smu.write(f":OUTP:SMOD {state}" + ";:OUTP ON;:OUTP ON;:OUTP OFF" * 3)
    assert bench.rack.relay_closings == closings


def test_a_reset_clears_another_programs_settings_but_for_the_line_frequency_and_its_errors():
    bench = Bench()
    bench.do("LEFTOVERS")
    assert bench.smu.query(":SOUR:VOLT:MODE?;:SYST:RSEN?") == "LIST;1"
    assert bench.smu.query("*RST;:SOUR:VOLT:MODE?;:SYST:LFR?;ERR:CODE?") == "FIX;60;-113"
