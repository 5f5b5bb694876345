"""Every warning about I-V and Suns-Voc curves: a case where it fires, and one where it must not."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ivlab
from ivlab.extraction.fitting import circuit_fit
from ivlab.notices import iv
from tests.extraction import cells
from tests.extraction.cells import DATTA, HALLAM, HALLAM_VOLTAGE, TYPICAL, codes
from tests.extraction.imperfect_cells import (
    BLOCKED,
    THIN_FILM,
    WAFER,
    flash,
    imperfect,
    lagging,
    under_drifting_lamp,
)
from tests.extraction.invented_cell import TWO_DIODES, InventedCell

CELL = InventedCell(shunt=2e3, noise=2e-4)


def light(cell=TYPICAL, *, points=100, start=0.0, stop=1.03, noise=0.0, change=None, **options):
    voltage, current = imperfect(cell).sweep(points, start, stop, noise)
    current = change(voltage, current) if change else current
    return ivlab.analyze(ivlab.IVCurve(voltage=voltage, current=current), **options)


def typical(**changes):
    return light(TYPICAL | changes, noise=1e-3)


def one_reading(value):
    return light(change=lambda v, i: np.where(v == v[30], value, i))


def flagged(flag):
    return ivlab.analyze(replace(CELL.light(), flags=(flag,) + ("",) * 100))


def in_series(count, **options):
    return ivlab.fit_light_iv(*cells.light_curve(TYPICAL, cells=count), **options)


def drifting(last):
    return ivlab.analyze(under_drifting_lamp(np.linspace(1, last, 68)))


def dark(start=-0.8, change=lambda v, i: i, **options):
    voltage = np.r_[np.linspace(start, -0.82, 40), HALLAM_VOLTAGE] if start < -1 else HALLAM_VOLTAGE
    voltage = voltage[voltage >= start - 1e-9]
    current = change(voltage, cells.dark_current(HALLAM["test"], voltage))
    return ivlab.fit_dark_iv(voltage, current, **options)


def suns_voc(cell=CELL, levels=slice(None), **facts):
    curve = cell.suns_voc(40)
    columns = {name: getattr(curve, name)[levels] for name in ("voltage", "current", "suns")}
    return ivlab.analyze(replace(curve, **{**columns, **facts}))


def flashed(decay, rise=0.0, **options):
    return ivlab.analyze(flash(decay, rise)[0], **options)


def both_ways(rate, stretch=1):
    pair = [lagging(way, rate, 1e-4) for way in ("forward", "reverse")]
    return ivlab.analyze_curves([replace(each, time=stretch * each.time) for each in pair])[0]


def sample(*curves):
    return ivlab.analyze_sample(curves)[-1]


def film_and_dark(flat_band):
    voltage, current = imperfect(THIN_FILM | {"flat_band_voltage": flat_band}).sweep(stop=1.15)
    diode = InventedCell(0.025, ((1e-10, 1.6),), series=2.0, shunt=5e3, noise=1e-3)
    return sample(ivlab.IVCurve(voltage=voltage, current=current), diode.dark())


def interrupted():
    solve = circuit_fit.least_squares
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(circuit_fit, "least_squares", lambda *given, **_: solve(*given, max_steps=1))
        return light(THIN_FILM)


def wavy(size):
    return light(change=lambda v, i: i + size * 0.035 * np.sin(20 * v) * (v < 0.47))


def agreeing():
    return sample(CELL.light(), CELL.dark())


IDEAL = cells.one_diode(15.0, 1e-10, 1.0, 5.5e-3, 1e9)
P = partial
CASES = {
    "points-flagged": (P(flagged, "compliance"), P(flagged, "")),
    "points-not-finite": (P(one_reading, np.nan), light),
    "points-left-out": (P(suns_voc, flags=("overload",) + ("",) * 39), suns_voc),
    "bad-readings": (P(one_reading, 0.0), P(light, noise=1e-2)),
    "clipping": (
        P(light, stop=1.2, change=lambda v, i: np.maximum(i, -0.02)),
        P(light, BLOCKED | {"resistance_barrier": 1e3}, stop=1.3),
    ),
    "reverse-breakdown": (P(dark, -6, lambda v, i: i - np.maximum(-v - 4, 0) ** 3), P(dark, -6)),
    "fit-range-narrowed": (
        P(dark, -6, lambda v, i: i * (1 + 0.6 * np.tanh(v / 3) * (v < 0))),
        P(dark, -6),
    ),
    "lamp-drift": (P(drifting, 0.98), P(drifting, 0.997)),
    "lamp-unsteady": (P(drifting, 0.4), P(drifting, 0.9)),
    "voc-extrapolated": (P(light, stop=0.99), P(light, stop=1.0)),
    "isc-extrapolated": (P(light, start=0.1), light),
    "voc-not-reached": (P(light, stop=0.9), P(light, stop=0.99)),
    "isc-not-reached": (P(light, start=0.88), P(light, start=0.1)),
    "mpp-not-reached": (P(light, stop=0.7), P(light, stop=0.9)),
    "mpp-coarse": (P(light, points=7), P(light, points=20)),
    "resistive": (P(typical, resistance_shunt=10), P(typical, resistance_shunt=40)),
    "s-shape": (P(light, BLOCKED, stop=1.2), P(light, THIN_FILM)),
    "barrier-undetermined": (
        P(light, noise=3e-4, model="s-shape"),
        P(light, BLOCKED, stop=1.4, noise=3e-4, model="s-shape"),
    ),
    "several-junctions": (P(in_series, 3), P(in_series, 3, cells_in_series=3)),
    "cell-count": (P(in_series, 36), P(in_series, 4)),
    "ideality-implausible": (P(in_series, 1, cells_in_series=4), P(in_series, 4)),
    "current-offset": (P(dark, change=lambda v, i: i - 3e-5), dark),
    "residual-structure": (P(wavy, 0.007), P(wavy, 0.002)),
    "poor-fit": (P(wavy, 0.02), P(wavy, 0.007)),
    "fit-failed": (P(light, points=5), P(light, points=8)),
    "undetermined": (P(light, noise=0.03), P(light, noise=1e-3)),
    "series-undetermined": (P(typical, resistance_series=0.0), typical),
    "shunt-undetermined": (P(typical, resistance_shunt=1e9), typical),
    "at-bound": (P(light, bounds={"ideality": (1.32, 2)}), P(light, bounds={"ideality": (1, 2)})),
    "not-converged": (interrupted, P(light, THIN_FILM)),
    "option-ignored": (
        P(light, method="datta", hold={"ideality": 1}),
        P(light, hold={"ideality": 1.3}),
    ),
    "green-out-of-range": (P(light, DATTA["2"]), light),
    "datta-deviation": (P(light, noise=3e-3, method="datta"), P(light, method="datta")),
    "datta-no-root": (
        P(
            light,
            TYPICAL | {"resistance_series": 0.0, "saturation_current_2": 2e-8},
            method="datta",
        ),
        P(light, method="datta"),
    ),
    "area-shunt": (P(light, DATTA["1a"], method="area"), P(light, IDEAL, method="area")),
    "area-ideality": (
        P(light, DATTA["4"], method="area"),
        P(light, DATTA["4"], method="area", ideality=1.28),
    ),
    "area-negative": (
        P(light, DATTA["4"], method="area", ideality=2),
        P(light, DATTA["4"], method="area"),
    ),
    "hallam-range": (P(dark, 0.0, method="hallam"), P(dark, method="hallam")),
    "hysteresis": (P(both_ways, 134.0, 1000), P(both_ways, 134.0)),
    "capacitive-error": (P(both_ways, 134.0), P(both_ways, 5.0)),
    "ideality-varies": (P(suns_voc, TWO_DIODES), suns_voc),
    "isc-unknown": (P(suns_voc, current=None), suns_voc),
    "pseudo-curve-undetermined": (P(suns_voc, suns=None), suns_voc),
    "pseudo-curve-extrapolated": (P(suns_voc, levels=slice(-3)), suns_voc),
    "flash-uncorrected": (P(flashed, 2e-3), P(flashed, 1.0)),
    "stored-charge": (P(flashed, 2e-3, **WAFER), P(flashed, 1.0, **WAFER)),
    "flash-branches-differ": (
        P(flashed, 2e-3, 4e-4, thickness_um=50, doping_cm3=1e16),
        P(flashed, 2e-3, 4e-4, **WAFER),
    ),
    "joint-misfit": (P(film_and_dark, 0.9), agreeing),
    "light-dark-crossing": (P(film_and_dark, 0.79), P(film_and_dark, 1.5)),
    "no-joint-fit": (lambda: sample(CELL.cv()), agreeing),
    "no-loss-budget": (lambda: sample(CELL.dark()), agreeing),
    "curve-left-out": (lambda: sample(CELL.light(), CELL.dark(temperature_c=40.0)), agreeing),
    "mixed-samples": (lambda: sample(CELL.light(), CELL.dark(area_cm2=2.0)), agreeing),
    "figures-unconfirmed": (
        lambda: light(points=25, change=lambda v, i: np.where(v == v[21], 0, i)),
        lambda: light(points=60, change=lambda v, i: np.where(v == v[50], 0, i)),
    ),
    "methods-disagree": (
        lambda: sample(CELL.light(), CELL.but(series=1.6).spectrum(0.55)),
        agreeing,
    ),
}


def test_every_code_has_its_two_cases():
    assert set(CASES) == {entry.code for entry in iv.ENTRIES}


@pytest.mark.parametrize("code", CASES)
def test_a_warning_fires_only_where_it_should(code):
    fires, quiet = CASES[code]
    assert code in codes(fires())
    assert code not in codes(quiet())


def test_a_tandem_gets_a_note_and_no_advice_to_change_anything():
    fit = in_series(3)
    assert [warning.level for warning in fit.warnings] == ["note"]
    assert fit.verdict == "good"


@pytest.mark.parametrize("model", [None, "auto"])
def test_the_default_simulated_measurement_has_no_warning(tmp_path, model):
    with ivlab.open_bench() as bench:
        (curve,) = ivlab.read(bench.measure("light-iv", out=tmp_path).path)
    fit = ivlab.analyze(curve, model=model)
    assert (fit.warnings, fit.verdict) == ((), "good")
