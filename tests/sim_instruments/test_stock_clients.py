"""PyMeasure's and QCoDeS's own classes, unchanged, through pyvisa-py."""

import math

import pytest
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import AgilentE4980
from pymeasure.instruments.keithley import Keithley2400, Keithley2450, Keithley2600, Keithley2700
from pymeasure.instruments.kepco import KepcoBOP3612
from pymeasure.instruments.keysight import KeysightN5767A
from pymeasure.instruments.lakeshore import LakeShore3xx
from pymeasure.instruments.srs import SR830

from sim_instruments import Rack, SkippingClock, resource_manager, serve
from tests.sim_instruments.racks import CELL, pvlib_current, pvlib_figures

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def rack(request):
    models = {"lcr": "e4980a", "lockin": "sr830"} | getattr(request, "param", {})
    return Rack(CELL, clock=SkippingClock(), models=models)


def fitted(**models):
    return pytest.mark.parametrize("rack", [models], indirect=True, ids=["-".join(models.values())])


@pytest.fixture
def stock(rack):
    opened = []

    def connect(model, role):
        endings = {} if model in (KepcoBOP3612, LakeShore3xx) else {"read_termination": "\n"}
        opened.append(model(server.resources[role], visa_library="@py", **endings))
        return opened[-1]

    with serve(rack) as server:
        yield connect
        for instrument in opened:
            instrument.adapter.close()


def test_keithley2400_measures_ramps_and_shuts_down(rack, stock):
    smu = stock(Keithley2400, "smu")
    smu.reset()
    smu.source_mode = "voltage"
    smu.compliance_current = 0.1
    smu.wires = 4
    smu.enable_source()
    smu.ramp_to_voltage(0.55, steps=4, pause=0)
    reading = smu.measure_all()
    assert reading["voltage"] == pytest.approx(0.55, abs=1e-4)
    assert -reading["current"] == pytest.approx(pvlib_current(0.55), rel=3e-4)
    smu.shutdown()
    assert (smu.check_errors(), rack.live_sources()) == ([], [])


def test_keithley2400_properties_fall_into_the_compliance_trap(stock):
    smu = stock(Keithley2400, "smu")
    smu.compliance_current = 0.1
    assert smu.current == pytest.approx(-105e-6, rel=1e-3)
    smu.source_mode = "current"
    assert smu.voltage == pytest.approx(pvlib_figures()["v_oc"], rel=1e-4)
    assert smu.check_errors() == []


def test_keithley2400_buffer(stock):
    smu = stock(Keithley2400, "smu")
    smu.apply_voltage(compliance_current=0.1)
    smu.measure_current()
    smu.enable_source()
    smu.config_buffer(8)
    smu.start_buffer()
    smu.wait_for_buffer(timeout=5)
    assert smu.buffer_data[1::5] == pytest.approx([-0.035] * 8, rel=1e-3)
    assert smu.mean_current == pytest.approx(-0.035, rel=1e-3)
    assert smu.check_errors() == []


def test_every_keithley2400_setting_reads_and_can_be_set_back(stock):
    smu = stock(Keithley2400, "smu")
    members = vars(Keithley2400).items()
    settings = [
        name
        for name, member in members
        if isinstance(member, property) and (member.__doc__ or "").startswith("Control")
    ]
    assert len(settings) > 35
    refused = {}
    for name in settings:
        setattr(smu, name, getattr(smu, name))
        if errors := smu.check_errors():
            refused[name] = errors[0][0]
    assert refused == {"voltage_range": 823}  # the sourced function has no range of its own


def test_kepco(stock):
    supply = stock(KepcoBOP3612, "source")
    supply.operating_mode = "VOLT"
    supply.current_setpoint = 0.1
    supply.voltage_setpoint = 0.2
    supply.output_enabled = True
    assert supply.operating_mode == "VOLT"
    assert supply.current == pytest.approx(-0.035, abs=2e-3)
    assert supply.check_errors() == []


def test_n5767a(rack, stock, monkeypatch):
    # Its constructor calls an adapter method that PyMeasure 0.16 no longer has.
    monkeypatch.setattr(VISAAdapter, "config", lambda *_, **__: None, raising=False)
    supply = stock(KeysightN5767A, "light")
    supply.voltage_range = 30
    supply.current_range = 8
    supply.enable()
    assert supply.is_enabled()
    assert [supply.voltage, supply.current] == pytest.approx([24, 8], abs=0.01)
    assert rack.suns == pytest.approx(1.3, rel=0.03)


