"""The [wiring] table of a bench file: scanner channels, shunts and relays."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ivlab.bench.config.toml_file import Section, quantity, suggest

ROUTES = ("smu", "load", "source", "generator", "resistor", "lcr")
_SCALES = {
    "load_channel": "load_shunt",
    "source_channel": "source_shunt",
    "lcr_channel": "lcr_shunt",
    "reference_channel": "reference_volts_per_sun",
    "temperature_channel": "temperature_volts_per_c",
}


def _channel() -> Any:
    return Field(default=None, ge=0, le=999)


class Wiring(Section):
    four_wire: bool = False  # open sense leads would overdrive the cell, so this must be asked for
    changeover: Literal["prompt", "relays", "none"] = "prompt"
    voltage_channel: int | None = _channel()
    load_channel: int | None = _channel()
    load_shunt: float | None = quantity(None, "Ω", gt=0)
    source_channel: int | None = _channel()
    source_shunt: float | None = quantity(None, "Ω", gt=0)
    lcr_channel: int | None = _channel()
    lcr_shunt: float | None = quantity(None, "Ω", gt=0)
    reference_channel: int | None = _channel()
    reference_volts_per_sun: float | None = quantity(None, "V", gt=0)
    temperature_channel: int | None = _channel()
    temperature_volts_per_c: float | None = quantity(None, "V", gt=0)
    temperature_volts_at_0c: float = quantity(0.0, "V")
    relay_slot: int | None = Field(default=None, ge=0, le=4)
    routes: dict[str, int] = Field(default_factory=dict)
    pixels: dict[str, int] = Field(default_factory=dict)

    @property
    def uses_scanner(self) -> bool:
        keys = ("relay_slot", "voltage_channel", *_SCALES)
        return any(getattr(self, key) is not None for key in keys)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for channel, scale in _SCALES.items():
            if getattr(self, channel) is not None and getattr(self, scale) is None:
                raise ValueError(f"{channel} needs {scale}. Add it")
        for route in self.routes:
            if route not in ROUTES:
                raise ValueError(f"routes.{route} is not a route. {suggest(route, ROUTES)}")
        if len(set(self.pixels.values())) < len(self.pixels):
            raise ValueError("give each of the pixels a relay of its own")
        if (self.changeover == "relays") != bool(self.routes):
            raise ValueError('changeover = "relays" and [wiring.routes] go together. Give both')
        return self

    def check_scanner_relays(self, *, pixels_too: bool) -> None:
        relays = [*self.routes.values(), *(self.pixels.values() if pixels_too else ())]
        if relays and self.relay_slot is None:
            raise ValueError(
                "wiring: routes and pixels need relay_slot. Add it or, for pixels on a relay "
                "board, add [instruments.switch]"
            )
        if len(set(relays)) < len(relays) or not set(relays) <= set(range(16)):
            raise ValueError(
                "wiring: give each of routes and pixels a relay of its own, from 0 to 15"
            )
