import json
from dataclasses import replace

import numpy as np
import pytest

import ivlab
from tests.extraction.imperfect_cells import THIN_FILM, imperfect
from tests.extraction.invented_cell import TWO_DIODES, InventedCell, codes, rows, value

NOISY = TWO_DIODES.but(noise=1e-3)
TRUTH = {"resistance_series": 0.8, "saturation_current_1": 1e-12, "saturation_current_2": 2e-8}


def whole(curves, **options):
    return ivlab.analyze_sample(curves, **options)[-1]


def disputed(result):
    return [row for row in rows(result.tables["cross_check"]) if row["disagrees"]]


def test_the_joint_fit_halves_the_errors_of_one_curve_and_covers_the_truth():
    joint, alone, covered = [], [], []
    for seed in range(12):
        cell = NOISY.but(seed=seed)
        light = cell.light()
        result = whole([light, cell.light(0.3), cell.dark(), cell.suns_voc()])
        single = ivlab.analyze(light, model="two-diode", hold={"ideality_1": 1, "ideality_2": 2})
        assert not disputed(result)
        joint.append([abs(value(result, name) - true) for name, true in TRUTH.items()])
        alone.append([abs(single.parameters[name] - true) for name, true in TRUTH.items()])
        covered.append(joint[-1] < 1.96 * np.array([result.values[name].stderr for name in TRUTH]))
    assert (np.median(joint, axis=0) <= 0.5 * np.median(alone, axis=0)).all()
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize(
    ("diodes", "model"),
    [(((1e-10, 1.3),), "one-diode"), (((1e-11, 1.1), (1e-6, 2.7)), "two-diode")],
)
def test_the_simplest_circuit_is_chosen_and_stands_at_one_sun(diodes, model):
    cell = NOISY.but(diodes=diodes)
    result = whole([cell.light(0.5), cell.dark()])
    assert result.model == model
    power = ivlab.Circuit.from_parameters(result.parameters).maximum_power_point()[2]
    assert power == pytest.approx(cell.p_mp(), rel=1e-3)
    np.testing.assert_allclose(
        result.series["dark_1_fit"].y[-50:], result.series["dark_1_measured"].y[-50:], rtol=0.01
    )


def test_the_loss_budget_is_what_each_removal_gains():
    cell = TWO_DIODES
    better = {
        "series resistance": cell.but(series=0),
        "second diode": cell.but(diodes=cell.diodes[:1]),
        "shunt": cell.but(shunt=1e18),
    }
    result = whole([cell.light(), cell.dark()])
    budget = rows(result.tables["loss_budget"])
    assert [row["cause"] for row in budget] == list(better)
    for row in budget:
        points = (better[row["cause"]].p_mp() - cell.p_mp()) / 0.1 * 100
        assert row["gain"] == pytest.approx(points, rel=1e-3)
    assert result.findings[0].startswith("Largest loss: removing the series resistance")


def test_without_an_area_the_budget_is_in_percent_of_the_power():
    table = whole([TWO_DIODES.light(area_cm2=None)]).tables["loss_budget"]
    percent = 100 * (TWO_DIODES.but(series=0).p_mp() / TWO_DIODES.p_mp() - 1)
    assert table.units[1] == "%"
    assert table.rows[0][1] == pytest.approx(percent, rel=1e-3)


def test_a_contact_resistance_in_one_route_is_flagged_and_kept_out_of_the_cell():
    bad = NOISY.but(series=1.1, seed=1).light(route="load")
    result = whole([bad, NOISY.light(route="smu"), NOISY.dark(route="smu"), NOISY.suns_voc()])
    assert {(row["quantity"], row["route"]) for row in disputed(result)} == {
        ("resistance_series", "load")
    }
    assert "contact" in disputed(result)[0]["cause"]
    assert "methods-disagree" in codes(result)
    assert value(result, "resistance_series") == pytest.approx(0.8, rel=0.01)
    assert value(result, "resistance_series_load") == pytest.approx(1.1, rel=0.01)


def test_a_contact_resistance_at_the_lcr_meter_is_flagged():
    result = whole([NOISY.light(), NOISY.dark(), NOISY.but(series=1.3).spectrum(0.55)])
    assert [row["method"] for row in disputed(result)] == ["impedance"]


def test_the_dark_curve_may_have_its_own_resistance():
    curves = [NOISY.light(), NOISY.but(series=0.5).dark(), NOISY.suns_voc()]
    for choice in (None, True):
        result = whole(curves, separate_dark_resistance=choice)
        assert value(result, "resistance_series") == pytest.approx(0.8, rel=0.01)
        assert value(result, "resistance_series_dark") == pytest.approx(0.5, rel=0.01)
    forced = whole(curves, separate_dark_resistance=False)
    assert "resistance_series_dark" not in forced.values
    assert "joint-misfit" in codes(forced)


