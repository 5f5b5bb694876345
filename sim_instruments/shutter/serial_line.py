"""A shutter on the DTR or RTS line of a serial port."""

from sim_instruments.bus.control_lines import LineDevice
from sim_instruments.bus.instrument import Context
from sim_instruments.shutter.blade import Blade


class SerialLineShutter(LineDevice):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._blade = Blade(self.panel)

    def set_lines(self, dtr: bool, rts: bool) -> None:
        self._blade.move(rts if self.panel.wiring.shutter_signal.lower() == "rts" else dtr)
