import numpy as np
import pytest

import ivlab
from tests.extraction.invented_cell import codes, value


def record(time, current, **facts):
    noise = 1 + np.random.default_rng(0).normal(0, 1e-3, len(time))
    voltage = np.full(len(time), 0.9)
    return ivlab.analyze(
        ivlab.TimeCurve(time=time, voltage=voltage, current=current * noise, **facts)
    )


def rising(time):
    return 2e-3 * (1 - 0.3 * np.exp(-time / 10))


def test_tracking_gives_the_settled_power_and_when_it_settled():
    time = np.linspace(0, 120, 600)
    result = record(time, rising(time), area_cm2=0.1, irradiance=1000)
    assert value(result, "p_mp") == pytest.approx(1.8e-3, rel=5e-4)
    assert value(result, "efficiency") == pytest.approx(0.18, rel=5e-4)
    assert value(result, "settling_time") == pytest.approx(10 * np.log(30), abs=2)
    assert value(result, "energy") == pytest.approx(1.8e-3 * (120 - 3), rel=1e-3)
    assert not result.warnings


def test_a_record_that_ends_too_soon_is_not_called_steady():
    time = np.linspace(0, 15, 100)
    result = record(time, rising(time))
    assert "not-steady" in codes(result)
    assert "settling_time" not in result.values


def test_days_of_ageing_give_t80_and_short_series():
    time = np.linspace(0, 5e5, 2_000_000)
    result = record(time, 2e-3 * np.exp(-time / 1e6))
    assert value(result, "t80") == pytest.approx(-1e6 * np.log(0.8), rel=0.01)
    assert value(result, "p_mp") == pytest.approx(1.8e-3 * np.exp(-0.5), rel=1e-3)
    assert len(result.series["power"].x) <= 2000


@pytest.mark.parametrize(
    ("held", "name", "expected"),
    [("voc", "v_oc", 0.9), ("isc", "j_sc_ma_cm2", 20), ("bias", "power", 1.8e-3)],
)
def test_each_hold_reports_its_own_quantity(held, name, expected):
    time = np.linspace(0, 120, 300)
    result = record(time, rising(time), kind="hold", held=held, area_cm2=0.1)
    assert value(result, name) == pytest.approx(expected, rel=1e-3)
    assert "p_mp" not in result.values


def test_too_short_a_record_gets_a_reason():
    with pytest.raises(ivlab.AnalysisError, match="longer"):
        record(np.array([0.0, 1.0]), np.array([1e-3, 1e-3]))


def test_a_hold_without_its_own_quantity_gets_a_reason():
    missing = np.full(20, np.nan)
    columns = {"time": np.arange(20), "voltage": missing, "current": missing, "power": np.ones(20)}
    with pytest.raises(ivlab.AnalysisError, match="no readings of its voltage"):
        ivlab.analyze(ivlab.TimeCurve(kind="hold", held="voc", **columns))


def test_a_log_of_relative_power_gives_no_watts():
    time = np.linspace(0, 120, 60)
    result = record(time, rising(time), warnings=(ivlab.Notice("relative-power", ""),))
    assert not {"p_mp", "energy"} & result.values.keys()
    assert "drift" in result.values


def test_the_efficiency_follows_each_readings_own_light():
    time = np.linspace(0, 120, 300)
    light = 1000 - 2.5 * time + 50 * np.sin(time)
    result = record(time, 2e-6 * light, light=light, irradiance=1000, area_cm2=0.1)
    assert value(result, "efficiency") == pytest.approx(0.18, rel=5e-4)
    assert not result.warnings
