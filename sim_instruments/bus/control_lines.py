"""The DTR and RTS lines of a serial port, and the base of a device that is wired to them."""

from abc import abstractmethod

from sim_instruments.bus.instrument import Instrument, Work
from sim_instruments.bus.messages import LinkDropped, RackLike

OPENING_PULSE = 0.02


class LineDevice(Instrument):
    """A device on a serial port's control lines. It understands no bytes."""

    link = "serial"
    locks_panel = False

    @abstractmethod
    def set_lines(self, dtr: bool, rts: bool) -> None: ...

    def execute(self, message: str) -> Work:
        yield from ()
        return None

    def restart(self) -> None:
        self.set_lines(False, False)


class ControlLines:
    """The part of pyserial's ``Serial`` that sets the lines. Each change counts as an exchange."""

    def __init__(self, rack: RackLike, device: LineDevice) -> None:
        self.is_open = False
        self._rack = rack
        self._device = device
        self._dtr = self._rts = True
        self._breaks = 0

    def open(self) -> None:
        """Opening a port asserts both lines for a moment, whatever was asked for."""
        bus = self._rack.bus
        with bus.present():
            if bus.faults.is_unplugged(self._device.role):
                raise OSError(f"could not open port {self._rack.resources[self._device.role]}")
            self.is_open, self._breaks = True, bus.faults.breaks(self._device.role)
            self._drive(True, True)
        self._rack.clock.sleep(OPENING_PULSE)
        self._drive(self._dtr, self._rts)

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._drive(False, False)

    @property
    def dtr(self) -> bool:
        return self._dtr

    @dtr.setter
    def dtr(self, is_asserted: bool) -> None:
        self._dtr = bool(is_asserted)
        self._update()

    @property
    def rts(self) -> bool:
        return self._rts

    @rts.setter
    def rts(self, is_asserted: bool) -> None:
        self._rts = bool(is_asserted)
        self._update()

    def _update(self) -> None:
        if not self.is_open:
            return
        bus = self._rack.bus
        try:
            fault = bus.count_exchange(self._device)
        except LinkDropped:
            fault = "lost"
        # The operating system either sets a line or reports that it could not.
        if fault in ("lost", "error") or self._breaks != bus.faults.breaks(self._device.role):
            raise OSError("Input/output error")
        self._drive(self._dtr, self._rts)

    def _drive(self, dtr: bool, rts: bool) -> None:
        with self._rack.bus.present():
            self._device.panel.solve()
            self._device.set_lines(dtr, rts)
