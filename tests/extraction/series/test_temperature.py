from dataclasses import replace

import numpy as np
import pytest
from pvlib import pvsystem

import ivlab
from tests.extraction.eqe.absorbers import codes

K = 8.617333e-5  # eV/K
WARM = (15, 25, 35, 45, 55)


def curve(celsius, light=1000, noise=0.0, ceiling=np.inf, series=1.0, **facts):
    kelvin = celsius + 273.15
    photocurrent, slope = 0.035 * light / 1000 * (1 + 5e-4 * (celsius - 25)), 1.3 * K * kelvin
    saturation = 1e-10 * np.exp(-1.15 / (1.3 * K) * (1 / kelvin - 1 / 298.15))
    saturation += photocurrent * np.exp(-ceiling / slope)
    voltage = np.linspace(-0.05, slope * np.log(photocurrent / saturation) + 0.04, 140)
    current = pvsystem.i_from_v(voltage, photocurrent, saturation, series, 2e3, slope)
    current += np.random.default_rng(int(kelvin + light)).normal(0, noise, len(voltage))
    facts = {"temperature_c": celsius, "irradiance": light} | facts
    return ivlab.IVCurve(voltage=voltage, current=current, **facts)


def spectrum(kelvin, energy=0.242):
    frequency = np.geomspace(100, 1e6, 41)
    omega, step = 2 * np.pi * frequency, 2e6 * kelvin**2 * np.exp(-energy / (K * kelvin))
    impedance = 3 + 1 / (1j * omega * (1e-8 + 5e-9 / (1 + 1j * omega / step)) + 1e-6)
    impedance *= np.random.default_rng(kelvin).normal(1, 2e-3, 41)
    return ivlab.ImpedanceCurve(
        frequency=frequency, impedance=impedance, temperature_c=kelvin - 273.15
    )


def numbers(result):
    return {name: each.value for name, each in result.values.items()}


def test_the_worked_example():
    result = ivlab.analyze_temperature_series(curve(t, noise=1e-6) for t in WARM)
    expected = {
        "v_oc_coefficient": -1.636e-3,
        "i_sc_coefficient": 17.49e-6,
        "p_mp_coefficient_percent": -0.317,
        "activation_energy_ev": 1.144,
        "activation_energy_saturation_current_ev": 1.150,
        "curve_correction_factor": 9.57e-3,
        "resistance_series": 1.0,
    }
    assert {name: numbers(result)[name] for name in expected} == pytest.approx(expected, rel=0.004)
    assert not result.warnings


def test_light_that_differs_between_the_curves_is_taken_out():
    curves = [curve(t, g, 1e-5) for t, g in zip(WARM, (900, 1050, 800, 1000, 950), strict=True)]
    results = ivlab.analyze_curves(curves[::-1])
    assert [result.kind for result in results] == ["temperature-series", *["light-iv"] * 5]
    assert numbers(results[0])["v_oc_coefficient"] == pytest.approx(-1.636e-3, rel=0.005)
    assert numbers(results[0])["i_sc_coefficient"] == pytest.approx(17.49e-6, rel=0.03)


def test_light_that_differs_unknown_to_the_curves_is_warned_of():
    lights = (900, 1050, 800, 1000, 950)
    curves = [curve(t, g, irradiance=None) for t, g in zip(WARM, lights, strict=True)]
    assert "isc-not-linear" in codes(ivlab.analyze_temperature_series(curves))


@pytest.mark.parametrize(("irradiance", "slope"), [(1000, 17.49e-6), (None, 1.1 * 17.49e-6)])
def test_coefficients_are_corrected_for_mismatch_or_say_that_they_are_not(irradiance, slope):
    facts = {"irradiance": irradiance, "header": {"Spectral mismatch": "1.1"}}
    result = ivlab.analyze_temperature_series(curve(t, 1100, **facts) for t in WARM)
    assert numbers(result)["i_sc_coefficient"] == pytest.approx(slope, rel=0.005)
    assert ("not corrected" in result.findings[0]) == (irradiance is None)


