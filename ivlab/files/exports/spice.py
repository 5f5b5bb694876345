"""A fitted circuit as a SPICE subcircuit.

Diodes are behavioural sources. SPICE's own diode follows the simulator's temperature, raises a
saturation current below 1e-28 A to that floor, and leaks through GMIN; the fit does none of these.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path, PureWindowsPath

from ivlab.arguments import as_list, brief
from ivlab.errors import AnalysisError, SettingError
from ivlab.files.exports.pvlib_export import check_not_unfit, diode_slope
from ivlab.files.exports.replacing import replacing
from ivlab.kinds import CV, SAMPLE, SUNS_VOC
from ivlab.results import Result, is_excluded
from ivlab.version import __version__

# The exponential goes on as a straight line above e**13 A, so that no iteration can overflow.
_LARGEST_EXPONENT = 13
# Below this a resistor drops nothing that shows, and only ruins the simulator's matrix.
_NEGLIGIBLE_RESISTANCE = 1e-8
# Depletion capacitance diverges at the built-in voltage, so it stops rising at this part of it.
_LAST_DEPLETED = 0.9


def to_spice(
    result: Result, *, name: str = "cell", capacitance: float | Result | None = None
) -> str:
    """Return ``.subckt name p n`` for a fitted I-V curve, with the light on if it was lit.

    The model is that of the measurement's temperature, whatever the simulator's own.

    Parameters
    ----------
    result
        The fit of a light or dark curve, or a joint fit, with any model.
    name
        The name of the subcircuit.
    capacitance
        A value [F], an impedance result (its capacitance, constant) or a C-V result (depletion
        capacitance, which follows the bias).

    Returns
    -------
    str
        The netlist.

    Raises
    ------
    AnalysisError
        The result is unfit or holds no fitted circuit, or ``capacitance`` holds no capacitance.
    SettingError
        SPICE cannot take the name, or the capacitance is not a positive number.

    Examples
    --------
    >>> cell = ivlab.Circuit(photocurrent=0.035, saturation_current_1=1e-10, ideality_1=1.3)
    >>> voltage = np.linspace(0, 0.66, 100)
    >>> ivlab.to_spice(ivlab.fit_light_iv(voltage, cell.current(voltage))).splitlines()[-1]
    '.ends cell'
    """
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)):
        raise SettingError(
            f"{brief(name)} cannot name a subcircuit. Use a letter, then letters, digits or _."
        )
    check_not_unfit(result)
    if not _has_circuit(result):
        raise AnalysisError(
            f"This {result.kind} result has no fitted circuit to export. "
            "Fit a light or dark I-V curve by least squares."
        )
    parameters = result.parameters
    series = parameters["resistance_series"]
    inner = "b" if "resistance_barrier" in parameters else "p"
    junction = "j" if series > _NEGLIGIBLE_RESISTANCE else inner
    lines = [*_description(result), f".subckt {name} p n"]
    if inner != "p":
        lines += _barrier(parameters)
    if junction != inner:
        lines.append(f"Rs {inner} j {series:.12g}")
    lines += _photocurrent(parameters, junction)
    lines += _diodes(parameters, junction)
    if math.isfinite(shunt := parameters.get("resistance_shunt", math.inf)):
        lines.append(f"Rsh {junction} n {shunt:.12g}")
    if capacitance is not None:
        lines += _capacitor(capacitance, junction)
    return "\n".join([*lines, f".ends {name}", ""])


def write_spice(results: Result | Iterable[Result], path: str | PathLike[str]) -> Path:
    """Write a subcircuit for each fitted circuit: ``cell``, ``cell_2`` and so on.

    A joint fit comes first. A C-V result of the same sample, or else an impedance result, among
    ``results`` gives the capacitance.
    """
    given = as_list("results", results, Result, "a Result or a list of them")
    fits = sorted(filter(_has_circuit, given), key=lambda result: result.kind != SAMPLE.name)
    if not fits:
        raise AnalysisError(
            "No result has a fitted circuit to export to SPICE. "
            "Include a light or dark I-V curve whose fit is not unfit."
        )
    trusted = (result for result in given if not is_excluded(result))
    sources = sorted(filter(_has_capacitance, trusted), key=_preference)
    subcircuits = [
        _with_own_capacitance(fit, "cell" if number == 1 else f"cell_{number}", sources)
        for number, fit in enumerate(fits, 1)
    ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(subcircuits), encoding="ascii")
    return Path(path)


def _with_own_capacitance(fit: Result, name: str, sources: list[Result]) -> str:
    candidates = [source for source in sources if _same_sample(fit, source)]
    unnamed_files = {
        source.file
        for source in candidates
        if _preference(source) == _preference(candidates[0])
        and not (source.curve and source.curve.sample)
    }
    if len(unnamed_files) > 1:  # they may be of different cells
        remark = (
            "No capacitance: several files that name no sample could give it. Include only one."
        )
        return f"{_comment(remark)}\n{to_spice(fit, name=name)}"
    return to_spice(fit, name=name, capacitance=next(iter(candidates), None))


def _has_circuit(result: Result) -> bool:
    names = result.parameters.keys()
    has_diode = bool(names & {"saturation_current", "saturation_current_1"})
    return has_diode and "resistance_series" in names and result.kind != SUNS_VOC.name


def _has_capacitance(result: Result) -> bool:
    """Only determined values count: a C-V line can be fitted and still be no junction's."""
    return ("built_in_voltage" if result.kind == CV.name else "capacitance") in result.values


def _preference(source: Result) -> tuple[bool, float]:
    """C-V holds at every bias; of spectra, take the one nearest to zero bias."""
    return source.kind != CV.name, abs(getattr(source.curve, "bias", None) or 0.0)


