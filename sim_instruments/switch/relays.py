"""What the pixel switches share: relays that connect the pixels to the instruments."""

from collections.abc import Callable, Collection

from sim_instruments.bus.instrument import Context, Instrument
from sim_instruments.physics.patch_panel import PatchPanel

RELAY_TIME = 0.01


def fit_switch(panel: PatchPanel) -> None:
    """Put a switch between the instruments and the pixels, with every relay open."""
    panel.has_switch = True
    panel.connect_pixels(())


def switch_pixels(panel: PatchPanel, pixels: Collection[int], delay: float) -> None:
    """Close the relays of these pixels and open the others. Relays with no pixel do nothing."""
    wired = {pixel for pixel in pixels if 1 <= pixel <= panel.wiring.switch_pixels}
    for pixel in sorted(wired ^ set(panel.closed_pixels)):
        panel.note_switching(pixel)
    panel.connect_pixels(tuple(sorted(wired)), delay)


class RelayBoard(Instrument):
    """A board of general-purpose relays, counted from 1 here. They drop when it loses power."""

    link = "serial"
    locks_panel = False
    relay_count = 8

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.energised: set[int] = set()
        self.other_loads: dict[int, Callable[[bool], None]] = {}  # relays that are no pixel's
        if self.role == "switch":
            fit_switch(self.panel)

    def restart(self) -> None:
        self.set_relays(set())

    def set_relay(self, relay: int, is_on: bool) -> None:
        self.set_relays(self.energised | {relay} if is_on else self.energised - {relay})

    def set_relays(self, energised: set[int]) -> None:
        for relay, move in self.other_loads.items():
            if relay in energised ^ self.energised:
                move(relay in energised)
        self.energised = energised
        if self.role == "switch":
            switch_pixels(self.panel, energised - self.other_loads.keys(), RELAY_TIME)
