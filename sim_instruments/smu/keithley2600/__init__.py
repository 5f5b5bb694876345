"""The Keithley 2600A and 2600B source-meters, which are programmed in Lua."""

from sim_instruments.smu.keithley2600.meter import MODELS, Keithley2600

__all__ = ["MODELS", "Keithley2600"]