def _same_sample(fit: Result, source: Result) -> bool:
    one, other = fit.curve, source.curve
    if other is None:
        return True
    if one is None:  # a joint fit, whose label is the sample's name
        return not (fit.label and other.sample) or fit.label == other.sample
    areas_agree = one.area_cm2 == other.area_cm2 or None in (one.area_cm2, other.area_cm2)
    return one.sample == other.sample and one.per_area == other.per_area and areas_agree


def _description(result: Result) -> Iterator[str]:
    parameters = result.parameters
    yield _comment(f"ivlab {__version__}: {result.model} fit of {_source(result)}")
    if result.simulated:
        yield _comment("SIMULATED data, not a real cell.")
    yield _comment(
        f"Holds at {parameters['temperature_c']:g} C whatever the simulator's temperature; "
        f"cells in series: {parameters['cells_in_series']:g}."
    )
    if result.curve and result.curve.per_area:
        yield _comment("The area is not known: this is 1 cm2 of the cell.")
    if result.verdict:
        yield _comment(f"Verdict: {result.verdict}.")
    if result.warnings:
        yield _comment("Warnings: " + ", ".join(warning.code for warning in result.warnings))


def _source(result: Result) -> str:
    file_name = PureWindowsPath(result.file or "").name  # splits at either kind of slash
    return " ".join(filter(None, (file_name, result.label))) or f"a {result.kind} result"


def _comment(text: str) -> str:
    """Keep only signs that no simulator acts on: a line end or a backslash would make netlist."""
    return "* " + re.sub(r"[^\w .,:;()+=%/'-]", "?", text, flags=re.ASCII)[:200]


def _diodes(parameters: Mapping[str, float], junction: str) -> Iterator[str]:
    for ending in ("", "_1", "_2", "_h"):
        if not (saturation := parameters.get(f"saturation_current{ending}", 0.0)):
            continue
        tag, anode, ideality = ending.lstrip("_") or "1", junction, parameters[f"ideality{ending}"]
        yield _comment(f"Diode {tag}: I0 = {saturation:.6g} A, ideality {ideality:.6g} a cell")
        if ending == "_h" and parameters["resistance_h"] > _NEGLIGIBLE_RESISTANCE:
            yield f"Rh {junction} h {parameters['resistance_h']:.12g}"
            anode = "h"
        yield from _diode(f"Bd{tag}", anode, "n", saturation, diode_slope(parameters, ideality))


def _diode(name: str, anode: str, cathode: str, saturation: float, slope: float) -> Iterator[str]:
    exponent = f"V({anode},{cathode})/{slope:.12g}{math.log(saturation):+.12g}"
    yield f"{name} {anode} {cathode} I=exp(min({exponent},{_LARGEST_EXPONENT}))"
    yield f"+ *(1+max({exponent}-{_LARGEST_EXPONENT},0))-{saturation:.12g}"


def _photocurrent(parameters: Mapping[str, float], junction: str) -> Iterator[str]:
    photocurrent = parameters.get("photocurrent", 0.0)
    if "collection_ratio" in parameters:
        ratio, flat_band = parameters["collection_ratio"], parameters["flat_band_voltage"]
        x = f"{ratio:.12g}*(1-V({junction},n)/{flat_band:.12g})"
        yield _comment("The photocurrent depends on the voltage, by Hecht's equation.")
        yield f"Bph n {junction} I={photocurrent:.12g}*{x}"
        yield f"+ *(1-exp(-1/max(abs({x}),0.02)))"
    elif photocurrent:
        yield f"Iph n {junction} DC {photocurrent:.12g}"


def _barrier(parameters: Mapping[str, float]) -> Iterator[str]:
    yield _comment("The barrier: an opposed diode with a resistor across it.")
    slope = diode_slope(parameters, parameters["ideality_barrier"])
    yield from _diode("Bdb", "b", "p", parameters["saturation_current_barrier"], slope)
    yield f"Rb b p {parameters['resistance_barrier']:.12g}"


def _capacitor(capacitance: float | Result, junction: str) -> Iterator[str]:
    if isinstance(capacitance, Result):
        if not _has_capacitance(capacitance):
            raise AnalysisError(
                f"This {capacitance.kind} result holds no single capacitance. "
                "Give a C-V result with a built-in voltage, a one-arc impedance result, "
                "or a value in farads."
            )
        yield _comment(f"Capacitance from {_source(capacitance)}")
        if capacitance.kind == CV.name:
            yield from _depletion_capacitor(capacitance.parameters, junction)
            return
        capacitance = capacitance.values["capacitance"].value
    if not (isinstance(capacitance, Real) and 0 < capacitance < 1e300):
        raise SettingError(
            f"The capacitance is {brief(capacitance)}. Give a positive number of farads."
        )
    yield f"Cj {junction} n {float(capacitance):.12g}"


def _depletion_capacitor(parameters: Mapping[str, float], junction: str) -> Iterator[str]:
    """C = C0 / sqrt(1 − V/Vbi), as the current of a plain C0 that is charged to Q(V) / C0."""
    barrier = parameters["built_in_voltage"] * parameters.get("cells_in_series", 1)
    voltage, last = f"V({junction},n)", f"{_LAST_DEPLETED * barrier:.12g}"
    yield f"Bq q n V={2 * barrier:.12g}*(1-sqrt(1-min({voltage},{last})/{barrier:.12g}))"
    yield f"+ +max({voltage}-{last},0)/{math.sqrt(1 - _LAST_DEPLETED):.12g}"
    yield f"Cj q sense {parameters['capacitance_zero_bias']:.12g}"
    yield "Vq sense n DC 0"
    yield f"Fq {junction} n Vq 1"
