import socket

import pytest
import pyvisa

from drivers.bus.link import LinkSettings
from drivers.catalogue import DRIVERS, Connector, offline
from drivers.errors import DriverError, LinkError, RangeError
from drivers.roles import SolarSimulator
from tests.drivers.rack import bench_with
from tests.drivers.scripted import FakeClock, conversation

PARAMETER = 'sRecipe="a&amp;b" iStep="1" sDevice="Light" sParam='


def test_the_verasol_skips_acknowledgements():
    steps = [
        ("STATUS?", "8"),
        ("SPECTRUM:ACTIVE?", "1"),
        *("SPECTRUM:RECALL 0", ("SPECTRUM:ACTIVE?", ["", "0"])),
        *("AMPLITUDE 0.5", ("AMPLITUDE?", ["Ready", "0.50"])),
        ("USERCAL:SELECT?", "1"),
        *("OUTPUT ON", ("OUTPUT?", "ReadyON")),
        ("STATUS?", "9"),
        "OUTPUT OFF",
    ]
    with conversation("verasol", steps) as light:
        light.switch_on(0.5)
        assert light.status() == ("warming-up",)
        light.switch_off()
    assert light.applied_settings() == {"suns": 0.5, "spectrum": 0, "calibration": "user"}


@pytest.mark.parametrize(
    "setting", ["ACKNOWLEDGE EMPTY", "ACKNOWLEDGE READY", "ACKNOWLEDGE NONE", "OUTPUT_REPLY WORDS"]
)
def test_every_kind_of_verasol_lights(setting):
    with bench_with("verasol") as bench:
        bench.hands(f"SET light {setting}")
        light = bench.open("verasol")
        light.switch_on(0.4)
        bench.rack.clock.sleep(3600)
        assert light.status() == ()
        assert bench.rack.suns == pytest.approx(0.4, rel=0.02)


def test_a_verasol_without_its_head_says_so():
    with bench_with("verasol") as bench:
        bench.hands("SET light HEAD DISCONNECTED")
        with pytest.raises(DriverError, match="head-disconnected"):
            bench.open("verasol").switch_on(1.0)


def sinus(count, element, attributes="", reply=""):
    request = f'<WLRC><{element} iSeq="{count}" {attributes}{" " * bool(attributes)}/></WLRC>'
    return request if reply is None else (request, f"<WLRC><Any iEC='0' {reply}/></WLRC>")


def test_the_sinus_sets_the_recipes_intensity_and_puts_it_back():
    intensity, recipe = f'{PARAMETER}"Intensity"', 'sRecipe="a&amp;b"'
    steps = [
        sinus(0, "GetRunStatus", reply="sStatus='finished'"),
        sinus(1, "ActivateRecipe", recipe),
        sinus(2, "GetRecipeParam", intensity, "sVal='100'"),
        sinus(3, "SetRecipeParam", f'{intensity} sVal="50"'),
        sinus(4, "ActivateRecipe", recipe),
        sinus(5, "GetRecipeParam", intensity, "sVal='50.0'"),
        sinus(6, "GetRecipeParam", f'{PARAMETER}"Duration"', "sVal='60000'"),
        sinus(7, "StartRecipe"),
        *[
            sinus(8, "CancelRecipe", reply=None),
            sinus(9, "SetRecipeParam", f'{intensity} sVal="100"', None),
        ]
        * 2,
    ]
    with conversation("sinus", steps, recipe="a&b") as light:
        light.switch_on(0.5)
        light.clock.sleep(20)
        assert light.seconds_left() == 40
        light.switch_off()
        light.switch_off()
        assert light.seconds_left() == 0


def test_a_recipe_that_ends_is_noticed_and_an_unknown_one_is_named():
    with bench_with("sinus") as bench:
        light = bench.open("sinus", recipe="flash")
        light.switch_on(1.0)
        assert (light.status(), round(light.seconds_left())) == ((), 2)
        bench.rack.clock.sleep(3)
        assert light.status() == ("off",)
        with pytest.raises(DriverError, match="refused ActivateRecipe"):
            bench.open("sinus", recipe="missing").switch_on(1.0)


def test_the_sinus_listens_on_loopback_and_says_if_nobody_calls():
    assert DRIVERS["sinus"].default_resource.split("::")[1] == "127.0.0.1"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = LinkSettings(f"TCPIP::127.0.0.1::{taken.getsockname()[1]}::SOCKET", timeout=0.05)
        connector = Connector(pyvisa.ResourceManager("@py"), FakeClock())
        light = connector.open("sinus", settings)
        with pytest.raises(LinkError):
            light.identify()
    with pytest.raises(LinkError, match="has not connected"):
        light.identify()
    connector.close()


@pytest.mark.parametrize(("name", "suns"), [("verasol", 0.05), ("verasol", 1.1), ("sinus", 0)])
def test_an_intensity_out_of_range_is_refused_unsent(name, suns):
    with conversation(name, []) as light, pytest.raises(RangeError):
        light.switch_on(suns)


def test_a_lamps_supply_is_no_solar_simulator():
    kinds = [isinstance(offline(name), SolarSimulator) for name in ("verasol", "sinus", "n5767a")]
    assert kinds == [True, True, False]
