import pytest
from hypothesis import given, strategies as st

from sim_instruments import Rack, catalogue, models, register
from sim_instruments.bus.scpi import ScpiInstrument
from tests.sim_instruments.racks import (
    CELL,
    SOURCE_VOLTAGE,
    Bench,
)


def test_an_unknown_model_is_named_with_the_choices():
    with pytest.raises(ValueError, match=r"'sr860'.*sr830"):
        Rack(CELL, models={"lockin": "sr860"})


def test_stress_includes_a_level_that_lasts_only_within_one_message():
    bench = Bench()
    bench.rack.hands.ask("FIXTURE REVERSED")
    bench.smu.write(f"{SOURCE_VOLTAGE};:SOUR:VOLT 2;VOLT 0")
    assert bench.rack.stress.min_voltage == pytest.approx(-2)


@given(st.data())
def test_no_text_breaks_an_instrument(data):
    words = ":SOUR :VOLT :CURR :FREQ :TRAC :CONF :INP AI DW4, BI E OUTP? SNAP? ?ODT BSS FIXTURE "
    words += "print( smua. measure.iv source.levelv smu1 set get relay SETP RANGE (@1) :INIT SET "
    words += "</WLRC> <WLRC> :READ? :MEAS? CABLE nan"
    pieces = st.sampled_from([*words.split(), *" ,;:?*'\"-.=(){}\r\xa0\xb50189", "1e999"])
    chosen = {role: data.draw(st.sampled_from(names)) for role, names in models().items()}
    chosen |= {"shutter": "sc10", "reference": "b2902"}
    bench = Bench(models=chosen)
    bench.do("LEFTOVERS")
    for address in set(bench.rack.addresses.values()):
        text = "".join(data.draw(st.lists(pieces, max_size=7)))
        bench.manager.open_resource(f"GPIB0::{address}::INSTR").write_raw(text.encode("latin-1"))
    bench.wait(100)
    bench.rack.faults.outage(None, 1, "power")
    assert bench.rack.live_sources() == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": {"reference": "second-channel"}}, "no second channel"),
        ({"wiring": {"smu_channel": 2}}, "no channel 2"),
        ({"wiring": {"colour": 2}}, "no wiring field 'colour'"),
        ({"links": {"smu": "radio"}}, "gpib, serial, usb"),
        ({"links": {"shutter": "usb"}}, "no instrument 'shutter'"),
        ({"models": {"shutter": "relay"}, "wiring": {"shutter_relay": 9}}, "no relay 9"),
    ],
)
def test_a_rack_that_cannot_be_built_says_why(options, message):
    with pytest.raises(ValueError, match=message):
        Rack(CELL, **options)


def test_arguments_of_the_wrong_type_are_named():
    with pytest.raises(TypeError, match="needs a Cell, not a str"):
        Rack("silicon")
    with pytest.raises(TypeError, match="as dictionaries"):
        Rack(CELL, models="keithley2450")


@pytest.mark.parametrize("role", ["stage", "humidity"])
def test_a_registered_model_is_fitted_and_a_taken_name_is_refused(monkeypatch, role):
    class Mine(ScpiInstrument):
        identity = "Lab,Mine,SIMULATED,1"

    own_copy = {each: dict(names) for each, names in catalogue._MODELS.items()}
    monkeypatch.setattr(catalogue, "_MODELS", own_copy)
    monkeypatch.setattr(catalogue, "_ADDRESSES", dict(catalogue._ADDRESSES))
    register(role, "mine", Mine)
    assert Bench(models={role: "mine"}).open(role).query("*IDN?") == Mine.identity
    assert "mine" not in Rack(CELL).models.values()
    with pytest.raises(ValueError, match="already has"):
        register("stage", "ted4015", Mine)