def test_a_matrix_gives_rs_at_each_temperature_and_translates_itself():
    curves = [curve(t, g, 1e-5) for t in (15, 35, 55) for g in (400, 700, 1000)]
    series, *rest = ivlab.analyze_curves(curves, target_temperature_c=25)
    assert [(r.kind, r.label) for r in rest[:3]] == [
        ("multi-intensity", f"{t} °C") for t in (15, 35, 55)
    ]
    assert numbers(series)["resistance_series"] == pytest.approx(1.0, rel=0.01)
    for result in rest[3:]:
        assert numbers(result)["p_mp_stc"] == pytest.approx(17.305e-3, rel=0.002)
        assert "curve-correction-unknown" not in codes(result)


@pytest.mark.parametrize("ceiling", [0.8, 0.9])
def test_voc_that_saturates_in_the_cold_is_left_out(ceiling):
    curves = [curve(t, noise=1e-5, ceiling=ceiling) for t in range(-160, 61, 20)]
    result = ivlab.analyze_temperature_series(curves)
    assert numbers(result)["activation_energy_ev"] == pytest.approx(1.144, abs=0.02)
    assert "voc-saturates" in codes(result)
    assert not result.tables["temperatures"].rows[0][-1]


def test_kelvin_that_was_read_as_celsius_is_mended_for_the_whole_series():
    curves = [
        curve(t - 273.15, temperature_c=t if t <= 100 else t - 273.15) for t in range(80, 301, 20)
    ]
    result = ivlab.analyze_temperature_series(curves)
    assert "temperature-in-kelvin" in codes(result)
    assert numbers(result)["activation_energy_ev"] == pytest.approx(1.144, abs=0.01)


def test_a_module_has_the_activation_energy_of_one_cell():
    modules = [replace(c, voltage=36 * c.voltage) for c in map(curve, WARM)]
    found = numbers(ivlab.analyze_temperature_series(modules, cells_in_series=36))
    assert found["activation_energy_ev"] == pytest.approx(1.144, abs=0.002)
    assert found["v_oc_coefficient"] == pytest.approx(-36 * 1.636e-3, rel=0.002)
    unknown = ivlab.analyze_temperature_series(modules)
    assert "temperature-coefficient-implausible" in codes(unknown)
    assert "activation_energy_ev" not in unknown.values


@pytest.mark.parametrize(
    ("curves", "code"),
    [
        (lambda: map(curve, (20, 27, 35)), "temperature-span-short"),
        (lambda: [curve(15), curve(55, temperature_c=35), curve(56)], "voc-not-linear"),
        (lambda: [curve(t, series=1 + (t == 35)) for t in WARM], "curves-do-not-coincide"),
        (lambda: [curve(t, sample=f"s{t}") for t in WARM], "mixed-samples"),
        (lambda: [*map(curve, WARM), *(spectrum(t, 2) for t in (280, 300, 320))], "no-trap-energy"),
    ],
    ids=range(5),
)
def test_a_doubtful_series_says_why(curves, code):
    assert code in codes(ivlab.analyze_temperature_series(curves()))


@pytest.mark.parametrize("temperatures", [(25,), (15, 55), (24, 27, 30), (25, 25.5, 55)])
def test_too_few_temperatures_get_a_reason(temperatures):
    curves = [curve(t) for t in temperatures]
    with pytest.raises(ivlab.AnalysisError, match="3 or more temperatures"):
        ivlab.analyze_temperature_series(curves)
    assert {result.kind for result in ivlab.analyze_curves(curves)} == {"light-iv"}


@pytest.mark.parametrize("curves", [None, "a.csv", [], [1, 2], {"a": 1}], ids=range(5))
def test_bad_input_is_refused(curves):
    with pytest.raises(ivlab.IvlabError, match="curves"):
        ivlab.analyze_temperature_series(curves)


def test_two_temperatures_are_not_two_intensities():
    results = ivlab.analyze_curves([curve(15, 500), curve(55, 1000)])
    assert {result.kind for result in results} == {"light-iv"}


def test_capacitance_against_temperature_gives_the_trap():
    found = numbers(ivlab.analyze_temperature_series(map(spectrum, range(160, 281, 20))))
    assert found["trap_activation_energy_ev"] == pytest.approx(0.242, abs=0.005)
    assert found["activation_energy_ev"] == found["trap_activation_energy_ev"]
    assert found["trap_emission_prefactor"] == pytest.approx(1e6, rel=0.3)