def test_held_parameters_stay_put():
    hold = {"resistance_series": 0.8, "ideality_2": 2.0}
    result = whole([NOISY.light(), NOISY.dark()], hold=hold)
    assert all(result.values[name].held and value(result, name) == hold[name] for name in hold)


def test_a_light_curve_gives_a_flash_its_currents():
    flash = NOISY.suns_voc(current=None, area_cm2=None)
    result = whole([NOISY.light(), flash])
    assert value(result, "resistance_series_suns_voc") == pytest.approx(0.8, rel=0.05)


def test_failed_and_unsuitable_curves_are_passed_over():
    light = NOISY.light()
    dead = replace(light, current=np.full(light.points, np.nan))
    results = ivlab.analyze_sample([dead, light, NOISY.dark(temperature_c=40.0), NOISY.cv()])
    assert [bool(result.error) for result in results] == [True, False, False, False, False]
    assert "curve-left-out" in codes(results[-1])
    assert value(results[-1], "doping_cm3") == pytest.approx(1e16, rel=0.02)
    json.dumps(results[-1].to_json(), allow_nan=False)


@pytest.mark.parametrize(
    ("kind", "code"),
    [("dark", "no-loss-budget"), ("suns_voc", "no-loss-budget"), ("cv", "no-joint-fit")],
)
def test_missing_kinds_are_explained(kind, code):
    result = whole([getattr(NOISY, kind)()])
    assert code in codes(result)
    assert result.values
    assert not result.error


def test_different_samples_are_warned_of():
    cell = InventedCell()
    assert "mixed-samples" in codes(whole([cell.light(sample="a"), cell.dark(sample="b")]))
    with pytest.raises(ivlab.AnalysisError, match="list of curves"):
        ivlab.analyze_sample([])


def test_a_real_silicon_cell_matches_its_instrument(reference_data):
    files = [reference_data / f"lab-files/loana_silicon.{end}" for end in ("lgt", "drk", "jv")]
    result = whole([curve for file in files for curve in ivlab.read(file)])
    assert value(result, "pseudo_fill_factor") == pytest.approx(0.8012, abs=0.003)
    assert value(result, "resistance_series_suns_voc") * 3.97 == pytest.approx(0.279, rel=0.25)
    gains = {row["cause"]: row["gain"] for row in rows(result.tables["loss_budget"])}
    # From the files' headers: pseudo against real fill factor, and Vmp² over the shunt.
    assert gains["series resistance"] == pytest.approx(22.09 * (80.12 / 78.81 - 1), rel=0.2)
    assert gains["shunt"] == pytest.approx(0.6096**2 / 539.5 / 0.1 * 100, rel=0.2)


def test_a_unit_slip_in_one_curve_gives_no_joint_values():
    dark = NOISY.dark()
    result = whole([NOISY.light(), replace(dark, current=1e6 * dark.current)])
    assert "no-joint-fit" in codes(result)
    assert "resistance_series" not in result.values


def test_a_held_parameter_is_part_of_a_methods_known_bias():
    assert not disputed(whole([NOISY.light(), NOISY.suns_voc()], hold={"resistance_shunt": 3e3}))


def thin_film_pair():
    light = imperfect(THIN_FILM | {"flat_band_voltage": 0.79}).sweep(stop=1.15, noise=2e-4)
    diode = InventedCell(0.025, ((1e-10, 1.6),), series=2.0, shunt=5e3, noise=1e-3)
    return [ivlab.IVCurve(voltage=light[0], current=light[1]), diode.dark()]


@pytest.mark.parametrize("count", [1, 2])
def test_a_loss_of_collection_is_not_blamed_on_the_shunt(count):
    result = whole(thin_film_pair()[:count])
    assert result.verdict != "good"
    assert "loss_budget" not in result.tables
    assert not result.findings


def test_an_unfit_joint_fit_has_no_parameters_and_no_export():
    result = whole(thin_film_pair())
    assert (result.verdict, result.parameters, result.values) == ("unfit", {}, {})
    assert "light-dark-crossing" in codes(result)
    assert {row["resistance_series"] for row in rows(result.tables["joint_curves"])} == {None}
    with pytest.raises(ivlab.AnalysisError, match="unfit"):
        ivlab.to_spice(result)


def test_hysteresis_puts_the_joint_fit_in_doubt():
    light = NOISY.light()
    weaker = replace(light, voltage=light.voltage[::-1], current=NOISY.light(0.9).current[::-1])
    result = whole([light, weaker])
    assert result.verdict != "good"
    assert "loss_budget" not in result.tables


def test_the_errors_allow_for_a_temperature_that_wanders_between_the_curves():
    rng, misses = np.random.default_rng(0), []
    for seed in range(10):
        cell = InventedCell(noise=1e-4, seed=seed)
        curves = [cell.light(suns) for suns in (0.3, 0.5, 0.75, 1.0)]
        curves = [replace(c, voltage=c.voltage + rng.normal(0, 3e-4)) for c in curves]
        found = whole(curves, model="one-diode").values["resistance_series"]
        misses.append(abs(found.value - 1) / found.stderr)
    assert np.mean(np.array(misses) < 1.96) >= 0.8


