"""What journals ask about how a cell was measured, gathered from the results alone."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ivlab.calibration import FACTS, MISMATCH_SOURCE_TITLE
from ivlab.curves import Curve, IVCurve, TimeCurve
from ivlab.kinds import LIGHT_IV, MPPT
from ivlab.quantities import parse_quantity
from ivlab.report.formatting import format_estimate, format_quantity
from ivlab.results import Result, is_excluded

NOT_RECORDED = "Not recorded"
_MOST_LISTED = 4
_ALIKE = 0.005  # numbers that differ by less are shown as one


class Row(NamedTuple):
    """One item of the summary. ``recorded`` is False if any curve lacks it."""

    item: str
    text: str
    recorded: bool


def methods_summary(results: Iterable[Result]) -> list[Row]:
    """Return the rows of the summary, or none if no curve was measured under light."""
    lit = [r for r in results if r.kind in (LIGHT_IV.name, MPPT.name) and r.curve]
    lit = [result for result in lit if not result.error and not is_excluded(result)]
    if not lit:
        return []
    curves = [result.curve for result in lit if result.curve]
    sweeps = [result for result in lit if isinstance(result.curve, IVCurve)]
    tracks = [result for result in lit if isinstance(result.curve, TimeCurve)]

    def stated(item: str, name: str) -> Row:
        return _texts(item, [curve.header.get(FACTS[name].title) for curve in curves])

    return [
        _numbers("Area", [curve.area_cm2 for curve in curves], lambda area: f"{area:.4g} cm²"),
        stated("Mask", "mask"),
        stated("Light source", "light_source"),
        _numbers("Irradiance", [c.irradiance for c in curves], lambda light: f"{light:.4g} W/m²"),
        stated("Reference cell", "reference_cell"),
        stated("Calibration date", "calibration_date"),
        _texts("Spectral mismatch", [_mismatch(result) for result in lit]),
        _numbers("Temperature", [c.temperature_c for c in curves], lambda t: f"{t:.1f} °C"),
        _texts("Scan direction", [getattr(result.curve, "direction", None) for result in sweeps]),
        _numbers(
            "Scan rate achieved",
            [_value(result, "scan_rate") for result in sweeps],
            lambda rate: format_quantity(rate, "V/s", digits=3),
        ),
        _texts("Preconditioning", [_preconditioning(curve) for curve in curves]),
        _texts("Stabilised output", [_stabilised(result) for result in tracks]),
        _devices(curves),
    ]


def _row(item: str, text: str, known: int, total: int) -> Row:
    if not known:
        return Row(item, NOT_RECORDED, False)
    if known < total:
        return Row(item, f"{text}; not recorded for {total - known} of {total} curves", False)
    return Row(item, text, True)


def _texts(item: str, texts: Sequence[str | None]) -> Row:
    given = [text for text in texts if text]
    distinct = list(dict.fromkeys(given))
    more = f"; and {len(distinct) - _MOST_LISTED} more" * (len(distinct) > _MOST_LISTED)
    return _row(item, "; ".join(distinct[:_MOST_LISTED]) + more, len(given), len(texts))


def _numbers(item: str, numbers: Sequence[float | None], words: Callable[[float], str]) -> Row:
    if not (given := sorted(number for number in numbers if number is not None)):
        return Row(item, NOT_RECORDED, False)
    low, high = given[0], given[-1]
    alike = high - low <= _ALIKE * abs(high) or words(low) == words(high)
    text = words(given[len(given) // 2]) if alike else f"{words(low)} to {words(high)}"
    return _row(item, text, len(given), len(numbers))


def _value(result: Result, name: str) -> float | None:
    return result.values[name].value if name in result.values else None


def _mismatch(result: Result) -> str | None:
    header = result.curve.header if result.curve else {}
    if (factor := _value(result, "spectral_mismatch")) is not None:
        source = header.get(MISMATCH_SOURCE_TITLE)
        which = "the efficiency and " if "efficiency_uncorrected" in result.values else "only "
        stated = f"M = {factor:.4f}{f' from {source}' if source else ''}"
        return f"{stated}, applied to {which}the figures named corrected"
    return (
        "M = 1, as stated" if _setting(header.get(FACTS["spectral_mismatch"].title)) == 1 else None
    )


def _setting(text: str | None, unit: str = "") -> float | None:
    try:
        return parse_quantity(text or "", unit)
    except ValueError:
        return None


def _preconditioning(curve: Curve) -> str | None:
    header = curve.header
    parts = [header.get(FACTS["preconditioning"].title)]
    soak, bias_time = (_setting(header.get(name), "s") for name in ("light_soak", "pre_bias_time"))
    if soak:
        parts.append(f"{format_quantity(soak, 's', digits=3)} of light soaking")
    if bias_time and (bias := _setting(header.get("pre_bias"), "V")) is not None:
        parts.append(f"{format_quantity(bias_time, 's', digits=3)} at {bias:g} V")
    none = "No light soaking or bias by the run itself" if "Measurement" in header else None
    return ", ".join(filter(None, parts)) or none


def _stabilised(result: Result) -> str | None:
    name = "efficiency" if "efficiency" in result.values else "p_mp"
    if name not in result.values or "drift" not in result.values:  # no power, so no drift
        return None
    steady = "settling_time" in result.values
    duration = format_estimate("duration", result.values["duration"])
    corrected = result.values.get(f"{name}_corrected")
    text = f"{format_estimate(name, corrected or result.values[name])} after {duration} of tracking"
    text += ", corrected for mismatch" * bool(corrected)
    return text if steady else f"{text}, not steady"


def _devices(curves: Sequence[Curve]) -> Row:
    named = [curve for curve in curves if curve.sample]
    cells, substrates = (len({getattr(c, key) for c in named}) for key in ("sample", "substrate"))
    text = f"{cells}" if cells == substrates else f"{cells}, on {substrates} substrate"
    text += "s" * (cells != substrates > 1)
    return _row("Number of devices", text, len(named), len(curves))
