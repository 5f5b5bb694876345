"""Temperatures that state no unit, conditions in unusual places, and unusual clocks."""

import numpy as np
import pytest

import ivlab
from ivlab.batch.analysis import analyze_files_jointly
from ivlab.files.reader.plain import read_plain
from ivlab.files.reader.request import make_request
from ivlab.sample import Sample
from tests.files.reader.samples import LIGHT, V, assert_iv, close, codes, read_text, rows, table

SWEEP = "V (V),I (A)\n" + table(",", V, LIGHT)


@pytest.mark.parametrize(
    ("written", "celsius", "is_doubtful"),
    [
        ((90, 150, 300), (-183.15, -123.15, 26.85), False),
        ((25, 65, 105), (25, 65, 105), False),
        ((90, 150), (-183.15, -123.15), True),
        ((25, 300), (25, 26.85), False),
    ],
)
def test_the_tables_of_a_file_share_a_unit(tmp_path, written, celsius, is_doubtful):
    curves = read_text(tmp_path, "".join(f"T = {each}\n{SWEEP}" for each in written))
    assert [curve.temperature_c for curve in curves] == close(celsius)
    assert codes(curves[0]) == ["unit-guessed"] * is_doubtful


def test_the_files_of_a_series_share_a_unit(tmp_path):
    for kelvin in (90, 300):
        (tmp_path / f"{kelvin:03}.csv").write_text(f"Temperature: {kelvin}\n{SWEEP}")
    coldest = analyze_files_jointly(tmp_path)[0]
    assert any("(90) has no unit and is read as kelvin" in each for each in coldest.assumptions)


def test_a_stated_unit_is_not_changed_by_others(tmp_path):
    curves = read_text(tmp_path, f"Temperature: 90 °C\n{SWEEP}Temperature: 300\n{SWEEP}")
    assert [curve.temperature_c for curve in curves] == close([90, 26.85])


def test_one_condition_in_a_row_of_other_settings(tmp_path):
    (curve,) = read_text(tmp_path, f"User,Label,Cell area (cm2)\nTF,first,0.3\n{SWEEP}")
    assert curve.area_cm2 == 0.3


@pytest.mark.parametrize(("second", "expected"), [(0.03, ["header-mismatch"]), (1, [])])
def test_two_areas_under_one_name(tmp_path, second, expected):
    (curve,) = read_text(tmp_path, f"Cell area (cm2),1\nCell Area (cm2),{second}\n{SWEEP}")
    assert codes(curve) == expected


@pytest.mark.parametrize(
    ("title", "pattern", "step"),
    [
        ("Time", "20240501_10{:02}00", 60),
        ("Time", "2024-05-01_10-{:02}-00", 60),
        ("Time", "2024050110{:02}00", 60),
        ("Time", "17000000{:02}000000", 1),
        ("Time (weeks)", "{}", 7 * 86400),
    ],
)
def test_clocks(tmp_path, title, pattern, step):
    text = f"{title},V (V),I (A)\n" + rows(pattern + ",0.9,0.02", range(30))
    assert read_text(tmp_path, text)[0].time == close(step * np.arange(30.0))


def test_an_untitled_log_whose_voltage_is_rounded(tmp_path):
    time = np.arange(40.0) * 3.2
    voltage, current = 0.72 - time / 3000, 16 + 0.1 * np.sin(time)
    (curve,) = read_text(tmp_path, table("\t", time, current, voltage.round(2), voltage * current))
    assert (curve.kind, curve.voltage[0]) == ("mppt", 0.72)


@pytest.mark.parametrize("separator", [";", "\t"])
def test_decimal_commas_take_the_quick_way(tmp_path, separator):
    path = tmp_path / "cell.txt"
    path.write_text(("Area: 0.25 cm2\n" + SWEEP.replace(",", separator)).replace(".", ","))
    (curve,) = read_plain(str(path), make_request(None, None, None, Sample()))
    assert_iv(curve, "light-iv", LIGHT)
    assert curve.area_cm2 == ivlab.read(path, columns="voltage=1,current=2")[0].area_cm2 == 0.25


@pytest.mark.parametrize(("title", "step"), [("Date", 86400), ("Time", 1)])
def test_a_daily_log_with_a_spreadsheets_dates(tmp_path, title, step):
    lines = "".join(f"{45413.4375 + day},0.9,{2 - day / 100}\n" for day in range(20))
    (curve,) = read_text(tmp_path, f"{title},Vmp (V),Imp (mA)\n{lines}")
    assert curve.time[-1] == pytest.approx(19 * step)
