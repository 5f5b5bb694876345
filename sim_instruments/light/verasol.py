"""Oriel VeraSol LSS-7120 LED solar simulator."""

from typing import ClassVar

from sim_instruments.bus.instrument import Context, Work
from sim_instruments.bus.scpi import ScpiInstrument, Setting, command
from sim_instruments.bus.scpi_syntax import ScpiError, integer, number, to_number, to_switch

WARM_UP_TIME = 900.0
COLD_DEFICIT = 0.003
LED_COUNT = 19
OUTPUT_ON, WARMING_UP = 1, 8
HEAD_BITS = {"CONNECTED": 0, "DISCONNECTED": 4, "HOT": 16}
ACKNOWLEDGEMENTS = {"EMPTY": "", "READY": "Ready", "NONE": None}
CUSTOM_SPECTRUM_RESPONSE = 0.8  # what the cell makes of any spectrum but the factory's


class VeraSol(ScpiInstrument):
    identity = "Newport Corporation,LSS-7120,SIMULATED,1.0.2"
    link = "usb"
    usb_id = "0x1FDE::0x000A"
    locks_panel = False
    choices: ClassVar = {
        "ACKNOWLEDGE": tuple(ACKNOWLEDGEMENTS),
        "OUTPUT_REPLY": ("DIGITS", "WORDS"),
        "HEAD": tuple(HEAD_BITS),
    }
    leftovers = ("SPECTRUM:RECALL 1", "AMPLITUDE 0.3", "NONSENSE")

    output_on = Setting("OUTPut", to_switch, False)
    amplitude = Setting("AMPLitude", number(0.1, 1.0), 1.0)
    spectrum = Setting("SPECtrum:RECall", integer(0, 10), 0)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._switched_on_at = self.panel.time - WARM_UP_TIME  # the lab left it running
        self.panel.live_checks.append(("light", lambda: self.output_on))
        self._shine()

    def reset(self) -> None:
        super().reset()
        self._shine()

    def set_power(self, is_on: bool) -> None:
        if is_on and not self.powered:
            self._switched_on_at = self.panel.time
        super().set_power(is_on)

    def execute(self, message: str) -> Work:
        """An unread acknowledgement stays in front of the next reply."""
        unread, self.output = self.output, type(self.output)()
        reply = yield from super().execute(message)
        self.output = unread
        # An acknowledgement has no line end; only USB marks where it stops.
        self.terminator = "" if reply is None and not self.client.streams else "\n"
        return ACKNOWLEDGEMENTS[self.options["ACKNOWLEDGE"]] if reply is None else reply

    def after_setting(self, name: str, changed: bool) -> None:
        self._shine()

    def after_option(self, name: str) -> None:
        self._shine()

    def report(self, name: str) -> object:
        if name == "output_on" and self.options["OUTPUT_REPLY"] == "WORDS":
            return "ON" if self.output_on else "OFF"
        if name == "amplitude":
            return f"{self.faults.reported_limit(self.role, self.amplitude):.3f}"
        return super().report(name)

    def _shine(self) -> None:
        self.output_on = self.output_on and self.options["HEAD"] == "CONNECTED"
        suns = self.amplitude * self.output_on * (CUSTOM_SPECTRUM_RESPONSE if self.spectrum else 1)
        self.panel.light.shine(
            suns, self._switched_on_at, cold_deficit=COLD_DEFICIT, warm_up_time=WARM_UP_TIME / 4
        )

    @command("STATus?")
    def _status(self) -> int:
        warming = self.panel.time < self._switched_on_at + WARM_UP_TIME
        return OUTPUT_ON * self.output_on | WARMING_UP * warming | HEAD_BITS[self.options["HEAD"]]

    @command("ERRor?")
    def _error(self) -> str:
        return self.next_error()

    @command("SPECtrum:ACTive?")
    def _active_spectrum(self) -> int:
        return self.spectrum

    @command("USERcal:SELect?")
    def _calibration(self) -> int:
        return 0

    @command("LEDPOWER|LEDMAXPOWER|LEDWAVELENGTH?")
    def _led(self, name: str, text: str) -> str:
        share = (round(to_number(text, 1, LED_COUNT)) - 1) / (LED_COUNT - 1)
        if name == "LEDWAVELENGTH":
            return f"{400 + 700 * share:.0f}"
        return f"{(self.amplitude if name == 'LEDPOWER' else 1.2) / LED_COUNT:.4f}"

    @command("LEDPOWER", "SPECtrum:STORe", "USERcal:PERForm")
    def _not_simulated(self, *texts: str) -> None:
        raise ScpiError(-200)
