"""Recognise an impedance spectrum by its numbers: the phase follows the slope of |Z|."""

import re

import numpy as np

from ivlab.curves import ComplexArray, FloatArray
from ivlab.files.reader.meaning.shape import averaged
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.columns import Column

_SYMBOL = re.compile(r"\W*(?:\w|col(?:umn)?|ch(?:annel)?|series|data|var)?[ _]?\d*", re.IGNORECASE)


def guess_spectrum(
    unknown: list[Column], named: dict[str, Column], notes: Notes, *, is_asked: bool
) -> dict[Column, str]:
    """Return the roles of the columns if they make a spectrum. ``is_asked``: the caller says so."""
    likeliest = min(filter(is_frequency, unknown), key=_unevenness_in_log, default=None)
    axis = named.get("frequency") or likeliest
    if axis is None and is_asked and unknown:
        axis = unknown[0]
    # A title in words that we do not know names something else.
    rest = [c for c in unknown if c is not axis and (is_asked or _SYMBOL.fullmatch(c.title))]
    if axis is None or len(rest) < 2:
        return {}
    if rest[0].finite.max() < 0 or rest[0].finite.min() < 0 < rest[1].finite.min():
        rest = rest[1::-1]  # the real part and the magnitude are the positive ones
    first, second = rest[0].values, rest[1].values
    forms = {("z_real", "z_imag"): first + 1j * second}
    if np.nanmax(np.abs(second)) <= 180 and np.nanmin(first) > 0:
        forms["z_abs", "phase"] = first * np.exp(1j * np.radians(second))

    def misfit(form: tuple[str, str]) -> float:
        slope, phase = _slope_and_phase(axis.values, forms[form])
        error = min(np.linalg.norm(slope - phase), np.linalg.norm(slope + phase))
        return float(error / max(map(np.linalg.norm, (slope, phase)))) if slope.any() else np.inf

    best = min(forms, key=misfit)
    # A filter obeys Bode's relation too, but its gain ends at 1 or its phase passes 90°.
    size = np.abs(forms[best])
    is_gain = 0.9 < np.nanmax(size) < 1.1 or np.mean(forms[best].real < -0.5 * size) > 0.1
    if (misfit(best) > 0.7 or is_gain) and not is_asked:
        return {}
    if any(misfit(form) < min(1.5 * misfit(best), 0.7) for form in forms if form != best):
        notes.guess(
            "columns-guessed",
            "The numbers suit a real and an imaginary part about as well as a magnitude and a "
            f"phase. They are read as {best[0]} and {best[1]}. The columns option sets it.",
        )
    guessed = {rest[0]: best[0], rest[1]: best[1]}
    return guessed if axis.meaning.quantity else {axis: "frequency", **guessed}


def is_frequency(column: Column) -> bool:
    """Tell whether a column steps evenly in its logarithm over two decades or more."""
    values = column.finite
    is_wide = (low := values.min()) > 0 and values.max() >= max(100 * low, 50)
    return bool(is_wide and _unevenness_in_log(column) < 2.5)


def _unevenness_in_log(column: Column) -> float:
    small, large = np.percentile(np.abs(np.diff(np.log(column.finite))), [25, 90])
    return float(large / small)


def causality(frequency: FloatArray, impedance: ComplexArray) -> float:
    """Return how well the phase follows the slope of |Z|, from -1 to 1.

    For a passive circuit the phase is near 90° times d ln|Z| / d ln f (Bode's relation), so a
    value near -1 means that the imaginary part has the wrong sign.
    """
    slope, phase = _slope_and_phase(frequency, impedance)
    scale = float(np.linalg.norm(slope) * np.linalg.norm(phase))
    return float(slope @ phase) / scale if scale else 0.0


def _slope_and_phase(
    frequency: FloatArray, impedance: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    good = (frequency > 0) & np.isfinite(impedance) & (impedance != 0)
    log_f = np.log(frequency[good])
    levels, size = averaged(log_f, np.log(np.abs(impedance[good])))
    _, phase = averaged(log_f, np.angle(impedance[good]))
    if len(levels) < 4:
        return np.zeros(0), np.zeros(0)
    # Long strides keep the noise of single points out of the slope.
    stride = max(1, len(levels) // 12)
    slope = (size[stride:] - size[:-stride]) / (levels[stride:] - levels[:-stride])
    return slope * np.pi / 2, (phase[stride:] + phase[:-stride]) / 2
