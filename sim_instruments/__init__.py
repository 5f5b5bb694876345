"""A simulated rack: instruments that answer the real ones' bytes, wired to one simulated cell."""

from sim_instruments.bus.clocks import RealClock, SkippingClock, VirtualClock
from sim_instruments.bus.faults import FAULT_KINDS
from sim_instruments.bus.server import Server, serve
from sim_instruments.bus.visa import resource_manager
from sim_instruments.catalogue import models, register
from sim_instruments.physics.cell import Cell
from sim_instruments.rack import Rack

__all__ = [
    "FAULT_KINDS",
    "Cell",
    "Rack",
    "RealClock",
    "Server",
    "SkippingClock",
    "VirtualClock",
    "models",
    "register",
    "resource_manager",
    "serve",
]
