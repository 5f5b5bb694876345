"""Impedance: Nyquist, Bode, the residuals of the fit and the relaxation times."""

from dataclasses import replace

import numpy as np

from ivlab.curves import ImpedanceCurve
from ivlab.report.charts.shared.parts import (
    axis_from,
    ratio,
    readings,
    residual_chart,
    series_trace,
    span,
)
from ivlab.report.charts.shared.types import BLUE, GREEN, GREY, RED, Axis, Chart, Trace
from ivlab.results import Result

_FREQUENCY = Axis("Frequency", "Hz", log=True)
SERIES = ("relaxation_times",)


def measured(curve: ImpedanceCurve, density: bool) -> list[Chart]:
    f, z, good = curve.frequency, curve.impedance, curve.good
    arc = readings(z.real, -z.imag, good)
    phase = Trace(f[good], -np.angle(z[good], deg=True), "−Phase", "points", GREEN, right=True)
    bode = (*readings(f, np.abs(z), good, "|Z|"), phase)
    return [
        Chart("nyquist", "Nyquist", Axis("Re Z", "Ω"), Axis("−Im Z", "Ω"), arc, equal_aspect=True),
        Chart("bode", "Bode", _FREQUENCY, Axis("|Z|", "Ω", log=True), bode, Axis("−Phase", "°")),
    ]


def analysed(result: Result, curve: ImpedanceCurve, density: bool) -> list[Chart]:
    nyquist, bode = measured(curve, density)
    if result.parameters:
        from ivlab.models.impedance import model_impedance

        f = 10 ** span(np.log10(curve.frequency[curve.good & (curve.frequency > 0)]))
        z = model_impedance(result.parameters, f)
        arc = Trace(z.real, -z.imag, "Fit", "line", RED)
        size = Trace(f, np.abs(z), "Fit", "line", RED)
        phase = Trace(f, -np.angle(z, deg=True), "", "line", GREEN, right=True)
        nyquist = replace(nyquist, traces=(*nyquist.traces, arc))
        bode = replace(bode, traces=(*bode.traces, size, phase))
    if result.residuals is None:
        return [nyquist, bode]
    if not result.parameters:  # an unfit model is drawn too, to show why it was rejected
        z = (curve.impedance - result.residuals)[np.argsort(curve.frequency)]
        rejected = Trace(z.real, -z.imag, "Rejected fit", "dashed", GREY)
        nyquist = replace(nyquist, traces=(*nyquist.traces, rejected))
    parts = (("Real", result.residuals.real, BLUE), ("Imaginary", result.residuals.imag, GREEN))
    modulus = np.where(np.isfinite(result.residuals), np.abs(curve.impedance), np.nan)
    residuals = [
        Trace(curve.frequency, 100 * ratio(part, modulus), label, "points", colour)
        for label, part, colour in parts
    ]
    charts = [nyquist, bode, residual_chart(_FREQUENCY, Axis("Part of |Z|", "%"), *residuals)]
    if times := result.series.get("relaxation_times"):
        # On a linear axis the area of a peak is its resistance, and small side peaks stay small.
        axes = axis_from(times.x_label, log=True), axis_from(times.y_label)
        trace = series_trace(times, "", "line")
        charts.append(Chart("relaxation_times", "Relaxation times", *axes, (trace,)))
    return charts