def test_e4980_and_sr830(rack, stock):
    rack.hands.ask("FIXTURE RESISTOR 110")
    meter, lockin = stock(AgilentE4980, "lcr"), stock(SR830, "lockin")
    meter.mode = "RX"
    meter.ac_voltage = 0.02
    meter.frequency = 1e3
    assert meter.impedance[0] == pytest.approx(110.03, rel=1e-3)
    _, reactances, frequencies = meter.freq_sweep([1e5, 1e6], return_freq=True)
    inductances = [x / (math.tau * f) for x, f in zip(reactances, frequencies, strict=True)]
    assert inductances[1] == pytest.approx(40e-9 - 110**2 * 3e-12, abs=2e-9)
    resource_manager(rack).open_resource("GPIB0::9::INSTR").write("AC0")
    lockin.reference_source = "External"
    lockin.sensitivity = 0.02
    lockin.time_constant = 0.01
    assert lockin.frequency == 1e3
    rack.clock.sleep(1)
    assert lockin.snap() == pytest.approx([0.01, 0], abs=1e-4)
    assert not lockin.is_out_of_range()


@fitted(smu="keithley2450")
def test_keithley2450(rack, stock):
    smu = stock(Keithley2450, "smu")
    smu.reset()
    smu.apply_voltage(compliance_current=0.1)
    smu.measure_current()
    smu.voltage_output_off_state = "HIMP"
    smu.enable_source()
    smu.ramp_to_voltage(0.55, steps=3, pause=0)
    assert -smu.current == pytest.approx(pvlib_current(0.55, extra_resistance=0.05), rel=3e-4)
    for name, member in vars(Keithley2450).items():
        if isinstance(member, property) and name != "error" and "_" in name:
            if name.startswith(("mean_", "max_", "min_", "std_")):
                continue  # these expect the three columns of a 2400
            assert getattr(smu, name) is not None
    smu.shutdown()
    assert (smu.check_errors(), rack.live_sources()) == ([], [])


@fitted(smu="keithley2602")
def test_keithley2600(rack, stock):
    smu = stock(Keithley2600, "smu")
    for channel in (smu.ChA, smu.ChB):
        channel.apply_voltage(compliance_current=0.1)
        channel.measure_current()
        channel.wires_mode = "4"
        channel.source_output = "ON"
    smu.ChA.ramp_to_voltage(0.55, steps=3, pause=0)
    assert smu.ChA.voltage == pytest.approx(0.55, abs=1e-4)
    assert -smu.ChA.current == pytest.approx(pvlib_current(0.55), rel=3e-4)
    assert -smu.ChB.current == pytest.approx(0.01, rel=1e-3)
    assert (smu.ChA.source_mode, smu.ChA.compliance_current) == ("voltage", 0.1)
    smu.ChA.source_output = smu.ChB.source_output = "OFF"
    assert (smu.check_errors(), rack.live_sources()) == ([], [])


@fitted(switch="keithley2700")
def test_keithley2700(rack, stock):
    switch = stock(Keithley2700, "switch")
    assert switch.cards[1] == "7700"
    # The class knows the channels of the 7709 card only, so its user must name the others.
    switch.CLIST_VALUES.extend(range(101, 126))
    switch.closed_channels = [103, 113]
    assert (switch.closed_channels, rack.closed_pixels) == ([103, 113], (3,))
    assert switch.get_state_of_channels([102, 103]) == "0,1"
    switch.display_closed_channels()
    switch.open_channels = 103
    switch.reset()
    switch.open_all_channels()
    assert (switch.closed_channels, switch.check_errors()) == ([], [])


@pytest.mark.parametrize(
    "rack", [{"stage": "lakeshore335"}, {"stage": "lakeshore336"}], indirect=True
)
def test_lake_shore(rack, stock):
    stage = stock(LakeShore3xx, "stage")
    assert stage.id.startswith("LSCI,MODEL33")
    stage.output_1.setpoint = 320
    stage.output_1.range = "medium"
    assert (stage.output_1.setpoint, stage.output_1.range) == (320, "medium")
    rack.clock.sleep(600)
    stage.input_A.wait_for_temperature(320, interval=0, timeout=5)
    assert stage.input_A.celsius == pytest.approx(46.85, abs=0.02)
    assert 0 < stage.output_1.output < 100


@fitted(smu="keithley2450")
def test_qcodes_keithley2450(rack):
    keithley = pytest.importorskip("qcodes.instrument_drivers.Keithley.Keithley_2450")
    with serve(rack) as server:
        smu = keithley.Keithley2450("smu", server.resources["smu"], visalib="@py")
        try:
            smu.reset()
            smu.source.function("voltage")
            smu.sense.function("current")
            smu.source.limit(0.1)
            smu.sense.four_wire_measurement(True)
            smu.source.voltage(0.55)
            with smu.output_enabled.set_to(True):
                assert -smu.sense.current() == pytest.approx(pvlib_current(0.55), rel=3e-4)
            smu.source.sweep_setup(0, 0.6, 7, buffer_name="mine")
            with smu.buffer("mine", 100) as buffer:
                buffer.elements(["source_value", "measurement", "relative_time"])
                currents = smu.sense.sweep()
            expected = pvlib_current(smu.source.sweep_axis())
            assert -currents == pytest.approx(expected, rel=5e-4)
            assert smu.ask(":SYST:ERR?").startswith("0,")
        finally:
            smu.close()
    assert rack.live_sources() == []
