"""One ageing cell as many trackers would log it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import ivlab
from tests.files.reader.samples import LIGHT, V, assert_iv, close, codes, read_text, rows, table

SECONDS = 5400.0 * np.arange(60)
VOLTS = 0.95 - SECONDS / 4e6 + 0.005 * np.sin(np.arange(60) * 2)
AMPERES = 0.02 * np.exp(-SECONDS / 9e5)
WATTS, HOURS = VOLTS * AMPERES, SECONDS / 3600
MOMENTS = [datetime(2024, 1, 30, 20, 15) + timedelta(seconds=s) for s in SECONDS]


def stamped(form):
    return [moment.strftime(form) for moment in MOMENTS]


CLOCKS = {
    "Time (h)": HOURS,
    "t/min": SECONDS / 60,
    "Elapsed days": HOURS / 24,
    "Duration_s": SECONDS,
    "ISO": stamped("%Y-%m-%dT%H:%M:%S.250+01:00"),
    "day first": stamped("%d.%m.%Y %H:%M"),
    "month first": stamped("%m/%d/%y %I:%M:%S %p"),
    "words": stamped("%a %b %d %H:%M:%S %Y"),
    "Date;Time": stamped("%d/%m/%Y;%H:%M:%S"),
    "time of day": stamped("%H:%M:%S"),
    "days apart": [f"{s // 86400:.0f} days {timedelta(seconds=s % 86400)}" for s in SECONDS],
}


def assert_log(curve, watts=WATTS):
    power = curve.voltage * curve.current if curve.power is None else curve.power
    assert (curve.kind, power) == ("mppt", close(watts))
    np.testing.assert_allclose(curve.time, SECONDS, rtol=0, atol=0.5)


@pytest.mark.parametrize("title", CLOCKS)
def test_time_in_any_form(tmp_path, title):
    readings = rows("{};{};{}", CLOCKS[title], -VOLTS, AMPERES * 1e3)
    (curve,) = read_text(tmp_path, f"{title};V (V);I (mA)\n{readings}")
    assert_log(curve)
    assert curve.voltage == close(VOLTS)
    assert codes(curve) == []


@pytest.mark.parametrize("clock", [SECONDS, 1.7e12 + 1e3 * SECONDS, 45321.5 + HOURS / 24])
def test_time_without_a_unit_is_a_warning(tmp_path, clock):
    (curve,) = read_text(tmp_path, "Time,P (W)\n" + rows("{},{}", clock, WATTS))
    assert_log(curve)
    assert codes(curve) == ["unit-guessed"]


@pytest.mark.parametrize(
    "text",
    [
        "Timestamp,Pmax (mW)\n" + rows("{},{}", MOMENTS, -1e3 * WATTS),
        "Timestamp,Pmax (mW)\n" + rows("{},{}", MOMENTS[::-1], 1e3 * WATTS[::-1]),
        "Area: 2 cm2\nHours,Power density (mW/cm2)\n" + table(",", HOURS, 500 * WATTS),
        "Time (h),P (mW),P (mW/cm2)\n" + table(",", HOURS, 1e3 * WATTS, 4e3 * WATTS),
        "Time (h),PCE (%)\n" + table(",", HOURS, 1e3 * WATTS),
        "Time (h),Voc (V),Isc (mA),MPP voltage (mV),I_mpp (mA),FF\n"
        + table(",", HOURS, VOLTS + 0.2, 1100 * AMPERES, 1e3 * VOLTS, 1e3 * AMPERES, 0.7 + WATTS),
        "Time (h),Voc (V),Jsc (mA/cm2),FF,PCE\n"
        + table(",", HOURS, VOLTS + 0.2, 1100 * AMPERES, 0.7 + WATTS, 1e3 * WATTS),
        "Time (h),V,I,P (mW)\n" + table(",", HOURS, VOLTS, 1e6 * AMPERES, 1e3 * WATTS),
    ],
)
def test_power_in_any_form(tmp_path, text):
    (curve,) = read_text(tmp_path, text)
    assert_log(curve)
    assert codes(curve) == []


@pytest.mark.parametrize("title", ["Normalised PCE", "Power"])
def test_a_normalised_log_says_so(tmp_path, title):
    (curve,) = read_text(tmp_path, f"Time (h),{title}\n" + table(",", HOURS, WATTS / WATTS[0]))
    assert_log(curve, WATTS / WATTS[0])
    assert (codes(curve), curve.irradiance) == (["relative-power"], None)


@pytest.mark.parametrize(
    "text",
    [
        "Time (h),P1 (W),P2 (W)\n" + table(",", HOURS, WATTS, WATTS / 2),
        "Time (h),Pixel,P (W)\n" + rows("{0},1,{1}\n{0},2,{2}", HOURS, WATTS, WATTS / 2),
        "Time (h),P (W)\n" + table(",", HOURS, WATTS) + table(",", HOURS, WATTS / 2),
    ],
)
def test_two_cells(tmp_path, text):
    first, second = read_text(tmp_path, text)
    assert_log(first)
    assert_log(second, WATTS / 2)


def test_days_and_nights_are_no_sweeps(tmp_path):
    hours = np.arange(0, 72, 0.25)
    light = np.maximum(900 * np.sin((hours - 6) * np.pi / 12), 0)
    columns = hours, 30 + 1.5 * np.log(light / 900 + 2.1e-9), light / 120, light
    (curve,) = read_text(tmp_path, "t (h),V (V),I (A),G (W/m2)\n" + table(",", *columns))
    assert (curve.kind, codes(curve)) == ("mppt", [])
    np.testing.assert_allclose(curve.light, light, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("start", [0.0, 0.62])
def test_a_tracker_that_walks_to_the_peak_is_no_sweep(tmp_path, start):
    voltage = np.r_[np.linspace(start, 0.5, 50), 0.5 + np.resize([0.01, 0, -0.01, 0], 70)]
    readings = table(",", range(120), voltage, np.interp(voltage, V, LIGHT))
    assert [c.kind for c in read_text(tmp_path, f"t (s),V (V),I (A)\n{readings}")] == ["mppt"]


def test_a_column_of_modes_parts_a_sweep_from_its_log(tmp_path):
    text = "t (s),Mode,V (V),I (A)\n" + rows("{},JV,{},{}", V - 1, V, LIGHT)
    sweep, log = read_text(tmp_path, text + rows("{},MPP,{},{}", SECONDS, VOLTS, AMPERES))
    assert_iv(sweep, "light-iv", LIGHT)
    assert_log(log)


def test_the_logs_own_efficiency_gives_its_irradiance(tmp_path):
    text = "t (h),P (mW/cm2),PCE (%)\n" + table(",", HOURS, 1e3 * WATTS, 1e3 * WATTS / 0.8)
    assert read_text(tmp_path, text)[0].irradiance == close(800)


def test_a_log_without_titles_is_proved_by_its_power(tmp_path):
    (curve,) = read_text(tmp_path, table(",", SECONDS, 1e3 * AMPERES, VOLTS, 1e3 * WATTS))
    assert_log(curve)
    assert "columns-guessed" in codes(curve)
    with pytest.raises(ivlab.ReadError):
        read_text(tmp_path, table(",", SECONDS, 1e3 * AMPERES, VOLTS, 25 + HOURS))


def test_logs_side_by_side_keep_their_own_times(tmp_path):
    text = "t (h),P (W),t (h),P (W)\n" + table(",", HOURS / 2, WATTS, HOURS, WATTS / 2)
    first, second = read_text(tmp_path, text)
    assert_log(second, WATTS / 2)
    assert first.time[-1] == close(SECONDS[-1] / 2)
