"""Driver for a Keithley 2700 with a 7700 card, used as a switch and not as a meter."""

import re
from collections.abc import Collection

from drivers.bus.link import Link
from drivers.bus.scpi import IDENTITY_MARKER, ScpiDriver, join, serial_local_commands
from drivers.bus.settings import Wire
from drivers.switch.base import SETTLING_SECONDS, SwitchDriver

_BANK = 10  # channels in each of a card's two banks
_POLE_RELAY = 23  # joins or separates the banks
# A scan that another program left running would go on closing channels.
_OPEN_ALL = (":ROUT:SCAN:LSEL NONE", ":ROUT:OPEN:ALL")


class Keithley2700(SwitchDriver, ScpiDriver):
    """Channels are 101 to 120, and 201 to 220 in the second slot. The whole instrument is ours.

    With ``four_wire``, channel n carries the current and n + 10 the sense leads. ``pole_relay`` is
    the state in which relay 23 separates the two banks, on which the manuals disagree.
    """

    title = "Keithley 2700 with a 7700 card"
    evidence = (
        "The switching commands are from the manuals of the 2700 and the 7700, which disagree on "
        "relay 23. The identity and the error queue are unconfirmed."
    )
    wire = Wire(serial_termination="\r", marker=IDENTITY_MARKER)
    model_pattern = r"(MODEL )?27(00|01|50)"
    max_current = 1.0

    def __init__(self, link: Link, *, four_wire: bool = False, pole_relay: str = "closed") -> None:
        count = _BANK if four_wire is True else 2 * _BANK
        super().__init__(link, [slot + 1 + each for slot in (100, 200) for each in range(count)])
        self.require_choice("four_wire", four_wire, (True, False))
        self.require_choice("pole_relay", pole_relay, ("closed", "open"))
        self._four_wire = four_wire
        self._closed_separates = pole_relay == "closed"

    def close_only(self, relays: Collection[int]) -> None:
        chosen = self._checked(relays, self._in_use)
        wanted = {relay for channel in chosen for relay in self._relays_of(channel)}
        listed = ",".join(map(str, sorted(wanted)))
        if self._closed() != wanted:
            # :ROUT:CLOS would open the others by itself, but also connects the internal meter.
            self._move(join(*_OPEN_ALL), set())
            if wanted:
                self._move(f":ROUT:MULT:CLOS (@{listed})", wanted)
        self.record(closed_relays=listed.replace(",", " "), four_wire=self._four_wire)

    def switch_off(self) -> None:
        self.link.force(_OPEN_ALL, interrupt=True)

    def local_commands(self) -> tuple[str, ...]:
        return serial_local_commands(self.link)

    def is_live(self) -> bool:
        return bool(self._closed())

    def _relays_of(self, channel: int) -> set[int]:
        pole = {channel // 100 * 100 + _POLE_RELAY}
        if self._four_wire:
            return {channel, channel + _BANK} | (pole if self._closed_separates else set())
        # The second bank reaches the INPUT terminals only while the banks are joined.
        needs_pole = channel % 100 > _BANK and not self._closed_separates
        return {channel} | (pole if needs_pole else set())

    def _move(self, command: str, expected: set[int]) -> None:
        self.command(command)
        self.ask_switch("*OPC")
        self.clock.sleep(SETTLING_SECONDS)
        if (closed := self._closed()) != expected:
            raise self.failure(f"after {command!r} these relays are closed: {sorted(closed)}.")

    def _closed(self) -> set[int]:
        return self.link.query(":ROUT:MULT:CLOS?", _parse_channels, repeatable=True)


def _parse_channels(reply: str) -> set[int]:
    if not re.fullmatch(r"\(@(\d{3}(, ?\d{3})*)?\)", reply):
        raise ValueError("expected a list of channels")
    return {int(channel) for channel in re.findall(r"\d{3}", reply)}
