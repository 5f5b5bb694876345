"""Layouts of makers' files that are certain, and that do not say all that the reader needs.

Each is recognised by text that only its program writes, and supplies options for the reader.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from ivlab.files.reader.request import Request, make_request

_START = 2000  # characters in which the signature must stand
_READING = r"[-+]\d\.\d{6}E[-+]\d\d"


class Layout(NamedTuple):
    """A maker's layout. ``columns`` and ``units`` are as in the options of ``read``."""

    name: str
    signature: re.Pattern[str]
    columns: str = ""
    units: str = ""

    def applied_to(self, request: Request) -> Request:
        """Return the request with this layout's options. The caller's own units stay."""
        own = make_request(None, self.columns, self.units, request.sample)
        units = {role: unit for role, unit in own.units.items() if not request.unit_for(role)}
        return replace(request, columns=own.columns, units={**units, **request.units})


LAYOUTS = (
    # Voltage, current, resistance (not measured), time and status, as :READ? returns them.
    Layout(
        "Keithley 2400 readings",
        re.compile(rf"\s*(?:{_READING},){{2}}\+9\.910000E\+37,{_READING},{_READING}\s"),
        "voltage=1,current=2,time=4",
        "voltage=V,current=A,time=s",
    ),
    Layout(
        "Singapore Solar Simulator sweep",
        re.compile(r"#Singapore Solar Simulator.*\nVoltage\tCurrentDensity\tCurrent\s", re.DOTALL),
        "voltage=1,current=2",
        "voltage=V,current=mA/cm2",
    ),
    Layout(
        "Singapore Solar Simulator track",
        re.compile(
            r"#Singapore Solar Simulator.*\nTime\tPower\tVoltage\tCurrentDensity\t", re.DOTALL
        ),
        "time=1,voltage=3,current=4",
        "time=s,voltage=mV,current=mA/cm2",
    ),
    Layout(
        "Scribner ZPlot",
        re.compile(r'"?(?:ZPLOT2 ASCII|ZPlotW Data File|Z60W Data File)'),
        units="frequency=Hz,z_real=ohm,z_imag=ohm",
    ),
)


def layout_of(text: str) -> Layout | None:
    """Return the maker's layout that a text begins with, if any."""
    return next((each for each in LAYOUTS if each.signature.match(text, 0, _START)), None)
