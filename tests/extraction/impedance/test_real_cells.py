"""Spectra that are not ideal arcs, written out from their equations."""

import warnings

import numpy as np
import pytest

import ivlab
from tests.extraction.invented_cell import SPOT_FREQUENCIES, codes, rows, value

F = np.geomspace(0.1, 1e6, 57)
S = 2j * np.pi * F


def noisy(impedance, size=1e-3, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(0, size, (2, len(impedance)))
    return impedance * (1 + real + 1j * imaginary)


def flattened(resistance, q, exponent):
    return resistance / (1 + resistance * q * S**exponent)


def long_base(frequency, depletion=0.0):
    s = 2j * np.pi * frequency
    return 2 + 1 / (np.sqrt(1 + s * 1e-5) / 100 + s * depletion)


@pytest.mark.parametrize("model", ["one-arc", "auto"])
@pytest.mark.parametrize("exponent", [0.5, 0.7, 0.85, 0.97])
def test_a_flattened_arc_is_one_arc_with_its_exponent(model, exponent):
    fit = ivlab.fit_impedance(F, noisy(10 + flattened(1e3, 1e-5, exponent), 3e-3), model=model)
    assert (fit.model, fit.verdict, codes(fit)) == ("one-arc", "good", set())
    assert value(fit, "resistance_junction") == pytest.approx(1e3, rel=0.01)
    assert value(fit, "cpe_exponent") == pytest.approx(exponent, abs=0.01)
    assert abs(value(fit, "cpe_q") - 1e-5) < 4 * fit.values["cpe_q"].stderr < 1e-6


def test_the_capacitance_of_a_flattened_arc_is_that_of_hsu_and_mansfeld():
    fit = ivlab.fit_impedance(F, 10 + flattened(1e3, 1e-6, 0.85), junction_capacitance=1e-9)
    assert value(fit, "capacitance") == pytest.approx(295.5e-9, rel=1e-3, abs=0)
    assert "lifetime" not in fit.values
    assert "lifetime-undetermined" in codes(fit)


def test_noise_does_not_flatten_an_ideal_arc():
    fits = [ivlab.fit_impedance(F, noisy(10 + flattened(1e3, 1e-6, 1), 0.01, n)) for n in range(8)]
    assert [set(fit.parameters) for fit in fits] == [set(fits[0].parameters)] * 8
    assert not {"cpe_exponent", "resistance_loop", "inductance"} & fits[0].parameters.keys()
    assert {fit.verdict for fit in fits} == {"good"}


def test_the_exponent_can_be_forbidden():
    fit = ivlab.fit_impedance(F, 10 + flattened(1e3, 1e-6, 0.9), constant_phase=False)
    assert "cpe_exponent" not in fit.parameters
    assert (fit.verdict, codes(fit)) == ("approximate", {"impedance-misfit"})


def test_a_flattened_arc_and_an_ideal_one_are_told_apart():
    impedance = noisy(20 + flattened(200, 5e-8, 1) + flattened(600, 1e-4, 0.75))
    fit = ivlab.fit_impedance(F, impedance, model="auto")
    assert "cpe_exponent_1" not in fit.values
    expected = {"resistance_junction_1": 200, "resistance_junction_2": 600, "cpe_exponent_2": 0.75}
    assert {name: value(fit, name) for name in expected} == pytest.approx(expected, rel=0.01)
    one_arc = ivlab.fit_impedance(F, impedance)
    assert one_arc.verdict == "unfit"
    assert "resistance_junction" not in one_arc.values


def test_an_inductive_loop_is_fitted():
    """The usual circuit of a loop: a resistor and an inductor in series, across the arc."""
    impedance = noisy(15 + 1 / (1 / 500 + S * 1e-7 + 1 / (1500 + S * 60)))
    fit = ivlab.fit_impedance(F, impedance, model="auto")
    assert (fit.model, fit.verdict) == ("one-arc", "good")
    assert value(fit, "resistance_junction") == pytest.approx(500, rel=0.01)
    assert value(fit, "resistance_loop") == pytest.approx(500 - 375, rel=0.02)
    assert value(fit, "time_constant_loop") == pytest.approx(60 / 2000, rel=0.02)


@pytest.mark.parametrize("frequency", [np.geomspace(100, 1e5, 31), SPOT_FREQUENCIES])
@pytest.mark.parametrize("depletion", [0.0, 2e-8])
def test_a_long_base_gives_its_whole_lifetime(frequency, depletion):
    impedance = noisy(long_base(frequency, depletion))
    known = ivlab.fit_impedance(frequency, impedance, junction_capacitance=depletion)
    chosen = ivlab.fit_impedance(frequency, impedance, model="auto")
    assert chosen.model == "long-base"
    for fit in (known, chosen):
        assert value(fit, "lifetime") == pytest.approx(1e-5, rel=0.03, abs=0)
    assert "long-base" in codes(ivlab.fit_impedance(frequency, impedance))


@pytest.mark.parametrize(("highest", "doubted"), [(7e2, True), (1e6, False)])
def test_a_long_base_is_warned_of_unless_the_band_rules_it_out(highest, doubted):
    frequency = np.geomspace(10, highest, 21)
    impedance = noisy(2 + 100 / (1 + 2j * np.pi * frequency * 1e-5), 3e-3)
    fit = ivlab.fit_impedance(
        frequency, impedance, junction_capacitance=0, hold={"resistance_series": 2}
    )
    assert "long-base" not in codes(fit)
    assert ("long-base-possible" in codes(fit)) == doubted


def test_the_relaxation_times_of_a_flattened_arc_have_one_peak():
    fit = ivlab.fit_impedance(F, noisy(10 + flattened(1e3, 1e-6, 0.85)))
    (peak,) = rows(fit.tables["relaxation_times"])
    assert peak["time_constant"] == pytest.approx(295.5e-6, rel=0.15)
    assert peak["resistance"] == pytest.approx(1e3, rel=0.01)
    assert fit.series["relaxation_times"].y.max() == pytest.approx(663, rel=0.2)


def test_relaxation_times_separate_two_processes_but_not_a_drifting_cell():
    impedance = 5 + flattened(100, 1e-7, 1) + flattened(400, 1e-5, 1)
    peaks = rows(ivlab.fit_impedance(F, noisy(impedance)).tables["relaxation_times"])
    assert [peak["resistance"] for peak in peaks] == pytest.approx([100, 400], rel=0.03)
    assert not ivlab.fit_impedance(F, impedance * (1 + 0.3 * (F < 30))).series


@pytest.mark.parametrize(
    "name",
    [
        *(f"autolab_nova_perovskite_{bias}mV.txt" for bias in (0, 655, 963)),
        *("biologic_peis.mpt", "empa_cigs_cf_293K.txt", "gamry_eis.DTA"),
        *("plain_impedance.csv", "zplot_dummy_circuit.z"),
    ],
)
@pytest.mark.parametrize("arcs", [1, 2])
def test_real_spectra_are_fitted_as_closely_as_by_impedance_py(reference_data, name, arcs):
    from impedance.models.circuits import CustomCircuit

    (curve,) = ivlab.read(reference_data / "lab-files" / name)
    f, z = curve.frequency, curve.impedance
    options = {"model": ("one-arc", "two-arc")[arcs - 1], "constant_phase": True}
    ours = ivlab.analyze(curve, lead_inductance=True, **options)
    resistance = np.ptp(z.real) / arcs
    tops = [f[(-z.imag).argmax()]] if arcs == 1 else np.geomspace(f.max(), f.min(), 5)[1::2]
    guess = [z.real.min(), 1e-7]
    for top in tops:
        guess += [resistance, 1 / (resistance * (2 * np.pi * top) ** 0.9), 0.9]
    circuit = "R0-L0-p(R1,CPE1)" + "-p(R2,CPE2)" * (arcs - 1)
    with warnings.catch_warnings(action="ignore"):
        fitted = CustomCircuit(circuit, initial_guess=guess).fit(
            f, z, weight_by_modulus=True, maxfev=3000, ftol=1e-6
        )
    theirs = np.linalg.norm((z - fitted.predict(f)) / z)
    assert np.linalg.norm(ours.residuals / z) <= 1.001 * theirs


def test_an_unfit_spectrum_has_no_parameters_and_no_lifetime():
    impedance = 20 + flattened(200, 5e-8, 1) + flattened(600, 1e-4, 1)
    fit = ivlab.fit_impedance(F[::3], impedance[::3], junction_capacitance=1e-8)
    assert (fit.verdict, fit.parameters, fit.correlations) == ("unfit", {}, {})
    assert list(fit.values) == ["kramers_kronig_residual"]
    assert codes(fit) == {"impedance-misfit", "lifetime-undetermined"}


def test_even_noise_leaves_a_fit_good_but_a_bad_reading_does_not():
    exact = 10 + flattened(1e3, 1e-6, 1)
    fit = ivlab.fit_impedance(F, noisy(exact, 0.05))
    assert (fit.verdict, codes(fit)) == ("good", {"kramers-kronig"})
    spiked = ivlab.fit_impedance(F, noisy(np.where(F[20] == F, 0.6, 1) * exact))
    assert (spiked.verdict, codes(spiked)) == ("approximate", {"kramers-kronig"})


def test_three_frequencies_give_one_arc_and_nothing_more():
    few = [18, 22, 26]
    impedance = (10 + flattened(1e3, 1e-6, 1))[few]
    fit = ivlab.fit_impedance(F[few], impedance, model="long-base")
    assert (fit.model, value(fit, "resistance_junction")) == ("one-arc", pytest.approx(1e3))
    assert "kramers_kronig_residual" not in fit.values
    # The errors of the construction come from leaving points out, and two points make no arc.
    drawn = ivlab.fit_impedance(
        F[[22, 26, 30]], (10 + flattened(1e3, 1e-6, 1))[[22, 26, 30]], method="45-degree"
    )
    assert drawn.verdict == "unfit"


def test_a_loop_needs_enough_frequencies_to_be_judged_by():
    impedance = 15 + 1 / (1 / 500 + S * 1e-7 + 1 / (1500 + S * 60))
    assert "resistance_loop" not in ivlab.fit_impedance(F[::15], impedance[::15]).parameters
    fit = ivlab.fit_impedance(F[::5], impedance[::5])
    assert value(fit, "resistance_loop") == pytest.approx(125, rel=0.01)


def test_a_spectrum_of_the_leads_alone_names_its_cause_though_it_is_unfit():
    fit = ivlab.fit_impedance(F, np.conj(10 + flattened(1e3, 1e-6, 1)), lead_inductance=False)
    assert fit.verdict == "unfit"
    assert any("Im Z is positive" in warning.message for warning in fit.warnings)


@pytest.mark.parametrize(
    ("band", "extrapolated"),
    [
        (slice(None), set()),
        (slice(28, None), {"resistance_junction", "time_constant"}),
        (slice(24), {"resistance_junction", "time_constant", "capacitance"}),
    ],
)
def test_an_arc_whose_top_is_not_measured_is_marked(band, extrapolated):
    fit = ivlab.fit_impedance(F[band], (10 + flattened(1e3, 1e-6, 1))[band])
    assert {name for name, each in fit.values.items() if each.extrapolated} == extrapolated


def test_the_exponent_can_be_forced():
    impedance = noisy(10 + flattened(1e3, 1e-6, 1)) + S * 1e-6
    fit = ivlab.fit_impedance(F, impedance, constant_phase=True)
    assert value(fit, "cpe_exponent") == pytest.approx(1, abs=0.002)
    assert value(fit, "inductance") == pytest.approx(1e-6, rel=0.02, abs=0)
