"""Every warning that is not about an I-V fit: a case where it fires, and a near one where not."""

from dataclasses import replace
from functools import partial as P

import numpy as np
import pytest

import ivlab
from ivlab.notices import groups, plausibility, publication, small_signal
from tests.extraction.eqe.absorbers import absorber, black_body, light_curve
from tests.extraction.groups.test_comparison import SUBSTRATES, group, pixel
from tests.extraction.impedance.test_real_cells import long_base, noisy
from tests.extraction.invented_cell import InventedCell, codes
from tests.extraction.series.test_temperature import curve as warm_curve, spectrum as trap_spectrum
from tests.extraction.test_plausibility import lit

CELL = InventedCell()
BIAS = np.linspace(-2, 0, 21)
F = np.geomspace(10, 1e6, 16)
NM = np.arange(300.0, 1000.0, 5.0)
HOURS = np.arange(0, 600.0, 10.0)
COEFFICIENTS = {"isc_temperature_coefficient": 1.75e-5, "voc_temperature_coefficient": -1.6e-3}


def cv(cell=CELL, bias=BIAS, factor=1.0, stray=0.0, **options):
    return ivlab.fit_cv(bias, factor * cell.depletion(bias) + stray, **{"area_cm2": 1, **options})


def two_frequencies(doping):
    return ivlab.analyze_curves([CELL.cv(1e5), CELL.but(doping_cm3=doping).cv(1e3)])[0]


def leaky(noise):
    cell = CELL.but(shunt=100, noise=noise)
    return ivlab.analyze_curves([cell.cv(1e3), cell.cv(2e3)])[0]


def arc(time=1e-4, frequency=F, factor=1.0, exponent=1.0, **options):
    impedance = 10 + 1e3 / (1 + (2j * np.pi * frequency * time) ** exponent)
    return ivlab.fit_impedance(frequency, noisy(factor * impedance), **options)


def thin_base(highest):
    frequency = np.geomspace(10, highest, 21)
    impedance = noisy(2 + 100 / (1 + 2j * np.pi * frequency * 1e-5), 3e-3)
    given = {"junction_capacitance": 0, "hold": {"resistance_series": 2}}
    return ivlab.fit_impedance(frequency, impedance, **given)


def eqe(nm=NM, factor=1.0, floor=0.0, shape=absorber, **options):
    return ivlab.analyze_eqe(nm, factor * shape(nm) + floor, **options)


def beside_eqe(**light):
    curves = [ivlab.EQECurve(wavelength_nm=NM, eqe=absorber(NM)), light_curve(**light)]
    return ivlab.analyze_curves(curves)[0]


def under_lamp(longest):
    nm = np.arange(300.0, longest, 10.0)
    return eqe(reference_eqe=([300, 900], [1, 1]), lamp_spectrum=(nm, black_body(nm)))


def warm(celsius=25, light=1000, points=140, **options):
    whole = warm_curve(celsius, light)
    part = replace(whole, voltage=whole.voltage[:points], current=whole.current[:points])
    return ivlab.analyze(part, **options)


def track(current, **facts):
    current = np.broadcast_to(current, 50)
    columns = {"time": np.arange(50.0), "voltage": np.full(50, 0.5), "current": current}
    return ivlab.analyze(ivlab.TimeCurve(**columns, **facts))


def ageing(factor=1.0, noise=1e-3):
    scatter = np.random.default_rng(0).normal(1, noise, len(HOURS))
    return ivlab.analyze_stability(3600 * HOURS, (1 - HOURS / 2000) * factor * scatter)


def series(temperatures=(15, 35, 55), change=lambda curve: curve, **middle):
    curves = [warm_curve(t, **middle) if t == 35 else warm_curve(t) for t in temperatures]
    return ivlab.analyze_curves(map(change, curves))[0]


def cold_series(ceiling=np.inf, as_celsius=0):
    curves = [
        warm_curve(t - 273.15, ceiling=ceiling, temperature_c=t - 273.15 * (t != as_celsius))
        for t in (90, 110, 200, 250, 300)
    ]
    return ivlab.analyze_temperature_series(curves)


def traps(count):
    spectra = [trap_spectrum(kelvin) for kelvin in (180, 200, 220, 240)[:count]]
    return ivlab.analyze_curves([*map(warm_curve, (15, 35, 55)), *spectra], constant_phase=False)[0]


def compared(*further, substrates=SUBSTRATES):
    return ivlab.compare_groups([*group("a", substrates), *further])


def doubted(code):
    return compared(replace(pixel("a", "x", 1, 18), warnings=(ivlab.Notice(code, ""),)))


def both_ways(forward):
    return compared(pixel("b", "x", 1, 18), pixel("b", "x", 1, forward, direction="forward"))


