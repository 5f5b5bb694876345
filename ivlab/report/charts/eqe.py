"""EQE: the spectrum with the current that it adds up to, and the absorption edge."""

from dataclasses import replace

import numpy as np

from ivlab.curves import EQECurve
from ivlab.models.constants import EV_NM
from ivlab.report.charts.shared.parts import ratio, readings, series_trace
from ivlab.report.charts.shared.types import GREEN, GREY, ORANGE, RED, Axis, Chart, Trace
from ivlab.results import Result

SERIES = ("cumulative_current", "edge_slope", "urbach_tail", "emission_tail")

_AROUND_GAP = (-0.35, 0.2)  # eV


def measured(curve: EQECurve, density: bool) -> list[Chart]:
    traces = readings(curve.wavelength_nm, 100 * curve.eqe, curve.good, "EQE")
    axes = Axis("Wavelength", "nm"), Axis("EQE", "%")
    return [Chart("eqe", "External quantum efficiency", *axes, traces)]


def analysed(result: Result, curve: EQECurve, density: bool) -> list[Chart]:
    (spectrum,) = measured(curve, density)
    if current := result.series.get("cumulative_current"):
        summed = Trace(current.x, current.y, "Jsc up to here", "line", GREEN, right=True)
        right = Axis("Current density under AM1.5G", "mA/cm²")
        spectrum = replace(spectrum, traces=(*spectrum.traces, summed), right=right)
    return [spectrum, _edge(result, curve)] if "band_gap_ev" in result.values else [spectrum]


def _edge(result: Result, curve: EQECurve) -> Chart:
    gap, energy = result.values["band_gap_ev"].value, ratio(EV_NM, curve.wavelength_nm)
    near = curve.good & (energy > gap + _AROUND_GAP[0]) & (energy < gap + _AROUND_GAP[1])
    traces = [Trace(energy[near], curve.eqe[near], "EQE")]
    if tail := result.series.get("urbach_tail"):
        traces.append(series_trace(tail, "Urbach fit", "line", RED))
    if tail := result.series.get("emission_tail"):
        traces.append(series_trace(tail, "Assumed tail", "dashed", ORANGE))
    drawn = np.concatenate([trace.y[trace.y > 0] for trace in traces])
    ends = np.array([drawn.min(initial=0.1), drawn.max(initial=0.1)])
    traces.append(Trace(np.full(2, gap), ends, "Gap", "dashed", GREY))
    slope = result.series["edge_slope"]
    traces.append(Trace(slope.x, slope.y, "", "line", GREEN, right=True))
    axes = Axis("Photon energy", "eV"), Axis("EQE", log=True)
    return Chart("edge", "Absorption edge", *axes, tuple(traces), Axis("dEQE/dE", "1/eV"))
