"""Connect a route, and a pixel, to the cell: by relays or by asking, with all sources off."""

from collections.abc import Iterable, Mapping
from typing import Any

from drivers.errors import RangeError
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.toml_file import suggest
from ivlab.bench.controls.operator import Operator
from ivlab.bench.safety.interlock import ELECTRICAL, Interlock
from ivlab.errors import BenchError, ConfigError, SettingError

_SIMULATED_PIXELS = 6
_ROUTE_NAMES = {
    "smu": "source-meter",
    "load": "electronic load",
    "source": "bias supply",
    "generator": "function generator, with its output off",
    "resistor": "resistor box and meters",
    "lcr": "LCR meter",
}


class Switching:
    """Routes are on the scanner's relays. Pixels are there too, unless the bench has a switch."""

    def __init__(
        self,
        config: BenchConfig,
        instruments: Mapping[str, Any],
        interlock: Interlock,
        operator: Operator,
    ) -> None:
        self._wiring, self._interlock, self._operator = config.wiring, interlock, operator
        self._scanner: Any = instruments.get("scanner")
        self._switch: Any = instruments.get("switch")
        self._scanner_pixels = {} if config.instruments.switch else config.wiring.pixels
        fitted = [role for role in ELECTRICAL if getattr(config.instruments, role)]
        # With only one route there are no leads to move.
        self._route = fitted[0] if len(fitted) == 1 else None
        self._pixels_seen = list(config.pixels)
        self._pixel: str | None = None
        self._closed: set[int] = set()  # the scanner's relays that may be closed
        self._switch_closed = False
        if self._switch:
            try:
                self._switch.use_relays(list(config.wiring.pixels.values()))
            except RangeError as error:
                raise ConfigError(f"wiring.pixels of the bench file: {error}") from None

    def check_pixel(self, pixel: str) -> None:
        if self._wiring.pixels and pixel not in self._wiring.pixels:
            remedy = suggest(pixel, self._wiring.pixels)
            raise SettingError(f"Pixel {pixel!r} is not in the bench's [wiring.pixels]. {remedy}")

    def connect(self, route: str) -> None:
        self._interlock.switch_off_electrical()
        if self._wiring.changeover == "relays":
            self._close_only(self._wiring.routes, route)
        by_hand = self._wiring.changeover != "none" and route not in self._wiring.routes
        if by_hand and route != self._route:
            self._route = None
            name = _ROUTE_NAMES.get(route, route)
            self._operator.request(f"All sources are off. Connect the cell to the {name}.")
        self._route = route
        self._operator.act(f"CONNECT {route}")

    def select(self, pixel: str | None) -> None:
        if pixel is None:
            # If the last pixel stayed connected, it would be measured without its name.
            if still_closed := self._closed.intersection(self._scanner_pixels.values()):
                self._interlock.switch_off_electrical()
                self._set(still_closed, closed=False)
                self._pixel = None
            return
        self.check_pixel(pixel)
        self._interlock.switch_off_electrical()
        before, self._pixel = self._pixel, None
        if self._switch:
            self._pixel, self._switch_closed = pixel, True
            self._switch.close_only([self._wiring.pixels[pixel]])
        elif self._scanner_pixels:
            self._pixel = pixel
            self._close_only(self._scanner_pixels, pixel)
        elif pixel != before:
            self._pixels_seen += [] if pixel in self._pixels_seen else [pixel]
            act = f"PIXEL {self._pixels_seen.index(pixel) % _SIMULATED_PIXELS + 1}"
            self._operator.request(f"All sources are off. Contact pixel {pixel}.", act)
        self._pixel = pixel

    def restore(self) -> None:
        """Set the relays again, which a power cut may have opened."""
        if self._route and self._closed.intersection(self._wiring.routes.values()):
            self.connect(self._route)
        if self._switch_closed or self._closed.intersection(self._scanner_pixels.values()):
            self.select(self._pixel)

    def has_opened_by_itself(self) -> bool:
        """Ask whether the switch has opened the pixel's relay, as it does in a power cut."""
        return self._switch_closed and self._switch.is_live() is False

    def open_scanner_relays(self, *, every: bool) -> None:
        """Open those that were closed here or, with ``every``, all that are wired."""
        wired = {*self._wiring.routes.values(), *self._scanner_pixels.values()}
        self._set(wired if every else self._closed, closed=False)

    def open_switch(self, *, every: bool) -> None:
        if self._switch and (every or self._switch_closed):
            self._switch.switch_off()
            if self._switch.is_live():
                raise BenchError("The pixel switch reports a relay that did not open.")
            self._switch_closed = False

    def _close_only(self, relays: Mapping[str, int], chosen: str) -> None:
        # Break before make.
        self._set((relay for name, relay in relays.items() if name != chosen), closed=False)
        self._set((relay for name, relay in relays.items() if name == chosen), closed=True)

    def _set(self, relays: Iterable[int], *, closed: bool) -> None:
        for relay in sorted(relays) if self._scanner else ():
            if closed:
                self._closed.add(relay)
            self._scanner.set_relay(self._wiring.relay_slot, relay, closed)
            if not closed:
                self._closed.discard(relay)
