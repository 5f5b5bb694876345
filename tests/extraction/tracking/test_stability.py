from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.eqe.absorbers import codes

HOUR = 3600.0
HOURS = np.arange(0, 1500.0)
# Each shape, and its slow trend at the start.
SHAPES = {
    "burn-in": (lambda t: 0.1 * np.exp(-t / 50) + 0.9 * (1 - t / 5000), 0.9),
    "two exponentials": (lambda t: 0.08 * np.exp(-t / 30) + 0.92 * np.exp(-t / 3000), 0.92),
    "first rise": (lambda t: 1 - 0.1 * np.exp(-t / 30) - t / 4000, 1.0),
    "line": (lambda t: 1 - t / 3000, 1.0),
    "accelerating": (lambda t: 1 - (t / 2000) ** 2, 1.0),
    "late failure": (lambda t: (0.05 * np.exp(-t / 30) + 0.95) / (1 + np.exp(t / 80 - 12)), 0.95),
    "square root": (lambda t: 1 - 0.3 * np.sqrt(t / 1000), None),
    "rise, then burn-in": (
        lambda t: 0.1 * (np.exp(-t / 80) - np.exp(-t / 8)) + 0.9 - t / 4500,
        0.9,
    ),
    "stretched": (lambda t: np.exp(-((t / 6000) ** 0.6)), None),
}
burn_in = SHAPES["burn-in"][0]


def hours(result, name):
    return result.values[name].value / HOUR


def crossing(shape, level):
    fine = np.linspace(0, 1500, 30001)
    return fine[shape(fine) >= level][-1]


def noisy(power, size=0.005, seed=0):
    return power * np.random.default_rng(seed).normal(1, size, len(power))


def test_the_worked_example():
    result = ivlab.analyze_stability(
        HOURS * HOUR, 0.02 * burn_in(HOURS), area_cm2=1, irradiance=1000
    )
    found = [hours(result, name) for name in ("t95", "t80", "ts80")]
    assert found == pytest.approx([29.6, 555.6, 1000], rel=0.002)
    assert result.values["efficiency_1000_h"].value == pytest.approx(0.2 * 0.720, rel=1e-3)
    assert result.values["burn_in_loss"].value == pytest.approx(0.1, rel=1e-3)
    assert not result.warnings


@pytest.mark.parametrize("times", ["even", "logarithmic", "random", "outages"])
@pytest.mark.parametrize("name", SHAPES)
def test_noisy_and_uneven_logs(name, times):
    shape, trend = SHAPES[name]
    time = {
        "logarithmic": np.r_[0, np.geomspace(0.1, 1500, 400)],
        "random": np.r_[0, np.random.default_rng(1).uniform(0, 1500, 1500)],
    }.get(times, HOURS)
    power = noisy(shape(time))
    if times == "outages":
        power[(np.abs(time - 260) < 70) | (np.abs(time - 555) < 15) | (time % 97 == 5)] *= 0.01
    result = ivlab.analyze_stability(1.7e9 + time * HOUR, power)
    assert hours(result, "t80") == pytest.approx(
        crossing(shape, 0.8 * shape(HOURS).max()), rel=0.04
    )
    if trend:
        assert hours(result, "ts80") == pytest.approx(crossing(shape, 0.8 * trend), rel=0.05)
    assert ("light-outages" in codes(result)) == (times == "outages")
    assert "ends-without-power" not in codes(result)
    assert "lifetime-uncertain" not in codes(result) or not trend


def test_spikes_and_a_trackers_first_steps_move_nothing():
    power = noisy(burn_in(HOURS))
    power[[0, 1, 40, 300, 556, 900]] *= [0.7, 0.9, 1.5, 3, 0.6, 10]
    assert hours(ivlab.analyze_stability(HOURS * HOUR, power), "t80") == pytest.approx(
        556, rel=0.04
    )


def test_short_visits_count_with_their_settled_power_and_give_no_energy():
    within = np.arange(30.0)
    time = (HOUR * HOURS[::6, None] + within).ravel()
    power = burn_in(time / HOUR) * np.tile(1 - 0.3 * np.exp(-within / 2), 250)
    result = ivlab.analyze_stability(time, noisy(power, 0.003))
    assert (hours(result, "t80"), hours(result, "ts80")) == pytest.approx((556, 1000), rel=0.02)
    assert not {"energy", "settling_time"} & set(result.values)


def test_the_error_of_t80_is_its_scatter():
    found = [
        ivlab.analyze_stability(HOURS[::3] * HOUR, noisy(burn_in(HOURS[::3]), 0.01, seed))
        for seed in range(20)
    ]
    misses = [(hours(r, "t80") - 555.6) * HOUR / r.values["t80"].stderr for r in found]
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.6


def test_a_level_that_is_not_reached_is_not_extrapolated():
    result = ivlab.analyze_stability(HOURS[:400] * HOUR, noisy(burn_in(HOURS[:400])))
    assert not {"t80", "ts80", "power_share_1000_h"} & set(result.values)
    assert hours(result, "t80_lower_bound") == 399
    assert "not reached" in result.findings[-1]


