"""The cell's response to temperature, shade and drifting light, and how its pixels differ."""

from dataclasses import replace

import numpy as np
import pvlib
import pytest

from ivlab.bench.config.cell_file import load_cell
from ivlab.errors import ConfigError, IvlabError
from sim_instruments import Cell, Rack
from sim_instruments.physics.substrate import Substrate
from tests.sim_instruments.racks import CELL, Bench, built_in, pvlib_arguments, pvlib_figures

SHADED = replace(CELL, cells_in_series=12, shaded_cells=4, resistance_series=3)


def open_and_short(cell, temperature_c):
    pixel = Substrate(cell, 0).make_pixel(1)
    pixel.expose(1, temperature_c)
    return np.array([pixel.at_current(0).voltage, -pixel.at_voltage(0, 0).current])


def test_silicon_loses_two_millivolts_a_kelvin():
    cold, hot = (open_and_short(built_in("silicon"), celsius) for celsius in (15, 65))
    v_oc_slope, i_sc_slope = (hot - cold) / 50
    assert v_oc_slope == pytest.approx(-2e-3, abs=0.15e-3)
    assert i_sc_slope / 0.038 == pytest.approx(5e-4, rel=0.01)


def test_voc_extrapolates_to_the_activation_energy():
    cell = replace(CELL, activation_energy_ev=1.4, photocurrent_coefficient=0)
    voltages = [open_and_short(cell, kelvin - 273.15)[0] for kelvin in (250, 300, 350)]
    assert np.polyfit([250, 300, 350], voltages, 1)[1] == pytest.approx(1.4, abs=1e-3)


def test_a_cell_is_itself_again_once_it_has_cooled():
    bench = Bench(replace(CELL, temperature_c=33))
    before = bench.rack.steady_maximum_power()
    bench.do("TEMPERATURE 80")
    bench.wait(600)
    assert bench.rack.hands.ask("TEMPERATURE?") == "80.00"
    assert bench.rack.steady_maximum_power() < 0.9 * before
    bench.do("TEMPERATURE OFF")
    bench.wait(7 * 86400)
    assert bench.rack.steady_maximum_power() == before


@pytest.mark.parametrize(("shade", "higher"), [(0.3, 0), (0.8, 1)])
def test_a_shaded_string_has_two_peaks(shade, higher):
    currents = np.linspace(0.035, 0, 2000)
    voltages = 0
    for count, suns in ((8, 1), (4, shade)):
        part = replace(CELL, cells_in_series=count, resistance_series=count / 4)
        part = replace(part, resistance_shunt=1e5 * count / 12)
        voltages += np.maximum(
            pvlib.pvsystem.v_from_i(currents, *pvlib_arguments(part, suns)), -0.35
        )
    power = voltages * currents
    peaks = power[1:-1][(power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])]
    bench = Bench(SHADED)
    bench.do(f"SHADE {shade}")
    assert (len(peaks), np.argmax(peaks)) == (2, higher)
    assert bench.rack.steady_maximum_power() == pytest.approx(max(peaks), rel=2e-4)


def test_the_light_drifts():
    bench = Bench()
    bench.do("DRIFT -0.1")
    bench.wait(7200)
    assert bench.channel(2) == pytest.approx(0.81, rel=1e-4)


def test_a_dead_pixel_is_open_and_a_shorted_one_gives_no_voltage():
    bench = Bench(changes={"dead_pixels": [2], "shorted_pixels": [3]})
    found = []
    for pixel in (1, 2, 3):
        bench.do(f"PIXEL {pixel}")
        found += map(float, bench.smu.query(":SOUR:VOLT 1;:FORM:ELEM CURR;:MEAS:CURR?").split())
        bench.smu.write(":OUTP:SMOD HIMP;:OUTP OFF")
    assert found == pytest.approx([105e-6, 0, 105e-6], abs=1e-7)
    assert bench.channel(0) < 0.005


def test_pixels_substrates_and_groups_differ_in_the_same_way_each_time():
    def power(substrate, pixel=1):
        rack = Rack(replace(CELL, pixel_step=0, pixel_spread=0.02 * (pixel > 1)))
        rack.hands.ask(f"SUBSTRATE {substrate}")
        rack.hands.ask(f"PIXEL {pixel}")
        return rack.steady_maximum_power() / pvlib_figures()["p_mp"]

    assert power("") == pytest.approx(1)
    powers = [power("s1"), power("s2"), power("s1,treated"), power("s1", 2), power("s1", 3)]
    assert (len(set(powers)), power("s1")) == (5, powers[0])
    assert powers == pytest.approx([1] * 5, abs=0.15)


def test_a_cell_file_takes_the_keys_for_pixels_and_shade(tmp_path):
    path = tmp_path / "cell.toml"
    text = "[cell]\nphotocurrent=1\nsaturation_current=1e-9\nideality=1\nshaded_cells=2\n"
    path.write_text(text + "cells_in_series=4\ndead_pixels=[3]\n")
    assert Cell(**load_cell(path).model_dump(exclude_none=True)).dead_pixels == (3,)
    path.write_text(text)
    with pytest.raises(ConfigError, match="less than cells_in_series"):
        load_cell(path)
    with pytest.raises(IvlabError, match="cannot be None"):
        load_cell(None)
