"""Keithley 2700 with a 7700 card in its first slot, used as a pixel switch.

Pixel n has its current leads on channel 100 + n and its sense leads on channel 110 + n.
"""

from typing import ClassVar

from sim_instruments.bus.instrument import Context, SerialFormat, Waits
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import ScpiError, choice, to_channels, to_number, to_switch
from sim_instruments.switch.relays import fit_switch, switch_pixels

CHANNELS = range(101, 126)
FIRST_BANK, SECOND_BANK = range(101, 111), range(111, 121)
BANK_RELAY, METER_RELAY = 123, 125
RELAY_TIME = 0.003


class Keithley2700(ScpiInstrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,SIMULATED,B09  /A02"
    fitted_options = "7700,NONE"
    serial_format = SerialFormat(9600)
    # The manuals disagree on what relay 23 does when it is closed.
    choices: ClassVar = {"RELAY_23": ("SEPARATES", "JOINS")}
    leftovers = (":ROUT:MULT:CLOS (@102,105,125);:NONSENSE",)

    scan = Setting("ROUTe:SCAN:LSELect", choice("INTernal|NONE"), "NONE")
    text_shown = Setting("DISPlay[:WINDow]:TEXT:STATe", to_switch, False)
    text = Setting("DISPlay[:WINDow]:TEXT:DATA", str, '""')

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.closed: set[int] = set()
        fit_switch(self.panel)

    def reset(self) -> None:
        super().reset()
        self._set_relays(set())

    def restart(self) -> None:
        """The relays latch, so they stay as they are without power."""
        self.clear_status()

    def after_option(self, name: str) -> None:
        self._set_relays(self.closed)

    def _set_relays(self, closed: set[int]) -> None:
        self.closed = closed
        pixels = {channel - 100 for channel in FIRST_BANK if channel in closed}
        sensed = {channel - 110 for channel in SECOND_BANK if channel in closed}
        switch_pixels(self.panel, pixels, RELAY_TIME)
        # With the banks joined, the meter senses at the card and works as if on two wires.
        separated = (BANK_RELAY in closed) == (self.options["RELAY_23"] == "SEPARATES")
        self.panel.sense_switched_off = separated and not pixels & sensed
        self.panel.sense_joined = not separated

    def _move(self, closed: set[int]) -> Waits:
        self._set_relays(closed)
        yield RELAY_TIME

    def _channels(self, *texts: str) -> list[int]:
        channels = to_channels(texts)
        if not set(channels) <= set(CHANNELS):
            raise ScpiError(-222)
        return channels

    @command("ROUTe:MULTiple:CLOSe")
    def _close(self, first: str, *others: str) -> Waits:
        return self._move(self.closed | set(self._channels(first, *others)))

    @command("ROUTe:MULTiple:OPEN")
    def _open(self, first: str, *others: str) -> Waits:
        return self._move(self.closed - set(self._channels(first, *others)))

    @command("ROUTe:OPEN:ALL")
    def _open_all(self) -> Waits:
        return self._move(set())

    @command("ROUTe:CLOSe")
    def _connect_to_meter(self, text: str) -> Waits:
        return self._move({*self._channels(text)[:1], METER_RELAY})

    @command("ROUTe:MULTiple:CLOSe?", "ROUTe:CLOSe?")
    def _closed_channels(self) -> str:
        return f"(@{','.join(map(str, sorted(self.closed)))})"

    @command("ROUTe:MULTiple[:CLOSe]:STATe?")
    def _states(self, first: str, *others: str) -> str:
        return ",".join(str(int(n in self.closed)) for n in self._channels(first, *others))

    @command("STATus:QUEue:CLEar", "SYSTem:CLEar")
    def _clear_errors(self) -> None:
        self.errors.clear()

    @command("STATus:PRESet", "ABORt")
    def _stay_idle(self) -> None:
        """The meter is not simulated, so nothing is running."""

    @command("SYSTem:LOCal")
    def _local(self) -> None:
        self.remote &= not self.client.streams

    @command("SYSTem:BEEPer[:IMMediate]")
    def _beep(self, frequency: str, seconds: str) -> None:
        to_number(frequency, 65, 2e6)
        to_number(seconds, 0, 7.9)
