"""The Keithley 2400 family of source-meters."""

from sim_instruments.smu.keithley2400.meter import Keithley2400
from sim_instruments.smu.keithley2400.models import DESIGNS

__all__ = ["DESIGNS", "Keithley2400"]