def overshooting(size):
    curve = CELL.light()
    bump = size * np.exp(-(((curve.voltage - 0.52) / 0.08) ** 2))
    return ivlab.analyze(replace(curve, current=curve.current * (1 + bump)))


EVERY_FACT = {
    **dict.fromkeys(("reference_uncertainty", "mismatch_uncertainty", "non_uniformity"), 0.01),
    **dict.fromkeys(("lamp_uncertainty", "area_uncertainty", "contact_uncertainty"), 0.01),
    **dict.fromkeys(("voltage_gain_tolerance", "current_gain_tolerance"), 1e-3),
    **dict.fromkeys(("voltage_offset_tolerance", "current_offset_tolerance"), 1e-6),
    "temperature_tolerance": 1.0,
}
NOISE = np.random.default_rng(0).normal(0, 1e-6, 50)
CASES = {
    # Implausible values.
    "efficiency-implausible": (P(lit, 1.1, 0.038), P(lit, 1.1, 0.035)),
    "low-efficiency-implausible": (P(lit, 0.6, 6e-4), P(lit, 0.6, 8e-4)),
    "current-density-implausible": (P(lit, 1.2, 0.032), P(lit, 1.2, 0.029)),
    "fill-factor-implausible": (P(overshooting, 0.25), P(overshooting, 0.1)),
    "voltage-implausible": (
        P(lit, 1.1, 0.02, band_gap_ev=1.05),
        P(lit, 1.1, 0.02, band_gap_ev=1.15),
    ),
    "temperature-implausible": (P(cv, temperature_c=160), P(cv, temperature_c=140)),
    "doping-implausible": (P(cv, factor=110), P(cv, factor=90)),
    "capacitance-implausible": (P(cv, factor=1e6, area_cm2=None), P(cv, factor=1e3, area_cm2=None)),
    "thickness-implausible": (P(cv, thickness_um=0.1), P(cv, thickness_um=0.3)),
    "translation-implausible": (
        P(warm, voc_temperature_coefficient=-0.02),
        P(warm, voc_temperature_coefficient=-0.005),
    ),
    "built-in-voltage-implausible": (P(cv, band_gap_ev=0.8), P(cv, band_gap_ev=0.9)),
    "lifetime-implausible": (
        P(arc, 10.0, F / 1e5, junction_capacitance=0),
        P(arc, 0.1, F / 1e3, junction_capacitance=0),
    ),
    "energy-implausible": (lambda: ivlab.analyze_eqe(10 * NM, absorber(NM)), eqe),
    # C-V and impedance.
    "area-unknown": (P(cv, area_cm2=None), cv),
    "mott-schottky-curved": (P(cv, stray=4e-9), P(cv, stray=2e-10)),
    "built-in-voltage-undetermined": (
        P(cv, CELL.but(built_in_voltage=4.0)),
        P(cv, CELL.but(built_in_voltage=3.0)),
    ),
    "doping-undetermined": (P(leaky, 5e-4), P(leaky, 5e-5)),
    "fully-depleted": (P(cv, thickness_um=0.36), P(cv, thickness_um=0.38)),
    "cv-forward-bias": (
        P(cv, bias=BIAS + 0.3, fit_range=(-2, 0.3)),
        P(cv, bias=BIAS + 0.3, fit_range=(-2, 0.1)),
    ),
    "series-resistance-uncorrected": (
        lambda: ivlab.analyze(CELL.but(shunt=500, noise=3e-4).cv(1e3)),
        lambda: ivlab.analyze(CELL.but(shunt=2e5, noise=3e-3).cv(1e3)),
    ),
    "frequency-dependent": (P(two_frequencies, 1.06e16), P(two_frequencies, 1.02e16)),
    "impedance-undetermined": (P(arc, 1e-10), arc),
    "impedance-misfit": (
        P(arc, exponent=0.9, constant_phase=False),
        P(arc, exponent=0.995, constant_phase=False),
    ),
    "kramers-kronig": (P(arc, factor=1 + 0.3 * (F < 1e3)), P(arc, factor=1 + 0.01 * (F < 1e3))),
    "long-base": (lambda: ivlab.fit_impedance(F, long_base(F)), P(arc, exponent=0.8)),
    "long-base-possible": (P(thin_base, 7e2), P(thin_base, 1e6)),
    "lifetime-undetermined": (
        P(arc, junction_capacitance=1.1e-7),
        P(arc, junction_capacitance=0.9e-7),
    ),
    # EQE, translation and uncertainty.
    "eqe-edge-not-reached": (P(eqe, NM[NM < 800]), P(eqe, NM[NM < 840])),
    "eqe-range-short": (P(eqe, NM[NM > 410]), P(eqe, NM[NM > 350])),
    "eqe-edge-coarse": (P(eqe, NM[::12]), P(eqe, NM[::3])),
    "eqe-implausible": (P(eqe, factor=1.3), P(eqe, factor=1.2)),
    "no-urbach-energy": (P(eqe, floor=3e-3), P(eqe, floor=1e-4)),
    "no-radiative-voc": (
        P(eqe, shape=P(absorber, tail=0.03)),
        P(eqe, shape=P(absorber, tail=0.02)),
    ),
    "eqe-not-compared": (P(beside_eqe, temperature_c=40), P(beside_eqe, temperature_c=30)),
    "jsc-disagrees-with-eqe": (P(beside_eqe, j_sc=20), P(beside_eqe, j_sc=21.5)),
    "voltage-loss-implausible": (P(beside_eqe, v_oc=1.275), P(beside_eqe, v_oc=1.26)),
    "no-mismatch": (P(under_lamp, 800), P(under_lamp, 1000)),
    "efficiency-uncorrected": (
        P(warm, spectral_mismatch=1.02),
        lambda: ivlab.analyze(warm_curve(25, header={"Spectral mismatch": "1.02"})),
    ),
    "uncertainty-incomplete": (
        P(warm, **{**EVERY_FACT, "lamp_uncertainty": None}),
        P(warm, **EVERY_FACT),
    ),
    "not-translated": (P(warm, 35, target_irradiance=1000), P(warm, target_irradiance=1000)),
    "translation-far": (P(warm, target_irradiance=700), P(warm, target_irradiance=850)),
    "translation-incomplete": (P(warm, target_irradiance=3000), P(warm, target_irradiance=1100)),
    "curve-correction-unknown": (P(warm, 26, **COEFFICIENTS), P(warm, 25.3, **COEFFICIENTS)),
    # Tracks and ageing.
    "no-signal": (P(track, NOISE - NOISE[-10:].mean()), P(track, NOISE + 1e-5)),
    "no-power": (P(track, -0.01), P(track, 0.01)),
    "not-steady": (P(track, np.linspace(0.03, 0.029, 50)), P(track, np.linspace(0.03, 0.0295, 50))),
    "efficiency-unknown": (P(track, 0.03, area_cm2=1), P(track, 0.03, area_cm2=1, irradiance=1000)),
    "light-outages": (P(ageing, 1 - 0.7 * (HOURS == 200)), P(ageing, 1 - 0.2 * (HOURS == 200))),
    "ends-without-power": (P(ageing, HOURS < 300), P(ageing, 1 - 0.5 * (HOURS > 300))),
    "lifetime-uncertain": (P(ageing, noise=0.04), ageing),
    # Temperature series.
    "no-temperature-series": (
        P(series, change=lambda c: replace(c, voltage=c.voltage[:90], current=c.current[:90])),
        series,
    ),
    "temperature-span-short": (P(series, (20, 35, 45)), P(series, (20, 35, 50))),
    "temperature-in-kelvin": (P(cold_series, as_celsius=90), cold_series),
    "isc-not-linear": (
        P(series, light=1040, irradiance=1000),
        P(series, light=1010, irradiance=1000),
    ),
    "voc-saturates": (P(cold_series, 0.9), cold_series),
    "voc-not-linear": (P(series, temperature_c=48), P(series, temperature_c=36)),
    "temperature-coefficient-implausible": (
        P(series, change=lambda c: replace(c, voltage=5 * c.voltage)),
        P(series, change=lambda c: replace(c, voltage=2 * c.voltage)),
    ),
    "curves-do-not-coincide": (P(series, series=1.3), P(series, series=1.05)),
    "no-trap-energy": (P(traps, 3), P(traps, 4)),
    # Groups.
    "one-substrate": (
        P(compared, substrates=SUBSTRATES[:1]),
        P(compared, substrates=SUBSTRATES[:2]),
    ),
    "pixels-doubtful": (P(doubted, "efficiency-implausible"), P(doubted, "hysteresis")),
    "directions-differ": (P(both_ways, 16.9), P(both_ways, 17.3)),
}


def test_every_code_has_its_two_cases():
    entries = (*plausibility.ENTRIES, *small_signal.ENTRIES, *publication.ENTRIES, *groups.ENTRIES)
    # The two about corrections of stored runs come from reading a file, and are tested with that.
    assert set(CASES) == {entry.code for entry in entries} - {"amended", "excluded"}


@pytest.mark.parametrize("code", CASES)
def test_a_warning_fires_only_where_it_should(code):
    fires, quiet = CASES[code]
    assert code in codes(fires())
    near_miss = quiet()
    assert code not in codes(near_miss)
    assert not near_miss.error