def test_each_reading_is_divided_by_its_own_irradiance():
    light = 1000 * (1 - HOURS / 1e4 + 0.05 * np.sin(HOURS / 7))
    light[(HOURS % 200 > 180) | (HOURS > 1490)] = 0.5
    power = 2e-5 * light * burn_in(HOURS)
    result = ivlab.analyze_stability(HOURS * HOUR, power, irradiance=light, area_cm2=1)
    assert hours(result, "t80") == pytest.approx(555.6, rel=0.002)
    assert result.values["efficiency"].value == pytest.approx(0.2 * burn_in(1487), rel=0.002)
    assert "ends-without-power" not in codes(result)


@pytest.mark.parametrize("light", [None, np.full(1500, 1000)], ids=["unknown", "read"])
@pytest.mark.parametrize("end", [4, 700])
def test_a_sudden_end_is_the_lifetime_with_a_caution_unless_the_light_was_read(light, end):
    power = noisy(np.where(end > HOURS, 0.02, 0.0))
    result = ivlab.analyze_stability(HOURS * HOUR, power, irradiance=light)
    assert hours(result, "t80") == pytest.approx(end - 0.5)
    assert ("ends-without-power" in codes(result)) == (light is None)
    assert end < 5 or "serious" not in {warning.level for warning in result.warnings}


def test_a_log_that_ends_at_night_or_as_the_lamp_goes_off_is_no_failure():
    slow = noisy(0.02 * (1 - HOURS / 3e4))
    nights = ivlab.analyze_stability(HOURS * HOUR, slow * (HOURS % 24 < 6))
    assert nights.values["p_mp"].value == pytest.approx(0.019, rel=0.01)
    assert "ends-without-power" not in codes(nights)
    switched_off = ivlab.analyze_stability(HOURS * HOUR, slow * (HOURS < 1499))
    assert "ends-without-power" in codes(switched_off)
    assert "t80" not in {**nights.values, **switched_off.values}


def test_a_sudden_drop_is_not_rounded_off():
    power = noisy((1 - HOURS / 9000) * np.where(HOURS < 700, 1, 0.6), 0.01)
    result = ivlab.analyze_stability(HOURS * HOUR, power)
    assert hours(result, "t80") == pytest.approx(700, rel=0.01)


@pytest.mark.parametrize("phase", [None, 0, 2, 4])
def test_a_daily_cycle_does_not_move_the_start(phase):
    cycle = 1 if phase is None else 1 + 0.03 * np.sin(2 * np.pi * HOURS / 24 + phase)
    result = ivlab.analyze_stability(HOURS * HOUR, noisy(burn_in(HOURS) * cycle, 0.002))
    assert hours(result, "t80") == pytest.approx(555.6, rel=0.015)
    assert any("daily" in line for line in result.assumptions) == (phase is not None)
    assert "lifetime-uncertain" not in codes(result)


def test_a_burn_in_that_few_readings_show_leaves_t80_unsure_but_not_ts80():
    time = HOURS[::2]
    power = noisy(0.12 * np.exp(-time / 8) + 0.88 * (1 - time / 4000), 0.01)
    result = ivlab.analyze_stability(time * HOUR, power)
    (message,) = (each.message for each in result.warnings if each.code == "lifetime-uncertain")
    assert "T80" in message and "Ts80" not in message


