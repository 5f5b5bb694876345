"""The Keithley 2450, 2460 and 2461 source-meters, in their own SCPI command set."""

from sim_instruments.smu.keithley2450.meter import Keithley2450
from sim_instruments.smu.keithley2450.settings import DESIGNS

__all__ = ["DESIGNS", "Keithley2450"]
