"""The options that `ivlab analyze` and `ivlab report` share, and the work that they describe."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import click

from ivlab.batch.analysis import analyze_files, analyze_files_jointly
from ivlab.calibration import FACTS
from ivlab.cli.options.parts import Command, number_option, together
from ivlab.cli.terminal.output import progress_bar
from ivlab.extraction.options import METHODS, MODELS
from ivlab.files.inputs import Input
from ivlab.files.reader import COLUMN_ROLES, KINDS, read_eqe, read_spectrum
from ivlab.quantities import parse_quantity
from ivlab.results import Result

# Each entry: the flag, its keyword in `Options`, its unit, and its help.
_DETAILS = (
    ("--area", "area_cm2", "CM2", "Area of the sample."),
    ("--temperature", "temperature_c", "C", "Temperature of the sample."),
    ("--cells", "cells_in_series", "N", "Cells in series."),
    ("--irradiance", "irradiance", "W_M2", "Irradiance; one sun is 1000."),
)
_NUMBERS = (
    ("--current-noise", "current_noise", "A", "Noise of a current reading, for weights."),
    ("--relative-noise", "relative_noise", "FRACTION", "The same, as a part of the current."),
    ("--voltage-noise", "voltage_noise", "V", "Noise of a voltage reading."),
    ("--smoothing", "smoothing", "N", "Points in the window for a dark curve's derivatives."),
    ("--ideality", "ideality", "NUMBER", "Ideality that the area method assumes."),
    ("--rated-power", "rated_power", "W", "The maker's rating, to compare with."),
    ("--permittivity", "relative_permittivity", "NUMBER", "Relative permittivity for C-V [11.7]."),
    ("--thickness", "thickness_um", "UM", "Thickness of the absorber."),
    ("--doping", "doping_cm3", "CM3", "Doping of the absorber, to correct a flash."),
    ("--band-gap", "band_gap_ev", "EV", "Band gap of the absorber."),
    ("--junction-capacitance", "junction_capacitance", "F", "For the lifetime from impedance."),
    ("--series-resistance", "series_resistance", "OHM", "Known from another measurement."),
    ("--shunt-resistance", "shunt_resistance", "OHM", "Known from another measurement."),
    ("--target-irradiance", "target_irradiance", "W_M2", "Translate light curves to this."),
    ("--target-temperature", "target_temperature_c", "C", "Translate light curves to this."),
    ("--isc-coefficient", "isc_temperature_coefficient", "A_K", "α of IEC 60891."),
    ("--voc-coefficient", "voc_temperature_coefficient", "V_K", "β of IEC 60891."),
    ("--curve-correction", "curve_correction_factor", "OHM_K", "κ of IEC 60891."),
)
_SPECTRA = (
    ("--lamp-spectrum", read_spectrum, "The lamp's spectrum, for the mismatch factor."),
    ("--reference-eqe", read_eqe, "The reference cell's EQE, likewise."),
    ("--cell-eqe", read_eqe, "The EQE of the cell under test, likewise."),
)
# The unit that each placeholder of the help stands for.
_UNITS = {
    "CM2": "cm2",
    "C": "°C",
    "W_M2": "W/m2",
    "OHM": "Ω",
    "UM": "µm",
    "CM3": "cm-3",
    "EV": "eV",
    "A_K": "A/K",
    "V_K": "V/K",
    "OHM_K": "Ω/K",
    "NUMBER": "",
    "FRACTION": "",
}
# Left alone, each of these is decided by the data.
_SWITCHES = (
    ("lead-inductance", "Fit an inductance to a spectrum."),
    ("constant-phase", "Fit a flattened arc to a spectrum."),
    ("separate-dark-resistance", "Give the dark curve its own Rs in a joint fit."),
)


def analysis_options(command: Command) -> Command:
    """Add the reading and analysis options. Pass their values on to `results_of` as they are."""
    options = [
        click.option("--kind", type=click.Choice(KINDS), help="What the files hold."),
        click.option(
            "--columns",
            metavar="ROLE=COLUMN,...",
            help="Columns by title or number, as in voltage=1,current=3. "
            f"Roles: {', '.join(COLUMN_ROLES)}.",
        ),
        click.option("--units", metavar="ROLE=UNIT,...", help="As in voltage=mV,current=mA/cm2."),
        *(_number_option(*entry) for entry in _DETAILS),
        click.option("--model", type=_choices(MODELS), help="The circuit to fit."),
        click.option("--method", type=_choices(METHODS), help="How to extract its parameters."),
        click.option("--joint", is_flag=True, help="Treat all curves as one sample."),
        click.option("--pool", is_flag=True, help="Fit like I-V curves as repeats of one."),
        click.option(
            "--hold",
            multiple=True,
            metavar="NAME=VALUE",
            callback=_by_name(_number),
            help="Fix a parameter, as in ideality=1.2. May be repeated.",
        ),
        click.option(
            "--bound",
            "bounds",
            multiple=True,
            metavar="NAME=LOW:HIGH",
            callback=_by_name(_interval),
            help="Confine a parameter, as in ideality=1:2. May be repeated.",
        ),
        click.option(
            "--fit-range",
            metavar="LOW:HIGH",
            callback=lambda _context, _option, text: text and _interval(text, "V"),
            help="Voltages to fit; either end may be left out.",
        ),
        *(_number_option(*entry) for entry in _NUMBERS),
        *(
            click.option(f"--{name}/--no-{name}", default=None, help=text)
            for name, text in _SWITCHES
        ),
        *(_fact_option(name) for name in FACTS if not name.endswith("_file")),
        *(_spectrum_option(*entry) for entry in _SPECTRA),
    ]
    return together(*options)(command)


def results_of(inputs: Sequence[Input], *, joint: bool, **options: Any) -> Iterator[Result]:
    """Yield the results of the inputs, with a progress bar."""
    with progress_bar("Analysing", len(inputs)) as update:
        if joint:
            yield from analyze_files_jointly(inputs, **options)
        else:
            yield from analyze_files(inputs, progress=update, **options)


def _choices(by_kind: dict[str, tuple[str, ...]]) -> click.Choice[str]:
    return click.Choice(list(dict.fromkeys(name for names in by_kind.values() for name in names)))


def _number_option(flag: str, name: str, unit: str, text: str) -> Callable[[Command], Command]:
    if unit == "N":
        return click.option(flag, name, type=int, metavar=unit, help=text)
    return number_option(flag, name, _UNITS.get(unit, unit), unit, text)


def _fact_option(name: str) -> Callable[[Command], Command]:
    fact, flag = FACTS[name], f"--{name.replace('_', '-')}"
    if fact.limits is None:
        return click.option(flag, metavar="TEXT", help=fact.help)
    unit = "FRACTION" if fact.is_fraction else fact.unit or "NUMBER"
    return _number_option(flag, name, unit, fact.help)


def _spectrum_option(
    flag: str, reader: Callable[[str], Any], text: str
) -> Callable[[Command], Command]:
    def read(_context: click.Context, _option: click.Option, path: str | None) -> Any:
        return reader(path) if path else None

    return click.option(flag, metavar="FILE", callback=read, help=text)


def _number(text: str, unit: str = "") -> float:
    if text.strip().lower().lstrip("+-") in ("inf", "infinity"):
        return float(text)
    try:
        return parse_quantity(text, unit)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _interval(text: str, unit: str = "") -> tuple[float | None, float | None]:
    # A range has two ends, so a lone comma can only separate them. Otherwise commas are decimal.
    ends = text.split(next((mark for mark in ":;" if mark in text), ","))
    if len(ends) != 2:
        raise click.BadParameter(f"{text!r} is not a range. Write it as LOW:HIGH.")
    low, high = (_number(end, unit) if end.strip() else None for end in ends)
    return low, high


def _unit_of(parameter: str) -> str:
    return "Ω" if "resistance" in parameter else "A" if "current" in parameter else ""


def _by_name(parse: Callable[[str, str], Any]) -> Callable[..., dict[str, Any]]:
    def collect(_context: click.Context, _option: click.Option, texts: Sequence[str]) -> Any:
        if bad := [text for text in texts if "=" not in text]:
            raise click.BadParameter(f"{bad[0]!r} lacks a name or a value. Join them with '='.")
        pairs = (text.split("=", 1) for text in texts)
        return {
            name.strip().replace("-", "_"): parse(value, _unit_of(name)) for name, value in pairs
        }

    return collect