def test_of_a_temperature_series_only_the_curve_nearest_25_c_is_fitted():
    curves = [NOISY.light(temperature_c=t) for t in (-50.0, -10.0, 27.0, 60.0)]
    result = whole(curves)
    assert result.parameters["temperature_c"] == 27
    assert [warning.code for warning in result.warnings].count("curve-left-out") == 1


def test_a_curve_of_unknown_temperature_is_no_reference_for_a_series():
    unknown = replace(NOISY.light(temperature_c=0.0), temperature_c=None)
    result = whole([unknown, *(NOISY.light(temperature_c=t) for t in (-20.0, 30.0, 60.0))])
    assert (result.parameters["temperature_c"], result.verdict) == (30, "good")


def test_a_real_light_and_dark_pair_gets_no_loss_budget(reference_data):
    files = [reference_data / f"lab-files/empa_cigs_{name}.txt" for name in ("light", "dark")]
    result = whole([curve for file in files for curve in ivlab.read(file)])
    assert result.verdict == "unfit"
    assert "loss_budget" not in result.tables


def test_an_excluded_curve_is_analysed_but_takes_no_part():
    cell = InventedCell(shunt=2e3, noise=2e-4)
    bad = cell.but(shunt=50).dark(excluded="scratched", area_cm2=9.0)
    light, dark, whole = ivlab.analyze_sample([cell.light(), bad])
    assert value(dark, "resistance_shunt") == pytest.approx(50, rel=0.01)
    assert value(whole, "resistance_shunt") == pytest.approx(value(light, "resistance_shunt"), 0.01)
    assert (whole.verdict, codes(whole)) == ("good", {"curve-left-out"})
    assert value(ivlab.analyze_sample([bad])[-1], "resistance_shunt") == pytest.approx(50, rel=0.01)


def test_a_diode_that_is_steeper_than_a_junction_is_blamed_for_no_loss():
    cell = InventedCell(diodes=((3e-19, 0.65), (1e-9, 1.6)), noise=1e-4)
    _, dark, whole = ivlab.analyze_sample([cell.light(), cell.dark()])
    for result in (dark, whole):
        assert (result.verdict, "imitates" in result.verdict_reason) == ("approximate", True)
    assert "loss_budget" not in whole.tables


def test_with_rs_held_the_dark_curve_may_still_have_its_own():
    cell = InventedCell(shunt=2e3, noise=2e-4)
    options = {"hold": {"resistance_series": 1.0}, "separate_dark_resistance": True}
    whole = ivlab.analyze_sample([cell.light(), cell.but(series=2.0).dark()], **options)[-1]
    assert value(whole, "resistance_series_dark") == pytest.approx(2, rel=0.01)
    methods = {row["method"]: row["value"] for row in rows(whole.tables["cross_check"])}
    assert methods["joint fit, dark"] == pytest.approx(2, rel=0.01)


def test_a_held_rs_holds_for_every_route():
    cell = InventedCell(shunt=2e3, noise=2e-4)
    curves = [cell.light(route="smu"), cell.but(series=1.1).light(route="load"), cell.dark()]
    whole = ivlab.analyze_sample(curves, hold={"resistance_series": 1.0})[-1]
    assert [row["resistance_series"] for row in rows(whole.tables["joint_curves"])] == [1.0] * 3


def test_suns_voc_alone_gives_no_series_resistance():
    whole = ivlab.analyze_sample([InventedCell(noise=1e-4).suns_voc()])[-1]
    assert value(whole, "ideality") == pytest.approx(1.3, rel=0.01)
    assert "resistance_series" not in whole.values


def test_a_slight_misfit_is_approximate_but_keeps_its_loss_budget():
    cell = InventedCell(shunt=2e3, noise=1e-4)
    light = cell.light()
    ripple = 0.035 * 0.0065 * np.sin(40 * light.voltage) * (light.voltage < 0.47)
    whole = ivlab.analyze_sample([replace(light, current=light.current + ripple), cell.dark()])[-1]
    assert (whole.verdict, "misses" in whole.verdict_reason) == ("approximate", True)
    assert "loss_budget" in whole.tables


def test_an_unfit_circuit_draws_no_advice_on_its_ideality():
    cell = InventedCell(shunt=2e3, noise=2e-4)
    curves = [cell.light(), cell.but(shunt=100).dark()]
    whole = ivlab.analyze_sample([replace(c, voltage=36 * c.voltage, area_cm2=36) for c in curves])[
        -1
    ]
    assert whole.verdict == "unfit"
    assert "ideality-implausible" not in codes(whole)