def test_spectra_without_a_step_give_no_trap():
    spectra = [spectrum(kelvin, energy=2) for kelvin in range(160, 281, 30)]
    with pytest.raises(ivlab.AnalysisError, match="step in capacitance"):
        ivlab.analyze_temperature_series(spectra)
    assert codes(ivlab.analyze_curves(spectra)[0]) == {"no-temperature-series"}


def test_a_table_of_jsc_and_voc(reference_data):
    path = reference_data / "awkward/jsc_voc_temperature.txt"
    table = np.loadtxt(path, skiprows=1)
    celsius, _, v_oc = table[table[:, 1] == 35].T
    slope, energy = np.polyfit(celsius + 273.15, v_oc, 1)
    found = numbers(ivlab.analyze_curves(ivlab.read(path))[0])
    assert (found["v_oc_coefficient"], found["activation_energy_ev"]) == pytest.approx(
        (slope, energy)
    )


@pytest.mark.parametrize(
    "pattern", ["*/*cigs_cf_*", "*/*cigs*light_303K*", "*/cigs_143K_*", "*/admit*"]
)
def test_real_files_that_are_too_few_get_a_reason(reference_data, pattern):
    curves = [each for path in reference_data.glob(pattern) for each in ivlab.read(path)]
    with pytest.raises(ivlab.AnalysisError, match="or more temperatures"):
        ivlab.analyze_temperature_series(curves)


def test_sweeps_are_paired_within_their_own_temperature():
    forward = [curve(t, direction="forward") for t in (15, 35, 55)]
    reverse = [
        replace(c, voltage=c.voltage[::-1], current=c.current[::-1], direction="reverse")
        for c in forward
    ]
    series, *sweeps = ivlab.analyze_curves(forward + reverse)
    assert [numbers(sweep)["hysteresis_index"] for sweep in sweeps] == pytest.approx(
        [0] * 6, abs=1e-6
    )
    assert len(series.tables["temperatures"].rows) == 3


def test_a_known_resistance_is_used_and_a_known_gap_is_compared():
    curves = [curve(t) for t in WARM]
    result = ivlab.analyze_temperature_series(curves, series_resistance=0.9, band_gap_ev=1.4)
    assert numbers(result)["resistance_series"] == 0.9
    assert "interface" in result.findings[-1]
    assert not ivlab.analyze_temperature_series(curves, band_gap_ev=1.15).findings


def test_currents_and_current_densities_are_not_mixed():
    with pytest.raises(ivlab.IvlabError, match="current densities"):
        ivlab.analyze_temperature_series(curve(t, per_area=t > 30) for t in WARM)


def test_one_reading_of_isc_and_voc_at_each_temperature_gives_the_coefficients():
    rows = [(t, [0.6 - 0.002 * t], [0.03 + 1e-5 * t]) for t in WARM]
    curves = [ivlab.SunsVocCurve(temperature_c=t, voltage=v, current=i) for t, v, i in rows]
    found = numbers(ivlab.analyze_temperature_series(curves))
    assert (found["v_oc_coefficient"], found["i_sc_coefficient"]) == pytest.approx((-0.002, 1e-5))


def test_one_temperature_for_all_curves_is_refused():
    with pytest.raises(ivlab.SettingError, match="every curve's own"):
        ivlab.analyze_temperature_series(map(curve, WARM), temperature_c=25)


def test_one_saturated_curve_of_four_is_left_out():
    curves = [curve(-25, ceiling=0.755), *map(curve, (15, 35, 55))]
    result = ivlab.analyze_temperature_series(curves)
    assert [row[-1] for row in result.tables["temperatures"].rows] == [False, True, True, True]
    assert numbers(result)["activation_energy_ev"] == pytest.approx(1.144, abs=0.002)


def test_a_line_that_is_negative_at_25_c_has_no_relative_coefficient():
    rows = [(t, [0.6 - 0.002 * t], [0.01 - 1e-4 * (t + 100)]) for t in (-180, -160, -140)]
    curves = [ivlab.SunsVocCurve(temperature_c=t, voltage=v, current=i) for t, v, i in rows]
    found = numbers(ivlab.analyze_temperature_series(curves))
    assert found["i_sc_coefficient"] == pytest.approx(-1e-4)
    assert "i_sc_coefficient_percent" not in found


