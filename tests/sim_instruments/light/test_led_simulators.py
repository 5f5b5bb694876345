import socket

import pytest

from sim_instruments import Rack, SkippingClock, serve
from tests.sim_instruments.racks import CELL, Bench

STEP = 'sRecipe="AM1.5G" iStep="1" sDevice="Light"'


def request(element):
    name, _, attributes = element.partition(" ")
    return f'<WLRC><{name} iSeq="3" {attributes}/></WLRC>'.encode()


@pytest.mark.parametrize(("kind", "first"), [("EMPTY", b""), ("READY", b"Ready"), ("NONE", b"1\n")])
def test_the_verasol_may_acknowledge_a_command(kind, first):
    bench = Bench(models={"light": "verasol"})
    bench.do(f"SET LIGHT ACKNOWLEDGE {kind}")
    assert bench.rack.suns == 0
    bench.light.write("OUTPUT ON;AMPL 0.5")
    bench.light.write("STATUS?")
    assert bench.light.read_raw() == first
    assert bench.rack.suns == pytest.approx(0.5, rel=1e-3)


def test_the_verasol_refuses_dim_light_and_warms_up_after_a_power_cut():
    bench = Bench(models={"light": "verasol"})
    bench.do("SET LIGHT ACKNOWLEDGE NONE")
    bench.light.write("AMPLITUDE 0.05")
    assert bench.light.query("ERROR?").startswith("-222")
    bench.do("POWER LIGHT OFF 0", "SET LIGHT HEAD HOT")
    assert bench.open("light").query("STATUS?") == "24"


def test_the_sinus_goes_out_when_its_recipe_ends():
    bench = Bench(models={"light": "sinus"})

    def ask(element):
        bench.light.write_raw(request(element))
        return bench.light.read_raw().decode()

    assert "iEC='-1'" in ask("StartRecipe")
    ask(f'SetRecipeParam {STEP} sParam="Intensity" sVal="50"')
    ask('ActivateRecipe sRecipe="AM1.5G"')
    assert "iEC='0' sRunID=" in ask("StartRecipe")
    bench.wait(3599)
    assert (bench.rack.suns, bench.rack.live_sources()) == (0.5, ["light"])
    assert "iEC='0'" in ask('WaitForRunFinished fTimeout="5000"')
    assert (bench.rack.suns, "finished" in ask("GetRunStatus")) == (0, True)


def test_a_served_sinus_calls_again_and_its_light_stays_on_between_calls():
    rack = Rack(CELL, clock=SkippingClock(), models={"light": "sinus"})
    with serve(rack) as server:
        port = int(server.resources["light"].split("::")[2])
        with socket.create_server(("127.0.0.1", port)) as listener:
            listener.settimeout(30)
            for element in ('ActivateRecipe sRecipe="1 sun"', "StartRecipe", "GetRunStatus"):
                with listener.accept()[0] as connection:
                    connection.sendall(request(element))
                    reply = connection.recv(1000)
    assert (b"running" in reply, rack.suns) == (True, 1)
