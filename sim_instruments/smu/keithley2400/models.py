"""The ranges and limits of each model of the Keithley 2400 family."""

from sim_instruments.smu.channel import Design
from sim_instruments.smu.ranges import current_ranges, voltage_ranges

_2401 = Design(
    voltage_ranges(0.2, 2, 20),
    current_ranges(-6),
    corners=((21, 1.05),),
    default_limits=(21.0, 105e-6),
    least_limits=(200e-6, 1e-9),
    off_current=lambda span: 0.005 * span.size,
    overvoltage_steps=(20,),
    range_clamps=True,
    range_change_time=0.04,
)
_2425 = _2401._replace(
    voltage_ranges=voltage_ranges(0.2, 2, 20, 100),
    current_ranges=current_ranges(-5, 3.0),
    corners=((21, 3.15), (105, 1.05)),
    least_limits=(200e-6, 1e-8),
    overvoltage_steps=(10, 20, 30, 40, 50, 60, 80),
)
DESIGNS = {
    "keithley2401": _2401,
    "keithley2400": _2401._replace(
        voltage_ranges=voltage_ranges(0.2, 2, 20, 200),
        corners=((21, 1.05), (210, 0.105)),
        overvoltage_steps=(20, 40, 60, 80, 100, 120, 160),
    ),
    "keithley2410": _2401._replace(
        voltage_ranges=voltage_ranges(0.2, 2, 20) + voltage_ranges(1000, headroom=(1.1, 1.1)),
        current_ranges=tuple(span for span in current_ranges(-6, 0.02) if span.size != 0.01),
        corners=((21, 1.05), (1100, 0.021)),
        off_state="GUAR",
        overvoltage_steps=(20, 40, 100, 200, 300, 400, 500),
    ),
    "keithley2420": _2425._replace(
        voltage_ranges=voltage_ranges(0.2, 2, 20, 60),
        corners=((21, 3.15), (63, 1.05)),
        overvoltage_steps=(6, 12, 18, 24, 30, 36, 48),
    ),
    "keithley2425": _2425,
    "keithley2430": _2425,
    "keithley2440": _2425._replace(
        voltage_ranges=voltage_ranges(0.2, 2, 10, 40),
        current_ranges=current_ranges(-5, 5.0),
        corners=((10.5, 5.25), (42, 1.05)),
        overvoltage_steps=(4, 8, 12, 16, 20, 24, 32),
    ),
}