def test_a_track_of_hours_says_whether_it_settled():
    time = np.arange(0, 7200.0)
    settled = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=9 + np.exp(-time / 300))
    assert ivlab.analyze(settled).values["settling_time"].value == pytest.approx(722, abs=40)
    falling = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=10 - time / 3000)
    assert "not-steady" in codes(ivlab.analyze(falling))
    dipped = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=1.1 - (time // 500 == 5))
    assert ivlab.analyze(dipped).values["settling_time"].value == pytest.approx(3000, abs=60)


def test_a_power_that_lingers_at_the_level_gives_an_uncertain_lifetime():
    power = noisy(0.19 * np.exp(-HOURS / 20) + 0.81 - HOURS / 4e4, 0.02)
    assert "lifetime-uncertain" in codes(ivlab.analyze_stability(HOURS * HOUR, power))


def test_no_energy_is_counted_for_a_marked_gap():
    time = np.r_[np.arange(50.0), 1000 + np.arange(50.0)]
    flags = tuple("after-gap" * (each == 1000) for each in time.tolist())
    curve = ivlab.TimeCurve(time=time, voltage=1 + 0 * time, current=0.01 + 0 * time, flags=flags)
    assert ivlab.analyze(curve).values["energy"].value == pytest.approx(0.98, abs=0.011)


@pytest.mark.parametrize(
    ("current", "code"), [(noisy(np.ones(99), 1) - 1, "no-signal"), (-np.ones(99), "no-power")]
)
def test_a_track_without_power(current, code):
    curve = ivlab.TimeCurve(time=HOURS[:99] * HOUR, voltage=np.ones(99), current=current)
    result = ivlab.analyze(curve)
    assert code in codes(result)
    assert "t80" not in result.values


def test_a_track_without_area_says_why_it_has_no_efficiency():
    assert "efficiency-unknown" in codes(ivlab.analyze_stability(HOURS, burn_in(HOURS)))


@pytest.mark.parametrize(
    ("time", "power"),
    [([0, 1], [1, 1]), ([0, 0, 0], [1, 1, 1]), (HOURS, [1]), (None, None), ("1 2 3", [1, 2, 3])],
    ids=range(5),
)
def test_bad_input_is_refused(time, power):
    with pytest.raises(ivlab.IvlabError):
        ivlab.analyze_stability(time, power)


def test_a_real_ageing_log(reference_data):
    path = reference_data / "more-files/ageing_300_hours.csv"
    result = ivlab.analyze(ivlab.read(path)[0])
    table = np.genfromtxt(path, delimiter=",", skip_header=1)
    time, efficiency = table[1:, 11], table[1:, 8]  # the tracker starts at short circuit
    # The logger's own efficiency, averaged over windows of 12 h.
    start, at_t80 = (efficiency[np.abs(time - t) < 6].mean() for t in (0, hours(result, "t80")))
    assert at_t80 / start == pytest.approx(0.8, abs=0.04)
    assert hours(result, "t95") < hours(result, "t80")


@pytest.mark.parametrize(
    ("file", "power"),
    [
        ("more-files/mppt_five_columns.txt", 13.3e-3),
        ("more-files/mppt_negative_voltage.csv", 17.8e-3),
    ],
)
def test_real_tracks_end_at_their_logged_power_density(reference_data, file, power):
    result = ivlab.analyze(ivlab.read(reference_data / file)[0], irradiance=1000)
    assert 0.1 * result.values["efficiency"].value == pytest.approx(power, rel=0.01)
    assert "t80" not in result.values


def test_a_stated_irradiance_sets_the_level_of_the_light_readings():
    ones = np.ones(50)
    curve = ivlab.TimeCurve(time=HOURS[:50], voltage=ones, current=0.01 * ones, light=1000 * ones)
    result = ivlab.analyze(curve, irradiance=500, area_cm2=1)
    assert result.values["efficiency"].value == pytest.approx(0.2)


def test_the_visits_of_an_ageing_run_give_t80_and_no_energy(tmp_path):
    settings = {"duration": "20 min", "every": "2 min", "points": 11, "track_time": 5}
    with ivlab.open_bench() as bench:
        path = bench.measure("ageing", pixels="a", out=tmp_path, **settings).path
    (track,) = [curve for curve in ivlab.read(path) if curve.kind == "mppt"]
    # The simulated cell does not age, so its readings are given a known decay.
    aged = replace(track, current=track.current * (1 - track.time / 3000), power=None)
    steady, result = ivlab.analyze(track), ivlab.analyze(aged)
    assert result.values["t80"].value == pytest.approx(600, rel=0.02)
    assert "t80" not in steady.values
    assert "energy" not in {**steady.values, **result.values}
    assert not codes(result) & {"not-steady", "lifetime-uncertain"}


def test_six_readings_give_a_lifetime_from_a_plain_trend():
    time = np.linspace(0, 1000, 6)
    result = ivlab.analyze_stability(time * HOUR, 1 - time / 3000)
    assert hours(result, "t80") == pytest.approx(600, rel=0.01)


def test_a_power_that_never_nears_its_slow_trend_has_no_ts80():
    time = HOURS[::10]
    result = ivlab.analyze_stability(time * HOUR, np.exp(-time / 800) - 0.7 * np.exp(-time / 120))
    assert "t80" in result.values
    assert not {"ts80", "ts80_lower_bound"} & result.values.keys()


def test_a_short_track_lists_only_the_lifetimes_that_it_reaches():
    time = np.linspace(0, 600, 100)
    curve = ivlab.TimeCurve(time=time, voltage=np.ones(100), current=0.02 * (1 - time / 6000))
    result = ivlab.analyze(curve)
    assert result.values["t95"].value == pytest.approx(300, rel=0.01)
    assert "t80_lower_bound" not in result.values
    assert not result.findings


def test_four_readings_give_no_lifetime():
    result = ivlab.analyze_stability(HOUR * np.arange(4), [1, 0.9, 0.8, 0.7])
    assert "t80" not in result.values
    assert "5 or more times" in result.findings[0]


def test_a_log_that_the_model_follows_is_smoothed_by_the_model_alone():
    result = ivlab.analyze_stability(HOUR * HOURS[::10], noisy(1 - HOURS[::10] / 3000))
    smooth = result.series["smoothed_power"]
    assert np.polyval(np.polyfit(smooth.x, smooth.y, 1), smooth.x) == pytest.approx(smooth.y)


def test_times_and_powers_must_be_as_many():
    with pytest.raises(ivlab.AnalysisError, match="3 times and 2 powers"):
        ivlab.analyze_stability([0, 1, 2], [1, 1])
