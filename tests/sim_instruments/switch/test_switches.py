import pytest

from tests.sim_instruments.racks import SOURCE_VOLTAGE, Bench, no_answer, numbers


def current(bench):
    return -numbers(bench.smu.query(f"{SOURCE_VOLTAGE};:READ?;:OUTP OFF"))[1]


def numato_bench(model="numato"):
    bench = Bench(models={"switch": model})
    return bench, bench.open("switch", read_termination=">", write_termination="\r")


def test_no_relay_is_an_open_circuit_and_two_are_pixels_in_parallel():
    bench, board = numato_bench()
    assert current(bench) == pytest.approx(0, abs=1e-8)
    assert board.query("relay on 5") == "relay on 5\n\r"
    assert current(bench) == pytest.approx(0.95 * 0.035, rel=1e-3)
    board.query("relay on 0")
    assert current(bench) == pytest.approx(1.95 * 0.035, rel=1e-3)
    assert (bench.rack.parallel_pixels, bench.rack.hot_switches) == ([(1, 6)], [])
    bench.smu.write(":OUTP ON")
    board.query("relay writeall 01")
    assert [(each.relay, each.live) for each in bench.rack.hot_switches] == [(6, ("smu",))]


def test_the_numato_counts_in_letters_and_ignores_bad_commands():
    bench, board = numato_bench("numato16")
    for command in ("relay on A", "relay on 11", "relay on b", "relay writeall 1"):
        board.query(command)
    assert board.query("relay readall") == "relay readall\n\r0400\n\r"
    assert board.query("relay read A").split()[-1] == "on"
    bench.do("POWER SWITCH OFF 0")
    assert bench.open("switch", read_termination=">").query("relay read A").split()[-1] == "off"


def test_the_lcus_needs_a_checksum_and_a_pause_and_may_not_report():
    bench = Bench(models={"switch": "lcus"})
    bench.switch.write_raw(bytes.fromhex("A002"))
    bench.switch.write_raw(bytes.fromhex("01A3" + "A00301A4"))
    bench.wait(0.05)
    bench.switch.write_raw(bytes.fromhex("A00401A4"))
    assert bench.rack.closed_pixels == (2,)
    bench.switch.write_raw(b"\xff")
    with no_answer():
        bench.switch.read_bytes(1)
    bench.do("SET SWITCH READBACK BYTES")
    bench.switch.write_raw(b"\xff")
    assert bench.switch.read_bytes(8) == bytes([0, 1, 0, 0, 0, 0, 0, 0])


def test_the_2700_keeps_other_channels_closed_and_latches():
    bench = Bench(models={"switch": "keithley2700"})
    bench.switch.write(":ROUT:MULT:CLOS (@101,111);:ROUT:MULT:CLOS (@102:103)")
    assert bench.switch.query(":ROUT:MULT:CLOS?") == "(@101,102,103,111)"
    assert bench.switch.query(":ROUT:CLOS (@104);:ROUT:MULT:CLOS:STAT? (@101,104,125)") == "0,1,1"
    bench.do("POWER SWITCH OFF 0")
    assert bench.rack.closed_pixels == (4,)


@pytest.mark.parametrize(("channels", "driven"), [("102,112,123", False), ("102,123", True)])
def test_four_wires_through_the_2700_need_the_pixels_sense_channel(channels, driven):
    bench = Bench(models={"switch": "keithley2700"})
    bench.switch.query(f":ROUT:MULT:CLOS (@{channels});*OPC?")
    current(bench)
    assert bench.rack.stress.driven == driven