def test_curves_without_a_fit_give_kappa_but_no_series_resistance():
    coarse = [
        replace(c, voltage=c.voltage[rows], current=c.current[rows])
        for c in map(curve, WARM)
        for rows in [[9, 95, 108, 118, 139]]
    ]
    found = numbers(ivlab.analyze_temperature_series(coarse))
    assert "resistance_series" not in found
    assert "curve_correction_factor" in found


def test_kappa_is_left_out_if_the_translated_curves_have_no_power():
    found = numbers(
        ivlab.analyze_temperature_series(map(curve, (15, 35, 55)), series_resistance=1e5)
    )
    assert "curve_correction_factor" not in found
    assert "p_mp_coefficient" in found


def test_curves_that_miss_their_power_point_at_one_sun_give_the_other_coefficients():
    found = numbers(
        ivlab.analyze_temperature_series((curve(t, 400) for t in WARM), series_resistance=50)
    )
    assert found["i_sc_coefficient"] == pytest.approx(17.49e-6, rel=0.01)
    assert "p_mp_coefficient" not in found


def test_a_suns_voc_curve_without_currents_is_left_out_of_a_series_in_currents():
    def levels(t, column):
        light = np.geomspace(0.1, 1, 5)
        voltage = 0.6 - 0.002 * t + 0.03 * np.log(light)
        return ivlab.SunsVocCurve(temperature_c=t, voltage=voltage, **{column: light})

    curves = [*(levels(t, "current") for t in (15, 35, 55)), levels(45, "suns")]
    result = ivlab.analyze_temperature_series(curves)
    assert [row[0] for row in result.tables["temperatures"].rows] == [15, 35, 55]
    assert numbers(result)["v_oc_coefficient"] == pytest.approx(-0.002)


def test_the_larger_of_two_traps_is_found_among_spectra_that_show_none():
    def with_small_trap(kelvin):
        one, other = spectrum(kelvin), spectrum(kelvin, energy=0.33)
        return replace(one, impedance=1 / (1 / one.impedance + 0.4 / other.impedance))

    inductive = replace(spectrum(300), impedance=np.conj(spectrum(300).impedance))
    curves = [*map(with_small_trap, range(190, 251, 15)), inductive]
    found = numbers(ivlab.analyze_temperature_series(curves, constant_phase=False))
    assert found["trap_activation_energy_ev"] == pytest.approx(0.242, abs=0.015)


def test_no_curves_get_their_own_reason():
    with pytest.raises(ivlab.AnalysisError, match="Give a list of them"):
        ivlab.analyze_temperature_series([])


def test_an_excluded_curve_takes_no_part():
    bad = curve(60, temperature_c=45, excluded="wrong temperature")
    result = ivlab.analyze_temperature_series([*map(curve, (15, 35, 55)), bad])
    assert numbers(result)["activation_energy_ev"] == pytest.approx(1.144, abs=0.002)


def test_saturated_curves_do_not_hide_each_other():
    """Each of the cold curves lies near the line that the other cold ones have bent."""
    offsets = {-60: -0.02, -55: -0.026, -50: -0.026, -45: -0.024, -40: -0.022}
    curves = [curve(t) for t in (*offsets, 0, 15, 30, 45)]
    curves = [replace(c, voltage=c.voltage + offsets.get(c.temperature_c, 0)) for c in curves]
    result = ivlab.analyze_temperature_series(curves)
    assert numbers(result)["activation_energy_ev"] == pytest.approx(1.144, abs=0.002)


def test_several_levels_of_light_bring_voc_to_one_sun_without_a_fit():
    def coarse(celsius, light):
        whole, rows = curve(celsius, light), [0, 12, 60, 100, 115, 122, 128, 134, 139]
        return replace(whole, voltage=3 * whole.voltage[rows], current=whole.current[rows])

    curves = [coarse(t, light) for t in (15, 35, 55) for light in (400, 600)]
    result = ivlab.analyze_temperature_series(curves, hold={"ideality": 1.3})
    at_35_c = result.tables["temperatures"].rows[1][1]
    assert at_35_c == pytest.approx(3 * (0.65679 - 0.01636), rel=0.003)
