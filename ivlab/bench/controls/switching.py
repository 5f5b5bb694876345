"""Connect a route, and a pixel, to the cell: by relays or by asking, with all sources off."""

from collections.abc import Iterable, Mapping

from drivers.roles import Scanner
from ivlab.bench.config.bench_file import BenchConfig
from ivlab.bench.config.toml_file import suggest
from ivlab.bench.controls.operator import Operator
from ivlab.bench.safety.interlock import ELECTRICAL, Interlock
from ivlab.errors import SettingError

_ROUTE_NAMES = {
    "smu": "source-meter",
    "load": "electronic load",
    "source": "bias supply",
    "generator": "function generator, with its output off",
    "resistor": "resistor box and meters",
    "lcr": "LCR meter",
}


class Switching:
    def __init__(
        self, config: BenchConfig, scanner: Scanner | None, interlock: Interlock, operator: Operator
    ) -> None:
        self._wiring, self._scanner = config.wiring, scanner
        self._interlock, self._operator = interlock, operator
        fitted = [role for role in ELECTRICAL if getattr(config.instruments, role)]
        # With only one route there are no leads to move.
        self._route = fitted[0] if len(fitted) == 1 else None
        self._pixels_seen: list[str] = []
        self._pixel: str | None = None
        self._closed: set[int] = set()  # relays that may be closed

    def check_pixel(self, pixel: str) -> None:
        if self._wiring.pixels and pixel not in self._wiring.pixels:
            remedy = suggest(pixel, self._wiring.pixels)
            raise SettingError(f"Pixel {pixel!r} is not in the bench's [wiring.pixels]. {remedy}")

    def connect(self, route: str) -> None:
        self._interlock.switch_off(ELECTRICAL)
        if self._wiring.changeover == "relays":
            self._close_only(self._wiring.routes, route)
        by_hand = self._wiring.changeover != "none" and route not in self._wiring.routes
        if by_hand and route != self._route:
            self._route = None
            self._operator.request(
                f"All sources are off. Connect the cell to the {_ROUTE_NAMES[route]}."
            )
        self._route = route
        self._operator.act(f"CONNECT {route}")

    def select(self, pixel: str | None) -> None:
        if pixel is None:
            # Or the last pixel would be measured again, and not under its name.
            if still_closed := self._closed.intersection(self._wiring.pixels.values()):
                self._interlock.switch_off(ELECTRICAL)
                self._set(still_closed, closed=False)
            return
        self.check_pixel(pixel)
        self._interlock.switch_off(ELECTRICAL)
        if self._wiring.pixels:
            self._close_only(self._wiring.pixels, pixel)
        elif pixel != self._pixel:
            self._pixel = None
            self._pixels_seen += [] if pixel in self._pixels_seen else [pixel]
            act = f"PIXEL {self._pixels_seen.index(pixel) % 6 + 1}"
            self._operator.request(f"All sources are off. Contact pixel {pixel}.", act)
        self._pixel = pixel

    def open_relays(self, *, every: bool) -> None:
        """Part the cell from the rack. ``every`` includes relays that another process closed."""
        wired = {*self._wiring.routes.values(), *self._wiring.pixels.values()}
        relays, self._closed = wired if every else self._closed, set()
        self._set(relays, closed=False)

    def _close_only(self, relays: Mapping[str, int], chosen: str) -> None:
        # Break before make.
        self._set((relay for name, relay in relays.items() if name != chosen), closed=False)
        self._set((relay for name, relay in relays.items() if name == chosen), closed=True)

    def _set(self, relays: Iterable[int], *, closed: bool) -> None:
        for relay in sorted(relays):
            assert self._scanner is not None
            assert self._wiring.relay_slot is not None
            if closed:
                self._closed.add(relay)
            self._scanner.set_relay(self._wiring.relay_slot, relay, closed)
            if not closed:
                self._closed.discard(relay)
