"""The options that `ivlab analyze` and `ivlab report` share, and the work that they describe."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import click

from ivlab.batch import analyze_files, analyze_files_jointly
from ivlab.cli.output import progress_bar
from ivlab.extraction.options import METHODS, MODELS
from ivlab.files.inputs import Input
from ivlab.files.reader import COLUMN_ROLES, KINDS
from ivlab.results import Result

Command = TypeVar("Command", bound=Callable[..., Any])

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
    ("--spectral-mismatch", "spectral_mismatch", "NUMBER", "M of IEC 60904-7."),
    ("--target-irradiance", "target_irradiance", "W_M2", "Translate light curves to this."),
    ("--target-temperature", "target_temperature_c", "C", "Translate light curves to this."),
    ("--isc-coefficient", "isc_temperature_coefficient", "A_K", "α of IEC 60891."),
    ("--voc-coefficient", "voc_temperature_coefficient", "V_K", "β of IEC 60891."),
    ("--curve-correction", "curve_correction_factor", "OHM_K", "κ of IEC 60891."),
)
# Left alone, each of these is decided by the data.
_SWITCHES = (
    ("lead-inductance", "Fit an inductance to a spectrum."),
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
            callback=lambda _context, _option, text: text and _interval(text),
            help="Voltages to fit; either end may be left out.",
        ),
        *(_number_option(*entry) for entry in _NUMBERS),
        *(
            click.option(f"--{name}/--no-{name}", default=None, help=text)
            for name, text in _SWITCHES
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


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
    return click.option(flag, name, type=int if unit == "N" else float, metavar=unit, help=text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number.") from None


def _interval(text: str) -> tuple[float | None, float | None]:
    low, colon, high = text.replace(",", ":").partition(":")
    if not colon:
        raise click.BadParameter(f"{text!r} is not a range. Write it as LOW:HIGH.")
    return _number(low) if low else None, _number(high) if high else None


def _by_name(parse: Callable[[str], Any]) -> Callable[..., dict[str, Any]]:
    def collect(_context: click.Context, _option: click.Option, texts: Sequence[str]) -> Any:
        if bad := [text for text in texts if "=" not in text]:
            raise click.BadParameter(f"{bad[0]!r} lacks a name or a value. Join them with '='.")
        pairs = (text.split("=", 1) for text in texts)
        return {name.strip().replace("-", "_"): parse(value) for name, value in pairs}

    return collect
